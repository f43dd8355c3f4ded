"""What happened in MuJoCo, filmed to be played back as a plan is."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from telecube._wording import counted
from telecube.errors import Error
from telecube.reconfigure import BrokenRule, Plan, run_plan
from telecube.reconfigure.plan import step_numbers
from telecube.reconfigure.run.steps import HOMING_STEPS
from telecube.sim.simulation import Simulation, rig_of
from telecube.view import _markup
from telecube.view._picture import Picture
from telecube.view._truth import TruePicture, extent_mm
from telecube.view.reel import Moment, Peak, Summary

_LOOK_S = 0.02
_SHIFT_MM = 2.5  # of any body, arm or thing, between frames
_AFTERWARDS_S = 2.0  # for what broke to come down
_SETTLING_S = 10  # the most that a robot with no plan is filmed for
_MOST_POSES = 1_000_000  # frames times modules; beyond it, every other frame is dropped


class Footage:
    """Time is in steps, or in seconds with no plan. Each one's frames share it evenly."""

    frames_per_step = 50
    legend = _markup.load_scale() + _markup.swatches({"failed first": _markup.PURPLE})

    def __init__(self, sim: Simulation, spec: Mapping[str, float]) -> None:
        self.spec = spec
        self.broken: Error | None = None
        self._sim = sim
        self._truth = TruePicture(rig_of(sim), spec["body.size_mm"])
        self.things = self._truth.things
        first = self._truth.picture()
        self.modules = len(first.centres_mm)
        self.low_mm, self.high_mm = extent_mm([first])
        self.steps = 0
        self._shift_mm = _SHIFT_MM
        self._frames: list[list[Moment]] = [[]]  # for each step, and first for the start
        self._title = "The start"
        self._take(first)

    def run(self, plan: Plan, progress: Callable[[float], None]) -> None:
        """Runs the plan and films it. Homing is left out, unless the run ends there."""
        numbers = step_numbers(plan.steps)
        self._next_step("Homing")

        def follow(share: float) -> None:
            progress(share)
            entry = math.floor(share * (HOMING_STEPS + len(numbers)) + 1e-9) - HOMING_STEPS
            if 0 <= entry < len(numbers):
                title = f"Step {numbers[entry]:,} of {numbers[-1]:,}"
                if self._title == "Homing":
                    del self._frames[-1]
                if title != self._title:
                    self._next_step(title)

        timer = self._sim.every(_LOOK_S, self._look)
        try:
            run_plan(plan, self._sim, spec=self.spec, progress=follow)
        except BrokenRule:
            raise
        except Error as error:
            self.broken = error
            self._sim.run(_AFTERWARDS_S)
        timer.cancel()
        self._finish()

    def settle(self) -> None:
        """Films until everything is at rest."""
        bodies = rig_of(self._sim).world.bodies
        for second in range(_SETTLING_S):
            self._next_step(f"After {second + 1} s")
            for _ in range(self.frames_per_step):
                self._sim.run(1 / self.frames_per_step)
                self._take(self._truth.picture())
            if bodies and bodies.at_rest:
                break
        if problems := self._truth.problems():
            self.broken = Error(" ".join(problems))
        self._finish()

    @property
    def trouble(self) -> str:
        return str(self.broken or "")

    def summary(self) -> Summary:
        moments = (
            (moment.worst_joint, number - 1 + (index + 1) / len(frames))
            for number, frames in enumerate(self._frames)
            for index, moment in enumerate(frames)
        )
        load, time = max(moments, key=lambda each: each[0])
        at = self.at(time)
        peak = Peak(f"Peak: {load:.2f} ({at.title.lower()}).", time, at.worst_link)
        facts = [f"{counted(self.modules, 'module')} in MuJoCo."]
        return Summary(facts, peak=peak if load else None)

    def at(self, time: float) -> Moment:
        time = min(max(time, 0), self.steps)
        number = math.ceil(time - 1e-9)
        frames = self._frames[number]
        return frames[max(0, math.ceil((time - number + 1) * len(frames) - 1e-9) - 1)]

    def _next_step(self, title: str) -> None:
        self._title = title
        self._frames.append([])
        self._take(self._truth.picture())

    def _finish(self) -> None:
        self._take(self._truth.picture())
        self.steps = len(self._frames) - 1
        self.low_mm, self.high_mm = extent_mm([m.picture for step in self._frames for m in step])

    def _look(self) -> None:
        now, last = self._truth.picture(), self._last
        pairs = [(now.centres_mm, last.centres_mm), (now.arms_mm, last.arms_mm)]
        if now.things and last.things:
            pairs.append((now.things[0], last.things[0]))
        if max(np.abs(a - b).max(initial=0) for a, b in pairs) > self._shift_mm:
            self._take(now)
            if sum(map(len, self._frames)) * self.modules > _MOST_POSES:
                self._frames = [frames[::2] for frames in self._frames]
                self._shift_mm *= 2

    def _take(self, picture: Picture) -> None:
        self._last = picture
        self._frames[-1].append(Moment(self._title, picture, "", *self._truth.worst_joint()))
