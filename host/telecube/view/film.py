"""A plan at any moment. Time is in steps: step 3 runs from 2 to 3."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from telecube._model.ground import Ground
from telecube._model.structure.beams import Bools, Floats
from telecube._model.structure.loads import G_M_S2, cell_mm, solve_loads
from telecube._wording import counted, worded
from telecube.reconfigure import BrokenRule, Plan, Report, Step, check_plan
from telecube.reconfigure.judge.check import check_gravity, duration
from telecube.reconfigure.judge.replay import kg_of, replay
from telecube.reconfigure.plan import Link, step_numbers
from telecube.view import _markup
from telecube.view._picture import Picture, ground_from, loads_on
from telecube.view.reel import Moment, Peak, Summary

# The shares of a step by which its latches, and then its releases, are done.
_LATCHED, _RELEASED = 0.2, 0.4
_STILL_SHARE = 0.25
_TRIFLE = 0.005  # a load that is shown as 0.00, and makes no joint the worst
LOAD_LEGEND = _markup.load_scale() + _markup.swatches(
    {"overloaded": _markup.PURPLE, "worst joint": _markup.PINK}
)
_KEEP_EVERY = 100  # steps between the states that are kept, from which the others are replayed


class Film:
    """A plan that breaks one of rules 1 to 5 ends before that step, and `broken` says why."""

    frames_per_step = 20  # in a saved page
    things = ()

    def __init__(self, plan: Plan, gravity: float, spec: Mapping[str, float]) -> None:
        check_gravity(gravity)
        self.plan = plan
        self.gravity = gravity
        self.spec = spec
        self.modules = len(plan.modules)
        self.broken: BrokenRule | None = None
        self._steps: list[Step] = []
        self._kept = [(plan.modules, frozenset(plan.links))]
        self._contact: Bools | None = None
        cells = np.array(plan.modules)
        low, high = cells.min(axis=0), cells.max(axis=0)
        stages = replay(plan)
        try:
            for step, stage in zip(plan.steps, stages, strict=True):
                self._steps.append(Step(stage.latch, stage.release, step.move))
                if stage.number % _KEEP_EVERY == 0:
                    self._kept.append((stage.after, stage.links_after_release))
                if moved := [stage.after[mover] for mover in stage.movers]:
                    low, high = np.min([low, *moved], axis=0), np.max([high, *moved], axis=0)
        except BrokenRule as broken:
            self.broken = broken
        self._numbers = step_numbers(plan.steps)
        numbers = self._numbers[: len(self._steps)]
        self.steps = max(numbers, default=0)
        # A step's time is shared among its entries, and those that move nothing get little.
        shares = np.array([1 if step.move else _STILL_SHARE for step in self._steps])
        totals = np.bincount(np.array(numbers, dtype=np.intp), shares)
        self._ends = np.concatenate([[0], np.cumsum(shares / totals[numbers])]).round(9)
        # Drawn about the origin, since the page's numbers have single precision.
        self._origin = low * (1, 1, 0)
        self._ground, self._kg = ground_from(Ground(plan.ground), *low[:2].tolist()), kg_of(plan)
        self._weights_n = np.zeros((self.modules, 3))
        self._weights_n[list(self._kg), 2] = [-kg * G_M_S2 * gravity for kg in self._kg.values()]
        self.low_mm, self.high_mm = (self._centres(c - self._origin) for c in (low, high))
        self.at(0)  # what the load model refuses, it refuses now

    @property
    def legend(self) -> str:
        if not self.gravity:
            return _markup.swatches({"joint": _markup.TEAL, "moving": _markup.BLUE})
        return LOAD_LEGEND + _markup.swatches({"moving": _markup.BLUE})

    @property
    def trouble(self) -> str:
        return f"Playback ends early. {self._renumbered(self.broken)}" if self.broken else ""

    def summary(self) -> Summary:
        try:
            return self.summary_of(check_plan(self.plan, self.gravity, spec=self.spec))
        except BrokenRule as broken:
            facts = [f"{counted(self.modules, 'module')} at {self.gravity:g} g."]
            if self.broken and broken.args == self.broken.args:
                return Summary(facts)
            link = (broken.modules[0], broken.modules[1]) if len(broken.modules) == 2 else None
            peak = Peak("", self._worst_of(broken.step, link), link)
            return Summary(facts, [self._renumbered(broken)], peak)

    def summary_of(self, report: Report) -> Summary:
        facts = [
            f"{counted(report.modules, 'module')} at {self.gravity:g} g: "
            f"{counted(report.steps, 'step')}, {counted(report.moves, 'move')}, "
            f"about {duration(report.time_s)}."
        ]
        worst, peak = report.peak_joint, None
        if worst.modules:
            time = self._worst_of(worst.step or 0, worst.modules)
            when, (one, other) = self.at(time).title.lower(), worst.modules
            words = (
                f"Peak in a run: {worst.value:.2f} of what a joint holds "
                f"({when}, modules {one} and {other})."
            )
            peak = Peak(words, time, worst.modules)
        return Summary(facts, [self._renumbered(warning) for warning in report.warnings], peak)

    def _renumbered(self, finding: str | BrokenRule) -> str:
        """`check` begins with the entry's place in the file, which may not be the step shown."""

        def as_shown(found: re.Match[str]) -> str:
            entry = int(found[1])
            step = self._numbers[entry - 1]
            return f"Step {step:,}" + f" ({entry:,} in the file)" * (step != entry)

        return re.sub(r"^Step (\d+)", as_shown, worded(finding, "page"))

    def _worst_of(self, entry: int, link: Link | None) -> float:
        """The time in an entry at which this link's modules are in line, and loads are highest."""

        def rank(time: float) -> tuple[bool, float]:
            moment = self.at_entry(time)
            one, other = moment.picture.centres_mm[list(link or (0, 0))]
            return bool(np.count_nonzero(one - other) <= 1), moment.worst_joint

        time = max((self.start_of(entry, 2), entry), key=rank) if entry else 0
        return float(np.interp(time, np.arange(len(self._ends)), self._ends))

    def start_of(self, entry: int, phase: int) -> float:
        """For `at_entry`: just as an entry begins to latch (0), to release (1) or to move (2)."""
        return entry - 1 + (0, _LATCHED, _RELEASED)[phase] + 1e-4

    def at(self, time: float) -> Moment:
        return self.at_entry(float(np.interp(time, self._ends, np.arange(len(self._ends)))))

    def at_entry(self, time: float) -> Moment:
        """With time counted in the entries of the plan's file, those that move nothing too."""
        number = math.ceil(time - 1e-9)
        share = min(1, time - number + 1)
        step = self._steps[number - 1] if number else Step()
        before, links = self._after(max(0, number - 1))
        after = _moved(before, step)
        moving = (before != after).any(axis=1)
        latched, released = (_LATCHED, _RELEASED) if step.move else (0.5, 1)
        travelled = _eased(share, released, 1) if step.move else 0
        centres = self._centres(before + (after - before) * travelled)
        standing = before[:, 2] == [
            self._ground.heights.get((x, y), 0) for x, y, _ in before.tolist()
        ]
        if share < latched:
            doing = _count("latches", step.latch, "joint")
        else:
            links = links.union(step.latch).difference(step.release)
            standing &= ~moving
            doing = _count("releases", step.release, "joint") if share < released else ""

        arms = np.zeros((self.modules, 6))
        for changing, out in (
            (step.release, 1 - _eased(share, latched, released)),
            (step.latch if share < latched else (), _eased(share, 0, latched)),
        ):
            faces, reach_mm = self._meeting(self._centres(before), _pairs(changing))
            arms.flat[faces.ravel()] = np.repeat(reach_mm * out, 2)
        pairs = _pairs(links)
        faces, reach_mm = self._meeting(centres, pairs)
        arms.flat[faces.ravel()] = np.repeat(reach_mm, 2)

        joint, tips = np.zeros(len(pairs)), False
        if self.gravity:
            state = centres, pairs, standing, self.gravity, self.spec
            loads = solve_loads(*state, contact=self._contact, forces_n=self._weights_n)
            self._contact = loads.contact | ~standing[:, None]
            joint, tips = loads.joint, loads.tips
        plates = np.where(np.repeat(moving, 6)[:, None], _markup.PALE_BLUE, _markup.PLATE)
        plates[faces] = load_colours(joint)[:, None]
        marked = np.zeros(6 * self.modules, dtype=bool)
        marked[faces] = True
        bodies = np.where(moving[:, None], _markup.BLUE, _markup.BODY)
        picture = Picture(
            centres,
            arms,
            bodies,
            plates.reshape(-1, 6, 3),
            marked.reshape(-1, 6),
            ground=self._ground,
            loads=loads_on(centres, arms, self._kg, self.spec["body.size_mm"]),
        )
        worst = tuple(pairs[joint.argmax()].tolist()) if joint.max(initial=0) >= _TRIFLE else None
        doing = doing or _count("moves", np.flatnonzero(moving), "module")
        title = f"Step {self._numbers[number - 1]:,} of {self.steps:,}" if number else "The start"
        return Moment(title, picture, doing, float(joint.max(initial=0)), worst, tips)

    def _after(self, number: int) -> tuple[NDArray[Any], set[Link]]:
        kept_cells, kept_links = self._kept[number // _KEEP_EVERY]
        cells, links = np.array(kept_cells) - self._origin, set(kept_links)
        for step in self._steps[number - number % _KEEP_EVERY : number]:
            cells = _moved(cells, step)
            links.update(step.latch)
            links.difference_update(step.release)
        return cells, links

    def _centres(self, cells: NDArray[Any]) -> Floats:
        return cells * cell_mm(self.spec) + (0, 0, self.spec["body.size_mm"] / 2)

    def _meeting(self, centres: Floats, pairs: NDArray[Any]) -> tuple[NDArray[Any], Floats]:
        """Each link's two faces, as 6 * module + face, and how far out each of their arms is."""
        span = centres[pairs[:, 1]] - centres[pairs[:, 0]]
        face = 2 * np.abs(span).argmax(axis=1) + (span.sum(axis=1) < 0)
        reach_mm = (np.abs(span).max(axis=1) - self.spec["body.size_mm"]) / 2
        return 6 * pairs + np.column_stack([face, face ^ 1]), reach_mm


def load_colours(joint: Floats) -> NDArray[Any]:
    stops = np.linspace(0, 1, len(_markup.LOAD_RAMP))
    ramp = [np.interp(joint, stops, channel) for channel in zip(*_markup.LOAD_RAMP, strict=True)]
    return np.where(joint[:, None] > 1, _markup.PURPLE, np.column_stack(ramp).round())


def _moved(cells: NDArray[Any], step: Step) -> NDArray[Any]:
    cells = cells.copy()
    for move in step.move:
        cells[list(move.modules)] += move.by
    return cells


def _pairs(links: Collection[Link]) -> NDArray[Any]:
    return np.array(sorted(links), dtype=np.intp).reshape(-1, 2)


def _eased(share: float, start: float, end: float) -> float:
    done = min(1, max(0, (share - start) / (end - start)))
    return done * done * (3 - 2 * done)


def _count(verb: str, things: Collection[object], noun: str) -> str:
    return f"{verb} {counted(len(things), noun)}" if len(things) else ""
