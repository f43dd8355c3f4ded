"""Plans the change of one shape of 2x2x2 blocks into another."""

from collections.abc import Callable

from telecube._lattice import Cell
from telecube._spec import SpecSource, load_spec
from telecube.errors import Error
from telecube.reconfigure._check import Report, check_gravity, check_plan
from telecube.reconfigure._plan import Plan
from telecube.reconfigure._planner._blocks import as_blocks, placements, slab
from telecube.reconfigure._planner._overlap import spaced_out
from telecube.reconfigure._planner._poses import Pose
from telecube.reconfigure._planner._routes import Router, Stuck
from telecube.reconfigure._planner._strain import Judge, Trouble
from telecube.reconfigure._planner._surface import Surface
from telecube.reconfigure._replay import BrokenRule
from telecube.shapes import load_shape
from telecube.shapes._cells import pieces
from telecube.shapes._load import Source

MAX_MODULES = 8_000
MAX_MODULES_UNDER_GRAVITY = 4_000
_PLACEMENTS_TRIED = 4


class NoPlan(Error):
    """The planner found no plan that keeps the load rule."""


def make_plan(
    start: Source | None,
    goal: Source,
    gravity: float = 1.0,
    *,
    spec: SpecSource = None,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[Plan, Report]:
    """A plan, with the report of the check that it has passed.

    The shapes are anything that `load_shape` takes. With no start it is a slab, one block thick.
    The goal may end up shifted along the floor.

    >>> make_plan("4x2x2", "2x2x4")[1].steps
    10
    """
    check_gravity(gravity)
    first, last = _shapes(start, goal, gravity)
    judge = Judge(gravity, load_spec(spec))
    for name, blocks in (("goal", last), ("start", first)):
        if gravity and (trouble := judge.step(None, Pose.at_rest(blocks))):
            raise NoPlan(f"The {name} cannot stand: {trouble.reason}. {_ADVICE}")
    surface = Surface(judge)
    failures = []
    has_legs = gravity and len(pieces(block for block in last if block[2] == 0)) > 1
    for placed, floor_block in placements(first, last, _PLACEMENTS_TRIED):
        for root in (None, floor_block) if has_legs else (floor_block,):
            try:
                # Most moves are plainly safe, and the first pass takes them on trust.
                for thorough in (False, True):
                    router = Router(first, placed, root, surface, judge, thorough)
                    outcome = _attempt(router, judge, progress)
                    if not isinstance(outcome, Trouble):
                        return outcome
                    failures.append(Stuck(outcome, 0))
            except Stuck as stuck:
                failures.append(stuck)
    furthest = max(failures, key=lambda stuck: (stuck.trouble is not None, stuck.placed))
    trouble = furthest.trouble or surface.refused
    reason = f"in the next move, {trouble.reason}" if trouble else "no block can move"
    raise NoPlan(f"No plan was found within the load rule: {reason}. {_ADVICE}")


_ADVICE = "Try shorter overhangs, a wider base or a lower --gravity."


def _shapes(start: Source | None, goal: Source, gravity: float) -> tuple[set[Cell], set[Cell]]:
    last = as_blocks(load_shape(goal), "goal")
    count = 8 * len(last)
    first = as_blocks(slab(len(last)) if start is None else load_shape(start), "start")
    if len(first) != len(last):
        raise ValueError(
            f"The start has {8 * len(first):,} modules and the goal has {count:,}. Make them "
            "equal, or leave out --from to start from a slab of the right count."
        )
    if count > (MAX_MODULES_UNDER_GRAVITY if gravity else MAX_MODULES):
        raise ValueError(
            f"{count:,} modules are over the planner's limit of {MAX_MODULES_UNDER_GRAVITY:,}, or "
            f"{MAX_MODULES:,} with --gravity 0. Try a smaller or coarser shape."
        )
    return first, last


def _attempt(
    router: Router, judge: Judge, progress: Callable[[float], None]
) -> tuple[Plan, Report] | Trouble:
    def second_half(share: float) -> None:
        progress((1 + share) / 2)

    def check(plan: Plan) -> Report:
        return check_plan(plan, judge.gravity, spec=judge.spec, progress=second_half)

    total = router.blocks_left
    while router.blocks_left:
        router.add_trip()
        progress((1 - router.blocks_left / total) / 2)
    plan = router.schedule.plan()
    try:
        report = check(plan)
        if not report.warnings:
            return plan, report
    except BrokenRule as broken:
        if broken.rule != 6:
            raise
    schedule = spaced_out(router.schedule, judge)
    if isinstance(schedule, Trouble):
        return schedule
    plan = schedule.plan()
    return plan, check(plan)
