"""The two moves of a block over others: the slide along two, and the roll round an edge of one."""

from collections.abc import Container, Iterator
from functools import cache

from telecube._lattice import Cell, plus
from telecube.reconfigure._planner._poses import STILL, Hop, Pose, cells_of
from telecube.reconfigure._planner._strain import Judge, Trouble
from telecube_shared.faces import DIRECTIONS

# Each step names the modules that move by two digits: how far ahead, then how far out from the
# foot of the supporting block. So the moving block starts as 02, 03, 12 and 13. Both of its layers
# do the same.
_SLIDES = (
    "12 13 ahead, 02 03 ahead, 22 23 ahead, 12 13 ahead",
    # Twice as slow, but lighter on the joints: it can go along a wall or a ceiling.
    "12 ahead, 13 ahead, 03 ahead, 02 ahead, 22 ahead, 23 ahead, 13 ahead, 12 ahead",
)
_ROLLS = (
    "12 13 ahead, 22 in, 03 ahead, 13 21 23 in, 22 in, 12 ahead, 02 21 22 ahead, 31 in, "
    "12 ahead, 22 32 in",
    # Round an upright edge, where the quicker one asks too much of the upper arms.
    "13 ahead, 12 ahead, 22 in, 03 ahead, 13 21 23 in, 22 in, 12 ahead, 02 21 22 ahead, 31 in, "
    "12 ahead, 22 in, 32 in",
)

# For each way out from a support: the way to the support, and the four ways ahead.
_FRAMES = tuple(
    (out, DIRECTIONS[face ^ 1], DIRECTIONS[: face & 6] + DIRECTIONS[(face & 6) + 2 :])
    for face, out in enumerate(DIRECTIONS)
)

Script = tuple[Pose, ...]


def _supports(rolls: bool, ahead: Cell, out: Cell) -> list[Cell]:
    first = plus(STILL, out, -1)
    return [first] if rolls else [first, plus(first, ahead)]


@cache
def _script(rolls: bool, steps: str, ahead: Cell, out: Cell) -> Script:
    across = next(way for way in DIRECTIONS[::2] if way not in _lines(ahead, out))
    corner = plus(plus(STILL, ahead, min(*ahead, 0)), out, min(*out, 0) - 2)
    ways = {"ahead": ahead, "in": plus(STILL, out, -1)}
    supports = Pose.at_rest(_supports(rolls, ahead, out))
    pose = Pose(supports.cells | cells_of([STILL]), frozenset())
    script = []
    for step in steps.split(","):
        *names, way = step.split()
        layer = [plus(plus(corner, ahead, int(name[0])), out, int(name[1])) for name in names]
        movers = {*layer, *(plus(cell, across) for cell in layer)}
        pose = pose.then(movers, ways[way])
        script.append(Pose(pose.cells - supports.cells, pose.joints - supports.joints, pose.moves))
    return tuple(script)


def _lines(*ways: Cell) -> list[Cell]:
    return [plus(STILL, way, sign) for way in ways for sign in (1, -1)]


def _variants(rolls: bool, ahead: Cell, out: Cell) -> Iterator[Script]:
    """Ways to make one move, quickest first."""
    for steps in _ROLLS if rolls else _SLIDES:
        yield _script(rolls, steps, ahead, out)
        if rolls:
            shift = plus(STILL, plus(ahead, out, -1), 2)
            back = reversed(_script(rolls, steps, out, ahead))
            yield tuple(pose.undone().shifted(shift) for pose in back)


class Surface:
    """Finds a block's moves, leaving out those too heavy for it even on firm supports."""

    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self._scripts: dict[tuple[bool, Cell, Cell, bool], Script | None] = {}
        self._choices: dict[tuple[bool, int, int, bool], int | None] = {}
        self.refused: Trouble | None = None
        """The least that was wrong with a move that is left out."""

    def hops(self, origin: Cell, blocks: Container[Cell]) -> Iterator[Hop]:
        for out, inward, ways in _FRAMES:
            support = plus(origin, inward)
            if support not in blocks:
                continue
            for ahead in ways:
                beside = plus(origin, ahead)
                if beside in blocks or beside[2] < 0:
                    continue
                round_edge = plus(support, ahead)
                rolls = round_edge not in blocks
                end = round_edge if rolls else beside
                key = rolls, ahead, out, 0 in (origin[2], end[2])
                if key not in self._scripts:
                    self._scripts[key] = self._choose(*key)
                if script := self._scripts[key]:
                    if rolls:
                        yield Hop(origin, end, (support,), (origin, beside, end), script)
                    else:
                        yield Hop(origin, end, (support, round_edge), (origin, end), script)

    def _choose(self, rolls: bool, ahead: Cell, out: Cell, on_floor: bool) -> Script | None:
        variants = list(_variants(rolls, ahead, out))
        key = rolls, ahead[2], out[2], on_floor  # the compass direction changes no load
        if key not in self._choices:
            supports = _supports(rolls, ahead, out)
            lowest = min(0, ahead[2] - rolls * out[2])
            lift = 0, 0, 2 * (-lowest if on_floor else 2)
            troubles: list[Trouble] = []
            for script in variants:
                trouble = self._judge.on_firm_supports(script, Pose.at_rest(supports), lift)
                if trouble is None:
                    self._choices[key] = len(troubles)
                    break
                troubles.append(trouble)
            else:
                self._choices[key] = None
                self.refused = min(*troubles, self.refused or troubles[0])
        choice = self._choices[key]
        return None if choice is None else variants[choice]
