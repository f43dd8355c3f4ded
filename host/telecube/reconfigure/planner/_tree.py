"""One end of a search: the states that have been reached, and which move to try next.

The distance between two shapes is the least sum of squared distances over all ways to pair their
cells. Squares favour many things moving a little, which is how modules pass a gap along. And the
best pairing does not depend on where on the floor either shape lies.

Weighing a move costs far more than listing it, so a move is weighed only when its turn comes.
"""

import heapq
import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Generic, Protocol, Self, TypeVar

import numpy as np
from scipy.optimize import linear_sum_assignment

from telecube._model.lattice import Cell, plus
from telecube.reconfigure.planner.poses import Moves

_STALLED = 30  # turns without coming nearer
_EXPLORE_EVERY = 3  # turns, once stalled; the greedy choice can spend all its time in a dead end


class Shiftable(Protocol):
    def shifted(self, by: Cell) -> Self: ...


Edge = TypeVar("Edge", bound=Shiftable)


class StateSpace(Protocol[Edge]):
    """The moves that a search may make.

    An edge is one step, and always runs forward in time. None in its place means a robot at rest.
    """

    def options(self, cells: frozenset[Cell]) -> Sequence[Moves]:
        """Moves that may be possible."""

    def take(
        self, cells: frozenset[Cell], moves: Moves, beside: Edge | None, backward: bool
    ) -> Edge | None:
        """The edge that makes `moves` from `cells`, or None if it is not sound.

        `beside` is the edge before it. With `backward`, the edge ends at `cells`, and `beside`
        follows it.
        """

    def joins(self, cells: frozenset[Cell], first: Edge | None, second: Edge | None) -> bool:
        """Whether the second can follow the first, where they meet at `cells`."""


def moved(cells: frozenset[Cell], moves: Moves) -> frozenset[Cell]:
    return cells.difference([cell for cell, _ in moves]).union([plus(*move) for move in moves])


@dataclass(eq=False, slots=True)
class Reached(Generic[Edge]):
    cells: frozenset[Cell]
    parent: "Reached[Edge] | None" = None
    edge: Edge | None = None
    depth: int = 0
    distance: int = 0
    options: list[Moves] = field(default_factory=list)
    """The moves not yet tried, best last. `guesses` has the distance that each should leave."""
    guesses: list[int] = field(default_factory=list)

    def edges(self) -> list[Edge]:
        """The edges from this state back to the search's start or goal."""
        node, found = self, []
        while node.parent and node.edge:
            found.append(node.edge)
            node = node.parent
        return found


@dataclass(frozen=True)
class Setup(Generic[Edge]):
    space: StateSpace[Edge]
    slides: bool
    """Whether the goal may end up anywhere on the floor."""
    thrift: float
    """The cost of a move against the distance. More gives shorter paths, found later."""


class Tree(Generic[Edge]):
    def __init__(
        self, setup: Setup[Edge], root: Reached[Edge], aim: frozenset[Cell], backward: bool
    ) -> None:
        self.nodes: dict[bytes, Reached[Edge]] = {}
        self.root = self.best = Reached(root.cells, root.parent, root.edge)
        self.idle = 0
        """Turns since the tree last came nearer to its aim."""
        self._setup, self._backward = setup, backward
        self._aim = np.array(sorted(aim))
        self._queue: list[tuple[float, int, Reached[Edge]]] = []
        self._by_distance: dict[int, list[Reached[Edge]]] = {}
        self._order = count()
        self._draw = random.Random(0)
        self._known: dict[Moves, Moves] = {}  # lets the states share one copy of each move
        self._failures: dict[Moves, int] = {}  # a move that has failed is likely to fail again
        self._add(self.root, self._key(root.cells))

    @property
    def exhausted(self) -> bool:
        return not self._queue

    @property
    def stalled(self) -> bool:
        return self.idle > _STALLED

    def grow(self) -> bytes | None:
        """Tries one move, and gives the key of the new state if it has made one."""
        self.idle += 1
        greedy = not self.stalled or self.idle % _EXPLORE_EVERY
        node = heapq.heappop(self._queue)[2] if greedy else self.any()
        if not node.options:
            return None
        moves, _ = node.options.pop(), node.guesses.pop()
        if greedy:
            self._wait(node)
        cells = moved(node.cells, moves)
        if (key := self._key(cells)) in self.nodes:
            return None
        edge = self._setup.space.take(node.cells, moves, node.edge, self._backward)
        if edge is None:
            self._failures[moves] = self._failures.get(moves, 0) + 1
            return None
        self._failures.pop(moves, None)
        self._add(Reached(cells, node, edge, node.depth + 1), key)
        return key

    def any(self) -> Reached[Edge]:
        """A random state. Those near the aim are drawn more often."""
        distances = sorted(self._by_distance)
        distance = distances[int(self._draw.random() ** 3 * len(distances))]
        return self._draw.choice(self._by_distance[distance])

    def _key(self, cells: frozenset[Cell]) -> bytes:
        places = np.array(sorted(cells), dtype=np.int16)
        if self._setup.slides:
            places[:, :2] -= places[0, :2].copy()
        return places.tobytes()

    def _wait(self, node: Reached[Edge]) -> None:
        if node.options:
            cost = node.guesses[-1] + self._setup.thrift * node.depth
            heapq.heappush(self._queue, (cost, next(self._order), node))

    def _add(self, node: Reached[Edge], key: bytes) -> None:
        cells = sorted(node.cells)
        places = np.array(cells)
        off = places - self._aim[linear_sum_assignment(places @ self._aim.T, maximize=True)[1]]
        if self._setup.slides:
            off[:, :2] -= np.rint(off[:, :2].sum(axis=0) / len(off)).astype(int)
        node.distance = int((off * off).sum())
        offs = dict(zip(cells, off.tolist(), strict=True))
        options, guesses = self._setup.space.options(node.cells), []
        for moves in options:
            change = 0
            for cell, (dx, dy, dz) in moves:
                x, y, z = offs[cell]
                change += dx * (2 * x + dx) + dy * (2 * y + dy) + dz * (2 * z + dz)
            if failures := self._failures.get(moves):
                change = max(change, change // (1 + failures)) + failures.bit_length()
            guesses.append(node.distance + change)
        order = sorted(range(len(options)), key=guesses.__getitem__)[::-1]
        node.options = [self._known.setdefault(options[n], options[n]) for n in order]
        node.guesses = [guesses[n] for n in order]
        self.nodes[key] = node
        self._by_distance.setdefault(node.distance, []).append(node)
        self._wait(node)
        if node.distance < self.best.distance:
            self.best, self.idle = node, 0
