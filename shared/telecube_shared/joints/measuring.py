"""Homes two arms that may be latched, and so finds the length of their link. No body moves.

One arm goes in as the other goes out, until one meets a hard stop, and then the other way. The arms
of a link under one stroke long meet their inner stops, and those of a longer link their outer ones.
"""

from telecube_shared.joints.pair import (
    CREEP_MM_S,
    FEEL_MM_S,
    FIRM_MM,
    FIRM_N,
    GENTLE_N,
    LOOK,
    MOST_N,
    PLACE,
    Failure,
    Pair,
    both,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from telecube_shared.joints.pair import Order, Steps

_STRIDE_MM = 0.5  # a body that nothing else holds follows the free arm by at most this, and back
_BACK_MM = 0.12
_AT_STOP_MM = 0.2  # a stroke is known to within this
_SAME_MM = 0.03  # two homings agree within this
_SETTLE_MM = 0.6  # a procedure that was cut short leaves each arm no further off


def measure(pair: Pair, mm: float) -> "Steps":
    """Leaves the arms homed, and with `mm` equally far out. If they then are about `mm` out, it
    makes that exact."""
    yield from find(pair, not mm)
    half_mm = (pair.mm[0] + pair.mm[1]) / 2
    if mm and abs(pair.mm[0] - half_mm) > _SAME_MM:
        yield from slide(pair, [half_mm, half_mm], FEEL_MM_S)
    if _SAME_MM < abs(half_mm - mm) < _SETTLE_MM < mm:
        yield from slide(pair, [mm, mm], CREEP_MM_S)


def slide(pair: Pair, mms: "list[float]", speed_mm_s: float, spare_n: float = GENTLE_N) -> "Steps":
    """Takes the arms to places where they are known to fit, with as little force as will do."""
    while (yield from pair.to(mms, speed_mm_s, spare_n)):
        lefts_mm = [mms[end] - pair.mm[end] for end in (0, 1)]
        if max(abs(lefts_mm[0]), abs(lefts_mm[1])) < FIRM_MM:
            return
        pair.expect_more(GENTLE_N, pair.stalled)
        yield from must_move(pair, [max(-FIRM_MM, min(FIRM_MM, mm)) for mm in lefts_mm])


def must_move(pair: Pair, mms: "list[float]") -> "Steps":
    """A short move with all force, which only a jam can stop. If one arm is jammed, the other goes
    further than that one, by what the robot gives."""
    if (yield from pair.by(mms, CREEP_MM_S, MOST_N)):
        shares = [pair.moved_mm[end] / mms[end] if abs(mms[end]) > 0.02 else 1 for end in (0, 1)]
        if min(shares) < 0.5:
            raise Failure("jammed", shares.index(min(shares)))


def find(pair: Pair, go_back: bool = True) -> "Steps":
    """Homes whichever arms need it. None is told its place until all the evidence agrees."""
    yield from pair.tell(LOOK)
    starts_mm = list(pair.mm)  # where each arm was when the procedure began
    first = int(pair.mm[0] is not None)
    for seeker in (first, 1 - first):
        if None in starts_mm:
            met, start_mm = yield from _seek(pair, seeker)
            if starts_mm[met] is None:
                starts_mm[met] = start_mm
            elif abs(start_mm - starts_mm[met]) > _AT_STOP_MM:
                raise Failure("false_home", met)
    orders: list[Order | None] = [None, None]
    for end in (0, 1):
        if starts_mm[end] is None:  # the other met both its stops, so the link is one stroke long
            starts_mm[end] = pair.stroke_mm - starts_mm[1 - end]
        if pair.mm[end] is None:
            mm = starts_mm[end] + pair.out_mm[end]
            orders[end] = PLACE, max(0, min(pair.stroke_mm, mm)), pair.outward[end], 0
    yield from pair.ask(orders)
    if go_back and (orders[0] or orders[1]):
        yield from slide(pair, [max(0, min(pair.stroke_mm, mm)) for mm in starts_mm], FEEL_MM_S)


def _seek(pair: Pair, seeker: int) -> "Steps":
    """The seeker goes in and the other out. Returns which met its stop, and where it started."""
    ways, bases_mm = both(seeker, -1, 1), list(pair.out_mm)

    def gone_mm() -> float:
        return min([(pair.out_mm[end] - bases_mm[end]) * ways[end] for end in (0, 1)])

    def go(mm: float, speed_mm_s: float) -> "Steps":
        """Until both have gone so far, which also takes back what one has run ahead."""
        mms = [bases_mm[end] + ways[end] * mm - pair.out_mm[end] for end in (0, 1)]
        return pair.by(mms, speed_mm_s, GENTLE_N)

    def back_off(mm: float) -> "Steps":
        yield from must_move(pair, [-FIRM_MM * way for way in ways])
        yield from go(gone_mm() - mm, FEEL_MM_S)

    while gone_mm() < pair.stroke_mm + 2:
        if not (yield from go(gone_mm() + _STRIDE_MM, FEEL_MM_S)):
            continue
        # In a loop both arms stall. So they come again, slowly, and then each presses harder: the
        # one at its stop hardly moves, and the other moves by what the robot gives.
        yield from back_off(_BACK_MM - FIRM_MM)
        if not (yield from go(gone_mm() + 2 * _BACK_MM, CREEP_MM_S)):
            continue
        stalled, came_mm, at_mm = list(pair.stalled), list(pair.moved_mm), list(pair.out_mm)
        blocked = yield from pair.by([FIRM_MM * way for way in ways], CREEP_MM_S, FIRM_N)
        met = pair.least_moved()
        stop_mm = 0 if met == seeker else pair.stroke_mm
        if pair.mm[met] is not None and abs(pair.mm[met] - stop_mm) > _AT_STOP_MM:
            met, stop_mm = 1 - met, pair.stroke_mm - stop_mm
        if blocked and stalled[met] and abs(came_mm[met]) > FIRM_MM / 2 and pair.stalled[met]:
            yield from back_off(0)
            return met, stop_mm + ways[met] * GENTLE_N / pair.stop_n_mm - at_mm[met]
        pair.expect_more(GENTLE_N, stalled)
    raise Failure("no_stop", seeker)
