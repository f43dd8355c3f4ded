"""From one shape to another, by whichever planner suits them."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

from telecube._model.lattice import Cell
from telecube.reconfigure.plan import Plan, end_of
from telecube.reconfigure.planner._by_blocks import BlockPlanner
from telecube.reconfigure.planner._by_modules import MAX_SINGLES, ModulePlanner
from telecube.reconfigure.planner._clock import Deadline, OutOfTime
from telecube.reconfigure.planner._outcomes import Checked, NotFound
from telecube.reconfigure.planner._proof import closed_off, flatness
from telecube.reconfigure.planner._strain import Judge
from telecube.reconfigure.planner._writing import written
from telecube.reconfigure.planner.blocks import as_blocks, covered

_FEW_MODULES = 48  # with more, the block planner does better and gets most of the time


def change(
    start: Sequence[Cell], goal: Sequence[Cell], judge: Judge, clock: Deadline, in_earnest: bool
) -> Checked:
    """A checked plan from `start` to `goal`. Raises NotFound.

    With `in_earnest`, the usual block moves may overrun the clock, and NotFound carries the plan
    that came nearest to the goal.
    """
    first, last, searching = (
        as_blocks(start),
        as_blocks(goal),
        clock.part(0.92 if in_earnest else 1),
    )
    planners: list[BlockPlanner | ModulePlanner] = []
    exhausted, proof = False, flatness(start, goal)
    if first and last:
        planners.append(by_blocks := BlockPlanner(first, last, judge))
        share = 0.5 if len(start) <= _FEW_MODULES else 0.85 if len(start) <= MAX_SINGLES else 1
        if found := by_blocks.plan(searching.part(share), patient=in_earnest):
            return found
    if len(start) <= MAX_SINGLES:
        planners.append(by_modules := ModulePlanner(start, goal, judge))
        with suppress(OutOfTime):
            if not proof:
                if found := by_modules.plan(searching):
                    return found
                exhausted = True
                proof = closed_off(frozenset(start), frozenset(goal), searching.part(0.1))
    plans = [written(start, ())]
    with suppress(OutOfTime):
        for planner in planners if in_earnest else ():
            plans.extend(planner.near_misses(clock))
    raise NotFound(exhausted, _nearest(plans, goal) if in_earnest else None, proof)


def out_of_place(cells: Collection[Cell], goal: Collection[Cell]) -> int:
    """How many modules lie outside the goal, when that is put where it covers most."""
    return len(cells) - max(covered(cells, goal).values())


def _nearest(plans: Iterable[Plan], goal: Collection[Cell]) -> Plan:
    return min(plans, key=lambda plan: (out_of_place(end_of(plan), goal), len(plan.steps)))
