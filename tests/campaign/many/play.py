"""Plays one scenario: gives the job, causes the troubles, and does as each error advises."""

import contextlib
import random
import re
import tempfile
from collections import Counter
from pathlib import Path

import telecube
from telecube.sim import Simulation
from tests.campaign.many import claims
from tests.campaign.many.hardware import Hardware, Violation, require, text
from tests.campaign.many.jobs import JOBS, RuleFailed, butt_in
from tests.campaign.many.scenario import SECOND_JOBS

CALM_TRIES = 3  # with nothing wrong, a job must finish within so many
HOMED_MM = 0.2  # a tenth of a docked arm's length
_LOOK_S = 0.1
_SLOW_LOOKS = 5  # joints part for seconds at a time, so they are looked at less often
_BOOT_S = 2.0  # a module has started and found its neighbours by then
# All is off so soon after a failure. A lost host takes 0.5 s to notice, and a lost call 5 s.
_OFF_S = {False: 1.0, True: 6.0}
_QUIET_S = 4.0  # a robot that is still for so long is asked how it does
_HUNG_S = 120.0  # the longest wait in a job is for a wire to cool, which takes 30 s
_LONGEST_TRY_S = 1500.0


class Play:
    def __init__(self, scenario, folder):
        self.scenario, self.job, self.folder = scenario, JOBS[scenario.job], folder
        self.sim = Simulation(
            list(self.job.cells), seed=scenario.seed, plant=scenario.plant, physics=scenario.physics
        )
        self.hardware = Hardware(self.sim, self.job.cells, scenario.plant["ambient_c"])
        self.facts = claims.Facts(self.hardware)
        self.story = []
        self.struck = []  # each trouble's kind and phase
        self.spent_s = Counter()  # in each phase
        self.tries = 0
        self._dice = random.Random(f"aim {scenario.seed}")
        self._waiting = list(scenario.troubles)
        self._lasting = []  # each a fault, the time at which it ends, and the try that it ends with
        self._second_job = None
        self._cube = None
        self._violation = None
        self._in_job = self._in_call = self._troubled = False
        self._looks = 0
        self._tried_s = self._worked_s = self._booted_s = 0.0

    def tell(self, line):
        self.story.append(f"{self.sim.time_s:7.1f} s  {line}")

    def play(self):
        self.sim.every(_LOOK_S, self._look)
        try:
            self.job.prepare(self.cube, self.hardware)
            calm = 0
            while not self._try():
                calm = 0 if self._troubled else calm + 1
                require(calm < CALM_TRIES, f"not finished in {calm} tries with nothing wrong")
        finally:
            self._hang_up()
            self.sim.close()
            if self._violation:
                raise self._violation

    @property
    def cube(self):
        self._cube = self._cube or telecube.connect(self.sim)
        return self._cube

    def _hang_up(self):
        cube, self._cube = self._cube, None
        if cube:
            cube.close()

    def _try(self):
        """Gives the job once, and returns whether it is done."""
        self.tries += 1
        self.tell(f"try {self.tries}")
        self.facts.note_cells(afresh=True)
        self._troubled, self._in_job = bool(self._lasting), True
        self._tried_s = self._worked_s = self.sim.time_s
        self.spent_s.pop("recovery", None)
        self._strike({"start": list(self.job.suspects or self.hardware.arms)})
        try:
            done = self._give()
        except (telecube.Error, ValueError) as error:
            done = self._judge(error)
        else:
            if done:
                self.tell("it reports success")
                wrong = self.job.undone(self.hardware)
                require(not wrong, f"false success: {wrong}")
        self._in_job = False
        self._settle(done)
        return done

    def _give(self):
        try:
            self._in_call = not self.job.on_boards
            self.job.give(self.cube, self.hardware, self.folder, self.tries > 1)
        except KeyboardInterrupt:
            if not self._second_job:
                raise
            return False
        finally:
            self._in_call = False
        return not self.job.on_boards or self._follow()

    def _follow(self):
        """Waits for a job on the boards. Only a robot that has fallen still is asked."""
        asked_s = self.sim.time_s
        while True:
            if self.scenario.reconnects:
                self._hang_up()
            self.sim.run(0.5)
            self._butt_in()
            now_s = self.sim.time_s
            if now_s - max(self._worked_s, asked_s) > _QUIET_S + (now_s - self._worked_s) / 4:
                if self.job.look(self.cube, self.hardware):
                    return True
                asked_s = self.sim.time_s
                if now_s - self._worked_s > _HUNG_S / 4:  # it may rightly wait for its IR
                    self._mend(lambda ends_s, last_try: True)

    def _butt_in(self):
        kind, self._second_job = self._second_job, None
        if kind:
            self.facts.interrupted = self._troubled = True
            if kind == "update":
                self.facts.restarted.update(self.hardware.modules)
            try:
                butt_in(kind, self.job, self.cube, self.folder)
                self.tell(f"the second job, {kind}, is accepted")
            except (telecube.Error, ValueError) as error:
                self.tell(f"the second job, {kind}, says: {error}")

    def _judge(self, error):
        """Returns whether the error only says, and truly, that the job was done before."""
        messages = error.args if isinstance(error, RuleFailed) else [str(error)]
        self.facts.note_cells()
        for message in messages:
            self.tell(f"it fails: {message}")
        for message in messages:
            claims.judge(message, self.facts)
        was_done = re.search("apart already|already apart|to undock from", messages[0])
        return bool(was_done) and not self.job.undone(self.hardware)

    def _settle(self, done):
        """After a try: all must go off by itself. The user then mends what the job failed of."""
        self.sim.run(1.0 if done else _OFF_S[self.job.on_boards])
        for _ in range(5):
            for end in self.hardware.outputs_on():
                raise Violation(f"outputs left on: module {text(*end)}")
            self.sim.run(_LOOK_S)
        self._mend(lambda ends_s, last_try: done or last_try <= self.tries)
        self.sim.run(max(1.0, self._booted_s - self.sim.time_s))
        if self.scenario.reconnects:
            self._hang_up()
        if not self._lasting:
            self._check_arms()
        self._butt_in()
        self._check_whole()
        if self.scenario.reconnects:
            self._hang_up()

    def _check_arms(self):
        for found in self.cube.scan().values():
            module = self.hardware.by_id[found.id]
            for face, said in found.status().faces.items():
                true_mm = self.hardware.arms[module, face].position_mm
                require(
                    not said.homed or abs(said.position_mm - true_mm) <= HOMED_MM,
                    f"false position: module {text(module, face)} says {said.position_mm} mm, "
                    f"and is at {true_mm:.2f} mm",
                )

    def _check_whole(self):
        for kind, one, other in self.sim.mishaps:
            raise Violation(f"mishap: {kind}, modules {text(one)} and {text(other)}")
        require(self.hardware.joins_all(self.hardware.joints()), "split: the robot is in pieces")

    def _look(self):
        """Runs on the simulation's clock, and so also in the middle of the product's calls."""
        if self._violation:
            return
        now_s, at_work = self.sim.time_s, self.hardware.at_work()
        self._looks += 1
        if at_work:
            self._worked_s = now_s
        try:
            if not self._looks % _SLOW_LOOKS:
                self._check_whole()
                self.facts.note_cells()
            require(now_s - self._worked_s < _HUNG_S, f"hung: nothing was done for {_HUNG_S} s")
            require(now_s - self._tried_s < _LONGEST_TRY_S, "hung: the try does not end")
        except Violation as violation:
            self._violation = violation  # kept, in case the product's own clean-up hides it
            raise
        self._mend(lambda ends_s, last_try: ends_s <= now_s)
        if self._in_job and at_work:
            if self.tries > 1:
                at_work["recovery"] = [end for ends in at_work.values() for end in ends]
            self.spent_s.update(dict.fromkeys(at_work, _LOOK_S))
            self._strike(at_work)

    def _strike(self, at_work):
        for trouble in self._waiting:
            if trouble.phase in at_work and self.spent_s[trouble.phase] >= trouble.after_s:
                self._waiting.remove(trouble)
                self.struck.append((trouble.kind, trouble.phase))
                self._troubled = True
                self._cause(trouble, self._aim(trouble.aim, at_work[trouble.phase]))
                return

    def _aim(self, aim, at_work):
        end = self._dice.choice(list(self.hardware.arms) if aim == "any" else at_work)
        partner = self.hardware.facing(*end) or end
        return {"partner": [partner], "both": sorted({end, partner})}.get(aim, [end])

    def _cause(self, trouble, ends):
        kind, when = trouble.kind, f"({trouble.phase})"
        if kind in SECOND_JOBS:
            self._second_job = kind
            self.tell(f"{when} a second job, {kind}{', after Ctrl-C' * self._in_call}")
            if self._in_call:
                raise KeyboardInterrupt
        elif kind in ("reboot", "power_cut"):
            modules = [module for module, _ in ends]
            if kind == "power_cut":
                modules = self.hardware.modules
            elif trouble.aim == "any":
                count = self._dice.randrange(1, len(self.hardware.modules))
                modules = sorted(self._dice.sample(self.hardware.modules, count))
            off_s = trouble.lasts_s or 0.0
            for module in modules:
                self.sim.inject("brownout", at=module, seconds=off_s)
            self.facts.restarted.update(modules)
            self._booted_s = max(self._booted_s, self.sim.time_s + off_s + _BOOT_S)
            names = "all" if kind == "power_cut" else " ".join(map(text, modules))
            self.tell(f"{when} power is lost for {off_s} s on {names}")
        else:
            for module, face in ends:
                ends_s = self.sim.time_s + (trouble.lasts_s or _LONGEST_TRY_S * 2)
                fault = self.sim.inject(kind, face, module)
                self._lasting.append((fault, ends_s, self.tries + trouble.tries - 1))
                if kind == "ir_blocked":
                    self.facts.dark |= {(module, face), self.hardware.facing(module, face)}
                else:
                    self.facts.stuck.add((module, face))
                at_mm = self.hardware.arms[module, face].position_mm
                self.tell(f"{when} {kind} on {text(module, face)}, at {at_mm:.2f} mm")

    def _mend(self, is_over):
        over = [lasting for lasting in self._lasting if is_over(*lasting[1:])]
        for lasting in over:
            lasting[0].clear()
            self._lasting.remove(lasting)
        if over:
            self.tell(f"mended: {len(over)}, and {len(self._lasting)} left")


@contextlib.contextmanager
def staged(scenario):
    with tempfile.TemporaryDirectory() as folder:
        yield Play(scenario, Path(folder))
