"""Latches, proves and parts a joint. No sensor shows a latch, so the arms must feel for it.

A stall alone may be a latch, a jam or weight. So an arm first finds the least force with which it
can go in while its partner gives way. If it then cannot go in alone with a little more, it is held.

It starts with 0.5 N, and adds 1 N each time. If no force moves it, it is jammed. If the neighbour
is free to slide, the arm feels about 1.4 N more as it drags it over the floor.

To dock, both arms go out 3 mm at a time until they see each other, and then 0.5 mm at a time until
they meet.
"""

from telecube_shared.joints.measuring import find, measure, must_move, slide
from telecube_shared.joints.pair import (
    CREEP_MM_S,
    ENGAGE,
    FEEL_MM_S,
    FIRM_MM,
    FIRM_N,
    FULL_MM_S,
    GENTLE_N,
    OFF,
    ON,
    Failure,
    Pair,
    both,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from telecube_shared.joints.pair import Steps

CLEAR_MM = 2.0  # each arm is so far back before plates meet, and after they part
TUG_N = 1.5  # beyond the load
_STEP_N = 1.0  # a tug has this much more than the arm has just moved with
_GIVE_MM = 0.1
_LONGEST_TUG_MM = 6.0  # a loop of long links is soft
# How far from the start, and how fast. What has not stalled an arm so far is soft, and takes no
# harm from more speed. The rest of the way is the last leg.
_LEGS = ((0.08, CREEP_MM_S), (0.4, 1.0))
_FEEL_MM = 0.5
_ROOM_MM = 1.1  # for two such moves
_DRAG_N = 0.6  # under half of what it takes to slide one module
REACH_MM = 1.0  # each arm, across a gap that sag has opened
CLOSE_MM_S = 2.5
_LEVEL_MM = 0.25  # each arm: plates are then within their magnets' reach of where they belong


def meet(pair: Pair, mm: float, fast: bool = False) -> "Steps":
    """Takes both arms to `mm` with their magnets on. The plates of all joints meet together,
    because the first alone would lift what sags."""
    yield from find(pair)
    yield from slide(pair, [max(own, mm - CLEAR_MM) for own in pair.mm], FULL_MM_S)
    yield from pair.tell(ON)
    yield None
    if fast:
        yield from slide(pair, [max(own, mm - _LEVEL_MM) for own in pair.mm], FULL_MM_S, FIRM_N)
    yield from slide(pair, [mm, mm], FEEL_MM_S if fast else CLOSE_MM_S, FIRM_N)


def meet_fast(pair: Pair, mm: float) -> "Steps":
    """For plates that sag has brought close. The magnets pull the upper module down, and the arms
    must be there to bear it before the joint that holds it up gives. The last of the way is slow,
    since other plates meet as the module comes level."""
    return meet(pair, mm, True)


def prove(pair: Pair, mm: float, in_step: bool = False) -> "Steps":
    """Fails unless the joint holds. With `mm`, for arms that have just met there, it first tries
    to reach across a gap that the magnets alone did not cross."""
    yield from find(pair)
    if (yield from _holds(pair, in_step)):
        return
    if mm:
        yield from pair.to([min(pair.stroke_mm, mm + REACH_MM)] * 2, 1.0, GENTLE_N)
        yield from slide(pair, [mm, mm], 1.0, FIRM_N)
    if not (mm and (yield from _holds(pair))):
        raise Failure("not_latched", 0)


def prove_in_step(pair: Pair, mm: float) -> "Steps":
    """All joints pull together, and ease together. One that pulled while another pushed would
    twist the robot, and shift its weight to one side."""
    return prove(pair, mm, True)


def dock(pair: Pair, most_mm: float) -> "Steps":
    """For plates that are an unknown way apart, up to `most_mm`. The arms feel their way out."""
    yield from find(pair)
    yield from pair.tell(ON)
    if (yield from _holds(pair)):
        return
    starts_mm, met = list(pair.mm), False
    yield from pair.to([max(_ROOM_MM, own) for own in starts_mm], FEEL_MM_S, GENTLE_N)
    free_n = [0.0, 0.0]  # what each feels of its own friction, as it goes out
    for end in (0, 1):
        yield from pair.by(both(end, _FEEL_MM, -_FEEL_MM), FEEL_MM_S, GENTLE_N)
        free_n[end] = pair.felt_n[end]
    most_mm = min(sum(starts_mm) + most_mm, 2 * pair.stroke_mm - 0.1)
    while not met and sum(pair.mm) < most_mm:
        goals_mm = [min(pair.stroke_mm, own + _FEEL_MM) for own in pair.mm]
        met = yield from pair.to(goals_mm, FEEL_MM_S, GENTLE_N)
        met = met or any([pair.felt_n[end] > free_n[end] + _DRAG_N for end in (0, 1)])
    if pair.stalled[0] or pair.stalled[1]:
        yield from pair.by([-FIRM_MM / 2] * 2, CREEP_MM_S, GENTLE_N)  # which eases the joint
    elif met:  # it has pushed the other module along, by half a step on average
        yield from pair.by([-_FEEL_MM / 2] * 2, FEEL_MM_S, GENTLE_N)
    if not (yield from _holds(pair)):
        if not met:
            yield from slide(pair, starts_mm, FULL_MM_S)
        raise Failure("not_latched", 0)


def part(pair: Pair, may_slide: float) -> "Steps":
    """Switches both magnets off, and draws the arms clear. All joints begin to back away together,
    because plates that touch still bear weight. If the robot `may_slide` apart, a joint that stays
    latched would stall no arm, so it also feels for drag."""
    yield from find(pair)
    yield from pair.tell(OFF)
    yield None
    goals_mm = [max(0, own - CLEAR_MM) for own in pair.mm]
    doubted = may_slide and min(pair.mm) > _ROOM_MM and (yield from _drags(pair, 0))
    while doubted or (yield from _draw_in(pair, goals_mm, FULL_MM_S, GENTLE_N)):
        try:
            held = yield from _holds(pair)
        except Failure as failure:
            # The plates may bear more than an arm can lift. Unlike a jammed arm, it can go in.
            end, held = failure.args[1], False
            if not pair.outward[end]:
                raise
            yield from must_move(pair, both(end, -2 * FIRM_MM, 0))
            pair.expect_more(GENTLE_N, both(end, True, False))
        if held:
            yield from pair.tell(ENGAGE)
            raise Failure("still_latched", 0)
        pair.expect_more(_STEP_N, (True, True))
        doubted = False
    yield from pair.tell(ENGAGE)


def tug_mm(out_mm: float) -> float:
    """How far a tug draws in an arm that is `out_mm` out, before the joint counts as open."""
    return min(out_mm - 0.2, _LONGEST_TUG_MM)


def _holds(pair: Pair, in_step: bool = False) -> "Steps":
    """Whether the joint resists a tug, or drags the other module along. It ends where it began."""
    starts_mm = list(pair.mm)
    end = int(starts_mm[1] > starts_mm[0] + _FEEL_MM)  # the one with more room tugs
    if starts_mm[end] < _ROOM_MM:
        yield from slide(pair, [_ROOM_MM, _ROOM_MM], FEEL_MM_S)
    from_mm = list(pair.mm)
    ways = both(end, -1, from_mm[1 - end] < pair.stroke_mm - 2 * _GIVE_MM)
    spares_n = both(end, TUG_N - _STEP_N, GENTLE_N)
    while (yield from pair.shuttle([_GIVE_MM * way for way in ways], CREEP_MM_S, *spares_n)):
        pair.expect_more(_STEP_N, both(end, pair.stalled[end], False))
        pair.expect_more(GENTLE_N, both(end, False, pair.stalled[1 - end]))
        # An arm that ran ahead has just shown that it is free, and may now bear all the load.
        yield from must_move(pair, [FIRM_MM * way for way in ways], list(pair.stalled))
        yield from slide(pair, from_mm, FEEL_MM_S)
    if in_step:
        yield None
    goal_mm = pair.mm[end] - tug_mm(pair.mm[end])
    held = yield from _draw_in(pair, both(end, goal_mm, pair.mm[1 - end]), FEEL_MM_S, TUG_N)
    if in_step:
        yield None
    if not held:
        yield from slide(pair, from_mm, FEEL_MM_S)
        held = yield from _drags(pair, end)
    yield from slide(pair, starts_mm, FEEL_MM_S)
    return held


def _draw_in(pair: Pair, goals_mm: "list[float]", last_mm_s: float, spare_n: float) -> "Steps":
    """Returns whether something held an arm back."""
    starts_mm = list(pair.mm)
    for far_mm, speed_mm_s in _LEGS + ((pair.stroke_mm, last_mm_s),):
        mms = [max(goals_mm[end], starts_mm[end] - far_mm) for end in (0, 1)]
        if (yield from pair.to(mms, speed_mm_s, spare_n)):
            return any([pair.stalled[end] and pair.mm[end] > 0.15 for end in (0, 1)])
    return False


def _drags(pair: Pair, end: int) -> "Steps":
    """Whether an arm feels more when it goes in alone than when its partner gives way."""
    starts_mm = list(pair.mm)
    give_mm = min(_FEEL_MM, pair.stroke_mm - starts_mm[1 - end])
    yield from pair.by(both(end, -_FEEL_MM, give_mm), FEEL_MM_S, GENTLE_N)
    free_n = pair.felt_n[end]
    yield from pair.by(both(end, -_FEEL_MM, 0), FEEL_MM_S, GENTLE_N)
    drags = pair.felt_n[end] > free_n + _DRAG_N
    yield from slide(pair, starts_mm, FEEL_MM_S)
    return drags


PROCEDURES = (
    measure,
    meet,
    prove,
    dock,
    part,
    prove_in_step,
    meet_fast,
)  # by their numbers in protocol.messages
