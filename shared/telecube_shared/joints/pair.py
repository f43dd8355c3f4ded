"""Two arms that face each other, as a procedure sees them. An *end* is 0 or 1: one of the two."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence
    from typing import Any

    Order = tuple[int, float, float, float]  # verb, mm, mm/s and the most force in N
    # Whether it stalled, how far out it went, its position or None, and the force that it felt.
    Outcome = tuple[bool, float, "float | None", float]
    # None in place of an order leaves that arm alone. None in place of both is a wait for the
    # other joints of the same job, so that all go on together.
    Steps = Generator["list[Order | None] | None", Any, Any]

# The verbs. A stall ends a move, and is no fault.
LOOK = 0
BY = 1
TO = 2
PLACE = 3  # says where the arm is. In place of a speed: whether it last went outward
OFF = 4  # ends when the magnets are surely off
ENGAGE = 5  # lets them come on again, and ends at once
ON = 6  # the same, and ends when they surely are
SHUTTLE = 7  # as BY, but as soon as one arm is held back, the other halts too

# A motor cannot feel a contact before it has put about 6 N on it for each mm/s of its speed.
CREEP_MM_S = 0.3
FEEL_MM_S = 1.5
FULL_MM_S = 0  # as fast as it can

GENTLE_N = 2.5  # beyond the load: a motor's friction may be 1.5 N above its setting
# A firm force is safe over a short way, since only a loop that is stiff, and so strong, resists it.
FIRM_N = 12.0
FIRM_MM = 0.05
ARRIVED_MM = 0.015  # an arm that nothing holds back ends nearer to its goal
_HOPELESS_N = 40.0  # beyond any arm's stall
MOST_N = 500.0  # which stands for the setting arm.force_limit_n


class Failure(Exception):
    """Its arguments are a fault's code, and the end that is to blame."""


class Pair:
    # Of one SHUTTLE: the most that an arm goes alone, if its partner dies. An arm that starts at a
    # stop is slow to show it, so no stride ends where a docked arm has one.
    stride_mm = 0.9

    def __init__(self, stroke_mm: float, stop_n_mm: float, in_n: float, out_n: float) -> None:
        """`in_n` and `out_n` are what an arm should feel of the joint's load as it goes that way.
        If they are too low, a procedure finds that out, and takes longer."""
        self.stroke_mm = stroke_mm
        self.stop_n_mm = stop_n_mm
        self.loads_n = [in_n, out_n]
        self.mm: list[Any] = [None, None]
        self.out_mm = [0.0, 0.0]  # how far each has gone since the procedure began
        self.outward = [False, False]  # the way that each last went
        # Of the last order.
        self.stalled: list[Any] = [False, False]
        self.moved_mm = [0.0, 0.0]
        self.felt_n = [0.0, 0.0]

    def tell(self, verb: int) -> "Steps":
        yield from self.ask([(verb, 0, 0, 0)] * 2)

    def by(self, mms: "Sequence[float]", speed_mm_s: float, *spares_n: float) -> "Steps":
        """Moves the arms out by these distances, and returns whether one stalled. Each may use
        its load and the force to spare, which is given once or for each end."""
        return (yield from self._move(BY, mms, mms, speed_mm_s, spares_n))

    def to(self, mms: "Sequence[float]", speed_mm_s: float, *spares_n: float) -> "Steps":
        """The same, to positions. One that was read at a stop may lie just outside the stroke."""
        mms = [max(0, min(self.stroke_mm, mm)) for mm in mms]
        ways_mm = [mms[end] - self.mm[end] for end in (0, 1)]
        return (yield from self._move(TO, mms, ways_mm, speed_mm_s, spares_n))

    def shuttle(self, mms: "Sequence[float]", speed_mm_s: float, *spares_n: float) -> "Steps":
        """The same, for one arm that goes in as the other goes out, which moves no body."""
        return (yield from self._move(SHUTTLE, mms, mms, speed_mm_s, spares_n))

    def _move(
        self,
        verb: int,
        mms: "Sequence[float]",
        ways_mm: "Sequence[float]",
        speed_mm_s: float,
        spares_n: "Sequence[float]",
    ) -> "Steps":
        orders: list[Order | None] = [None, None]
        for end in (0, 1):
            if abs(ways_mm[end]) > 0.005:
                self.outward[end] = ways_mm[end] > 0
                force_n = self.loads_n[self.outward[end]] + spares_n[-end]
                orders[end] = verb, mms[end], speed_mm_s, force_n
        yield from self.ask(orders)
        if not (self.stalled[0] or self.stalled[1]):  # a board overlooks a stall near the goal
            short_mm = [abs(ways_mm[end]) - abs(self.moved_mm[end]) for end in (0, 1)]
            self.stalled = [mm > ARRIVED_MM for mm in short_mm]
        return self.stalled[0] or self.stalled[1]

    def expect_more(self, newtons: float, stalled: "Sequence[bool]") -> None:
        """Notes that the arms which stalled had more load than was thought."""
        for outward in {self.outward[end] for end in (0, 1) if stalled[end]}:
            self.loads_n[outward] += newtons
            if self.loads_n[outward] > _HOPELESS_N:
                raise Failure("jammed", int(not stalled[0]))

    def ask(self, orders: "list[Order | None]") -> "Steps":
        outcomes = (yield orders) if orders[0] or orders[1] else orders
        for end in (0, 1):
            outcome = outcomes[end] or (False, 0.0, self.mm[end], 0.0)
            self.stalled[end], self.moved_mm[end], self.mm[end], self.felt_n[end] = outcome
            self.out_mm[end] += self.moved_mm[end]

    def least_moved(self) -> int:
        """The end that went less far in the last order."""
        return int(abs(self.moved_mm[1]) < abs(self.moved_mm[0]))


def both(end: int, own: "Any", other: "Any") -> "list[Any]":
    """A value for this end and one for the other, in the order of the ends."""
    return [other, own] if end else [own, other]
