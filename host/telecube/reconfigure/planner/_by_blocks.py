"""Plans between shapes of blocks: trip by trip where that works, and otherwise by search."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress

from telecube._model.cells import pieces
from telecube._model.lattice import Cell, plus
from telecube.reconfigure.judge.replay import BrokenRule
from telecube.reconfigure.plan import Plan
from telecube.reconfigure.planner._clock import Deadline, OutOfTime
from telecube.reconfigure.planner._outcomes import Checked, checked
from telecube.reconfigure.planner._overlap import spaced_out
from telecube.reconfigure.planner._props import BlockSpace
from telecube.reconfigure.planner._routes import Router, Stuck
from telecube.reconfigure.planner._schedule import Schedule
from telecube.reconfigure.planner._search import Search
from telecube.reconfigure.planner._strain import Judge
from telecube.reconfigure.planner._surface import Repertoire, Scripts, Surface
from telecube.reconfigure.planner.blocks import placements
from telecube.reconfigure.planner.poses import Hop

_PLACEMENTS_TRIED = 4
_LIGHTER_MOVE_JOINT = 0.9  # the joint load that lighter moves aim for, to leave a margin
_FEW_BLOCKS = 12  # with more, the search takes over where the trips got stuck

Trips = Sequence[Sequence[Hop]]
_Attempt = Callable[[Deadline], Checked | None]


class BlockPlanner:
    def __init__(self, start: set[Cell], goal: set[Cell], judge: Judge) -> None:
        self._start, self._goal, self._judge = start, goal, judge
        self._scripts = Scripts(judge)
        self._furthest: tuple[int, Trips, frozenset[Cell]] = len(goal), [], frozenset(start)
        self._near: list[Trips] = []

    def plan(self, clock: Deadline, patient: bool) -> Checked | None:
        """A checked plan, or None. If `patient`, the usual moves have no time limit."""
        for attempt, share in self._attempts(patient):
            with suppress(OutOfTime):
                if found := attempt(clock.part(share)):
                    return found
        return None

    def near_misses(self, clock: Deadline) -> Iterator[Plan]:
        """Sound plans that end near the goal."""
        for trips in (*self._near, self._furthest[1]):
            if trips and (found := self._finished(self._scheduled(trips), clock.tick)):
                yield found[0]

    def _attempts(self, patient: bool) -> list[tuple[_Attempt, float]]:
        """The ways of planning to try in turn, each with its share of the time that is left."""

        def usual(clock: Deadline) -> Checked | None:
            surface = Surface(self._scripts, Repertoire.USUAL, clock)
            return self._routed(surface, False, lambda: None, clock.progress)

        def routed(
            repertoire: Repertoire, backward: bool = False, scripts: Scripts = self._scripts
        ) -> _Attempt:
            return lambda c: self._routed(Surface(scripts, repertoire, c), backward, c.tick)

        def searched(repertoire: Repertoire) -> _Attempt:
            return lambda clock: self._searched(Surface(self._scripts, repertoire, clock), clock)

        first = [(usual if patient else routed(Repertoire.USUAL), 0.2)]
        if self._scripts.usual_climb():
            return [
                *first,
                (routed(Repertoire.STAGGERED, backward=True), 0.5),
                (routed(Repertoire.STAGGERED), 0.3),
                (searched(Repertoire.STAGGERED), 0.9),
                (routed(Repertoire.SEARCHED), 1.0),
            ]
        # The usual roll cannot climb with these loads. The usual moves would give a long plan of
        # tunnels, if any, so lighter moves are tried first.
        judge, easy = self._judge, []
        if judge.limits.joint == 1:
            limits = judge.limits._replace(joint=_LIGHTER_MOVE_JOINT)
            scripts = Scripts(Judge(judge.gravity, judge.spec, limits, judge.careful))
            easy = [(routed(Repertoire.CLIMBING, scripts=scripts), 0.5)]
        return [
            *easy,
            (routed(Repertoire.CLIMBING), 0.9),
            *first,
            (routed(Repertoire.SEARCHED), 0.7),
            (routed(Repertoire.SEARCHED, backward=True), 0.5),
            (searched(Repertoire.SEARCHED), 1.0),
        ]

    def _routed(
        self,
        surface: Surface,
        backward: bool,
        tick: Callable[[], None],
        progress: Callable[[float], None] = lambda share: None,
    ) -> Checked | None:
        """Plans one trip after another. `backward` takes the goal apart, and reverses that."""
        first, last = (self._goal, self._start) if backward else (self._start, self._goal)
        has_legs = self._judge.gravity and len(pieces(b for b in last if b[2] == 0)) > 1
        for placed, floor_block in placements(first, last, _PLACEMENTS_TRIED):
            for root in (None, floor_block) if has_legs else (floor_block,):
                # The first pass weighs only the doubtful moves. The second weighs them all.
                for thorough in (False, True):
                    router = Router(first, placed, root, surface, self._judge, thorough)
                    total = router.blocks_left
                    try:
                        while router.blocks_left:
                            tick()
                            router.add_trip()
                            progress((1 - router.blocks_left / total) / 2)
                    except Stuck:
                        if not backward and router.blocks_left < self._furthest[0]:
                            trips = [trip.hops for trip in router.schedule.trips]
                            self._furthest = router.blocks_left, trips, router.blocks
                        break
                    schedule = router.schedule
                    if backward:
                        schedule = self._scheduled(_reversed(schedule, placed, self._start))
                    if found := self._finished(schedule, tick, lambda s: progress((1 + s) / 2)):
                        return found
        return None

    def _searched(self, surface: Surface, clock: Deadline) -> Checked | None:
        _, before, blocks = self._furthest
        if len(blocks) <= _FEW_BLOCKS:
            before, blocks = [], frozenset(self._start)
        search = Search(
            BlockSpace(surface, self._judge), blocks, frozenset(self._goal), slides=True
        )
        try:
            while (hops := search.run(clock)) is not None:
                schedule = self._scheduled([*before, *([hop] for hop in hops)])
                if found := self._finished(schedule, clock.tick):
                    return found
            search.reach_on(clock.part(0.1))
            return None
        finally:
            self._near.append([*before, *([hop] for hop in next(search.nearest()).edges()[::-1])])

    def _scheduled(self, trips: Trips) -> Schedule:
        schedule = Schedule(self._start)
        for hops in trips:
            schedule.add(hops)
        return schedule

    def _finished(
        self,
        schedule: Schedule,
        tick: Callable[[], None],
        progress: Callable[[float], None] = lambda share: None,
    ) -> Checked | None:
        limits = self._judge.limits
        try:
            plan, report = checked(schedule.plan(), self._judge, progress)
            mid_move, sag = report.joint_mid_move, report.misalignment_mm
            if mid_move.value <= limits.joint and sag.value <= limits.sag_mm:
                return plan, report
        except BrokenRule as broken:
            if broken.rule != 6:
                raise
        spaced = spaced_out(schedule, self._judge, tick)
        return checked(spaced.plan(), self._judge, progress) if spaced else None


def _reversed(schedule: Schedule, end: Collection[Cell], start: Collection[Cell]) -> Trips:
    """The trips that undo a schedule, shifted so that its `end` lies on the `start`."""
    by = plus(min(start), min(end), -1)
    return [[hop.undone().shifted(by) for hop in trip.hops[::-1]] for trip in schedule.trips[::-1]]
