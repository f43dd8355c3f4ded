"""Starts each trip as early as those before it allow, and writes the trips out as a plan."""

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from telecube._model.cells import modules_of
from telecube._model.lattice import Cell, neighbours
from telecube.reconfigure.plan import Link, Plan
from telecube.reconfigure.planner._writing import Names
from telecube.reconfigure.planner.poses import Hop, Pose, cells_of, short_joints


@dataclass(frozen=True)
class Trip:
    """One block's hops, made without a pause in the steps from `start` up to `stop`."""

    hops: tuple[Hop, ...]
    start: int
    stop: int

    def pose(self, step: int) -> Pose:
        step -= self.start
        for hop in self.hops:
            if step < len(hop.script):
                return hop.pose(step)
            step -= len(hop.script)
        raise IndexError(step)

    @property
    def lifts(self) -> tuple[Cell, ...]:
        return self.hops[0].origin, *self.hops[0].through

    @property
    def leaves(self) -> tuple[Cell, ...]:
        return self.hops[-1].end, *self.hops[0].through


class Schedule:
    """Trips are added in an order that works one at a time. Each then overlaps earlier ones
    wherever it neither touches them nor cuts the robot, so the first few are a schedule too."""

    def __init__(self, blocks: Iterable[Cell]) -> None:
        self.first = frozenset(blocks)
        self.trips: list[Trip] = []
        self.stop = 0
        self._barrier = 0
        self._changed: dict[Cell, int] = {}  # for each cell, the step from which it stays as it is
        # For each cell, the step from which no hop leans on it or passes through it.
        self._needed: dict[Cell, int] = {}
        self._flips: dict[Cell, list[int]] = defaultdict(list)  # when its block comes or goes

    def ready(self, hop: Hop) -> int:
        """The first step at which earlier trips are out of a hop's way."""
        if hop.through:  # a tunnel needs all the blocks beside it, so it runs alone
            return self.stop
        return max(
            self._barrier,
            *[self._changed.get(block, 0) for block in hop.supports],
            *[self._needed.get(cell, 0) for cell in hop.swept],
        )

    def unused_from(self, block: Cell) -> int:
        return max(self._barrier, self._needed.get(block, 0))

    def free_from(self, block: Cell) -> int:
        """The first step from which the robot can do without a block, for good."""
        first = self.unused_from(block)
        events = {step for trip in self.trips for step in (trip.start, trip.stop) if step > first}
        free = max(events, default=first)
        for step in sorted(events | {first}, reverse=True):
            if not self._holds_together(block, step):
                break
            free = step
        return free

    def add(self, hops: Sequence[Hop], not_before: int = 0) -> None:
        start, length = max(not_before, self.free_from(hops[0].origin)), 0
        for hop in hops:
            start = max(start, self.ready(hop) - length)
            length += len(hop.script)
        step = start
        for hop in hops:
            step += len(hop.script)
            self._changed.update(dict.fromkeys(hop.swept, step))
            for cell in hop.swept + hop.supports:
                self._needed[cell] = max(step, self._needed.get(cell, 0))
        self._flips[hops[0].origin].append(start)
        self._flips[hops[-1].end].append(step)
        self.trips.append(Trip(tuple(hops), start, step))
        self.stop = max(self.stop, step)
        if hops[0].through:
            self._barrier = step

    def _holds_together(self, block: Cell, step: int) -> bool:
        """Whether the blocks that are at rest in a step stay joined without this one."""

        def there(cell: Cell) -> bool:
            return (cell in self.first) != bisect_right(self._flips.get(cell, ()), step) % 2

        first, *others = filter(there, neighbours(block))
        missing, seen, waiting = set(others), {block, first}, deque([first])
        while missing and waiting:
            for cell in neighbours(waiting.popleft()):
                if cell not in seen and there(cell):
                    seen.add(cell)
                    missing.discard(cell)
                    waiting.append(cell)
        return not missing

    def pose(self, step: int, count: int | None = None) -> Pose:
        """The whole robot in a step, if only the first `count` trips were made."""
        blocks, moving = set(self.first), []
        for trip in self.trips[:count]:
            if trip.start <= step:
                blocks.difference_update(trip.lifts)
                if step < trip.stop:
                    moving.append(trip.pose(step))
                else:
                    blocks.update(trip.leaves)
        pose = Pose.at_rest(blocks)
        for other in moving:
            pose |= other
        return pose

    def plan(self) -> Plan:
        """Blocks at rest are latched on every face, and moving ones as their scripts say."""
        modules = sorted(cells_of(self.first))
        names, resting = Names(modules), set(modules)
        links = names.links

        def links_to_rest(blocks: Iterable[Cell]) -> set[Link]:
            own = [cell for block in blocks for cell in modules_of(block)]
            return links((a, b) for a in own for b in neighbours(a) if b in resting)

        first = links(short_joints(resting))
        latched, steady, scripted = set(first), set(first), set[Link]()
        waiting = deque(sorted(self.trips, key=lambda trip: trip.start))
        under_way: list[Trip] = []
        steps = []
        for step in range(self.stop + 1):
            landed = [block for trip in under_way if trip.stop == step for block in trip.leaves]
            under_way = [trip for trip in under_way if trip.stop > step]
            lifted: list[Cell] = []
            while waiting and waiting[0].start == step:
                lifted += waiting[0].lifts
                under_way.append(waiting.popleft())
            resting |= cells_of(landed)
            gained, lost = links_to_rest(landed), links_to_rest(lifted)
            resting -= cells_of(lifted)
            steady |= gained
            steady -= lost
            poses = [trip.pose(step) for trip in under_way]
            ended, scripted = scripted, links(pair for pose in poses for pair in pose.joints)
            latch = ((gained - lost) | scripted) - latched
            release = ((lost | ended) & latched) - scripted - steady
            latched |= latch
            latched -= release
            moves = tuple(move for pose in poses for move in pose.moves)
            if latch or release or moves:
                steps.append(names.step(latch, release, moves))
        return Plan(tuple(modules), tuple(sorted(first)), tuple(steps))
