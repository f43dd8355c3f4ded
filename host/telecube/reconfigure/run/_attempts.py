"""Sees a run through parts that fail for good: past them if it can, and else by a new plan."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from telecube._model.lattice import neighbours
from telecube._wording import REPLAN, amend, explain, explanation, join
from telecube.errors import Error, Fault
from telecube.reconfigure.judge.check import EASY_JOINT, Report, check_plan
from telecube.reconfigure.judge.marks import EVERY_FACE, first_need
from telecube.reconfigure.plan import PHASES, Plan, Step
from telecube.reconfigure.planner import NoPlan
from telecube.reconfigure.run import _failures, _start, steps
from telecube.reconfigure.run._detour import detour
from telecube.reconfigure.run._muster import DEAD
from telecube.reconfigure.run._standstill import settle
from telecube.reconfigure.run.arms import ArmKey
from telecube.reconfigure.run.crew import Crew
from telecube.reconfigure.run.journal import Journal
from telecube.reconfigure.run.stock import Impasse, finish_moves, take_stock
from telecube.reconfigure.run.truth import Mishap, Truth

_MOST_TRIES = 4  # at one phase of one step

log = logging.getLogger("telecube")


class Attempts:
    def __init__(
        self,
        crew: Crew,
        journal: Journal,
        plan: Plan,
        report: Report,
        replan: bool,
        progress: Callable[[float], None],
        truth: Truth | None,
    ) -> None:
        self._crew, self._journal, self._wanted = crew, journal, plan
        self._replan, self._progress, self._truth = replan, progress, truth
        self._told: dict[str, None] = {}
        self._noted: dict[int, object] = {}
        self.plan, self.report = plan, report
        self._adopt(journal.detour or plan, None if journal.detour else report)

    @property
    def failed(self) -> tuple[str, ...]:
        """The parts that it has gone on without."""
        return tuple(self._told)

    def run(self, at_start: bool, resumed: bool) -> None:
        """If the robot is not `at_start` of its plan, nothing is known of its state."""
        crew, journal = self._crew, self._journal
        stops, suspects = crew.link.stops.by_others(), list[tuple[object, ArmKey | None]]()
        if at_start:
            self._place_dead(resumed)
        while True:
            try:
                with steps.guarded(crew, journal, self.plan, self._truth):
                    if resumed or self._replan:
                        _start.clear(crew)
                    standing = self._stand(at_start)
                if standing:
                    at_start = True
                    self._plan_from(replace(standing, goal_loads={}))
                with steps.guarded(crew, journal, self.plan, self._truth) as judge:
                    steps.take_steps(crew, journal, self.plan, self._progress, judge)
                return
            except Mishap:
                raise
            except (NoPlan, Impasse) as error:
                causes = "; ".join(
                    told for at in journal.broken for told in _failures.told(crew, at)
                )
                what = join(" ", [f"{causes}."] * bool(causes) + [explanation(error).what])
                raise amend(error, what=what, then="") from None
            except Error as error:
                arm = _failures.blamed(crew, error)
                suspects.append(((self.plan, journal.done), arm))
                here = [each for where, each in suspects if where == suspects[-1][0]]
                goes_on = self._learn(error, here, at_start)
                halted = isinstance(error, Fault) and error.code == "stopped"
                if not goes_on or halted or stops != crew.link.stops.by_others():
                    raise
                resumed = True

    def call_roll(self) -> None:
        """At the end, for a module that has died with no part to play."""
        answering = self._crew.root.robot_modules()
        silent = [at for at, module in self._crew.live.items() if module not in answering]
        self._journal.broken.update(dict.fromkeys(silent, DEAD))
        _start.rename(self._crew, self.report.end)
        self._tell("The run did not need it.")

    def _learn(self, error: Error, suspects: list[ArmKey | None], at_start: bool) -> bool:
        """Notes what has failed, and returns whether to try again."""
        crew, journal, plan = self._crew, self._journal, self.plan
        if len(suspects) > _MOST_TRIES or (isinstance(error, Fault) and error.code == "reboot"):
            return False
        if at_start and (silent := _failures.roll_call(crew)):
            with suppress(Error):
                _failures.read_others(crew, silent)
            _failures.note_dead(crew, journal, plan, silent)
            journal.save()
            need = first_need(plan, journal.broken, journal.done)
            where = f"Stopped {steps.when(journal, plan)[1]}"
            _failures.name_dead(error, crew, need[1] if need else silent[0], where)
            return self._replan or not need
        if not (self._replan and suspects[-1] and isinstance(error, Fault)):
            return False
        if suspects[-2:-1] == suspects[-1:]:  # once may be chance, or the doing of another arm
            _failures.note_broken(crew, journal, plan if at_start else None, error, suspects[-1])
            if at_start:
                journal.save()
        return True

    def _place_dead(self, resumed: bool) -> None:
        """For those that were silent from the first."""
        crew, journal = self._crew, self._journal
        stage = _failures.stage_of(journal, self.plan)
        _start.rename(crew, stage.before if stage else self.plan.modules)
        new = [index for index, mark in journal.broken.items() if mark.out == EVERY_FACE]
        if new:
            if _failures.read_others(crew, new) and not resumed:  # then so were these
                crew.places_mm |= {(index, face): 0.0 for index in new for face in EVERY_FACE}
            _failures.note_dead(crew, journal, self.plan, new)
            journal.save()

    def _stand(self, at_start: bool) -> Plan | None:
        """How the robot stands, if it needs a new plan."""
        crew, journal, plan = self._crew, self._journal, self.plan
        if not at_start:
            stock = take_stock(crew)
            finish_moves(stock)
            _failures.note_stock(crew, journal, stock)
            return replace(
                self._wanted, modules=stock.cells, links=(*sorted(stock.lengths_mm),), steps=()
            )
        need = first_need(plan, journal.broken, journal.done)
        waits = journal.detour and not journal.step
        if need and not self._replan:
            raise _failures.needed(crew, need[1])
        if waits and not self._replan:
            raise Error(explain("No plan was found from here.", REPLAN))
        if not (need or waits):
            self._tell("The run goes on without it.")
            return None
        self._require_room()
        return settle(crew, journal, plan)

    def _require_room(self) -> None:
        """No plan can start with an arm that may be out in the ground, or in another module."""
        stage = _failures.stage_of(self._journal, self.plan)
        cells = stage.before if stage else self.plan.modules
        for index, mark in self._journal.broken.items():
            if any(self._crew.ground.buries(neighbours(cells[index])[face]) for face in mark.out):
                raise Impasse("Its foot may be out, so the robot cannot stand level.")

    def _plan_from(self, standing: Plan) -> None:
        crew, journal = self._crew, self._journal
        _start.rename(crew, standing.modules)
        if self._truth:
            self._truth.note_cells(standing.modules)
        journal.detour, journal.step, journal.phase = standing, 0, PHASES[0]
        journal.save()
        self._adopt(standing)
        self._tell("Planning afresh.")
        self._adopt(detour(crew, standing, self._wanted, lambda share: self._progress(0.0)))
        self.plan = replace(self.plan, steps=self.plan.steps or (Step(),))
        journal.detour, journal.step = self.plan, 1
        journal.save()

    def _adopt(self, plan: Plan, report: Report | None = None) -> None:
        spec = self._crew.spec | {"supply.by_contacts": 0}
        self.plan, self.report = plan, report or check_plan(plan, spec=spec)
        for warning in () if report else self.report.warnings:
            log.warning("Warning: %s", warning)
        self._crew.most = max(EASY_JOINT, self.report.peak_joint.value) + 1e-3

    def _tell(self, then: str) -> None:
        for index, mark in self._journal.broken.items():
            if self._noted.get(index) != mark.kept:
                self._noted[index] = mark.kept
                for told in _failures.told(self._crew, index):
                    self._told[told] = None
                    log.warning("%s. %s", told[0].upper() + told[1:], then)
