"""The poses that a block goes through in a hop, read from the scripts that the modules follow."""

from functools import cache, reduce
from typing import NamedTuple

from telecube._model.cells import modules_of
from telecube._model.lattice import Cell, neighbours, plus
from telecube_shared.faces import DIRECTIONS
from telecube_shared.rules import blocks

CellPair = tuple[Cell, Cell]
"""A joint, by the cells of its two modules. The lower comes first."""


class Pose(NamedTuple):
    """Where a block's modules are, and the move that takes them on. The last pose has none."""

    cells: frozenset[Cell]
    came_with: frozenset[CellPair]  # the block's joints during the move before
    leaves_with: frozenset[CellPair]  # those during the next, or once it has landed
    movers: frozenset[Cell] = frozenset()
    by: Cell = (0, 0, 0)


def _pair(one: Cell, other: Cell) -> CellPair:
    return min(one, other), max(one, other)


@cache
def poses(face: int, source: int, target: int) -> tuple[Pose, ...]:
    """Of a hop from the column at 0,0 to the one beyond `face`. The heights are in blocks, and
    leave out the block that hops."""
    x, y, _ = DIRECTIONS[face]
    columns = [(0, 0, z) for z in range(source)] + [(x, y, z) for z in range(target)]
    still = {cell for block in columns for cell in modules_of(block)}
    cells = frozenset(modules_of((0, 0, source)))
    bearing = cells.union(modules_of((0, 0, source - 1) if source else (x, y, 0)))
    joints = {_pair(cell, other) for cell in cells for other in bearing & set(neighbours(cell))}
    came_with, found = frozenset(joints), []
    way, looking = blocks.frame(face, source + 1, target, False)

    def walk(cell: Cell, route: bytes) -> Cell:
        """Along links, which may be long."""
        for step in route:
            near = plus(cell, DIRECTIONS[step])
            cell = near if near in still or near in cells else plus(near, DIRECTIONS[step])
        return cell

    for script, level in blocks.moves(source + 1, target, False):
        conductor = reduce(plus, (DIRECTIONS[s] for s in blocks.route_of(way)), (0, 0, 2 * level))
        for stage in script.split(",")[:-1]:
            ends = blocks.ends_of(stage, looking, level)
            at = [walk(conductor, route) for route, *_ in ends]
            named = set(map(_pair, at[::2], at[1::2]))
            if stage[0] != "M":
                joints = joints | named if stage[0] == "L" else joints - named
                continue
            movers = cells - _held(still, joints - named)
            _, pointing, mm, _ = ends[at[0] not in movers]
            by = DIRECTIONS[pointing ^ (mm == blocks.LONG_MM)]
            found.append(Pose(cells, came_with, frozenset(joints), movers, by))
            moved = {cell: plus(cell, by) for cell in movers}
            cells = frozenset(moved.get(cell, cell) for cell in cells)
            joints = {(moved.get(a, a), moved.get(b, b)) for a, b in joints}
            came_with = frozenset(joints)
    return (*found, Pose(cells, came_with, frozenset(joints)))


def _held(still: set[Cell], joints: set[CellPair]) -> set[Cell]:
    """The still cells, and all that these joints hold to them."""
    held = set(still)
    while more := [joint for joint in joints if (joint[0] in held) != (joint[1] in held)]:
        held.update(*more)
    return held
