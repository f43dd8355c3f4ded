"""Shapes as blocks of 2x2x2 modules: the start, the goal, and where to put one on the other."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection

from telecube._lattice import Cell, plus
from telecube.reconfigure._planner._poses import cells_of
from telecube.shapes._cells import pieces

_KEPT_BLOCK_WORTH = 4  # in blocks of travel


def as_blocks(cells: Collection[Cell], name: str) -> set[Cell]:
    """The blocks of a shape whose lowest x, y and z are 0."""
    filled = Counter((x // 2, y // 2, z // 2) for x, y, z in cells)
    if partial := sorted(block for block, count in filled.items() if count < 8):
        raise ValueError(
            f"The {name} is not made of 2x2x2 blocks: the block at {plus(partial[0], partial[0])} "
            f"has {filled[partial[0]]} of its 8 modules. Give a box even sides, or use --blocks to "
            "make each cell of a file a block."
        )
    return set(filled)


def slab(count: int) -> list[Cell]:
    """The modules of `count` blocks in one layer, as near square as that allows.

    A rectangle is taken if one is at most twice as long as it is wide.
    """
    width = max(side for side in range(1, math.isqrt(count) + 1) if count % side == 0)
    length = count // width
    if length > 2 * width:
        length = math.isqrt(count - 1) + 1
    return sorted(cells_of((n % length, n // length, 0) for n in range(count)))


def placements(start: set[Cell], goal: set[Cell], most: int) -> list[tuple[set[Cell], Cell]]:
    """The best shifts of the goal along the floor, each with a floor block of both shapes."""
    layers = defaultdict(list)
    for x, y, z in goal:
        layers[z].append((x, y))
    kept = Counter((x - gx, y - gy) for x, y, z in start for gx, gy in layers[z])
    rooted = {(x - gx, y - gy) for x, y, z in start if z == 0 for gx, gy in layers[0]}
    dx, dy = (sum(b[axis] for b in start) - sum(b[axis] for b in goal) for axis in (0, 1))

    def cost(shift: tuple[int, int]) -> tuple[int, tuple[int, int]]:
        travel = abs(dx - shift[0] * len(goal)) + abs(dy - shift[1] * len(goal))
        return travel - _KEPT_BLOCK_WORTH * kept[shift], shift

    found = []
    for x, y in sorted(rooted, key=cost)[:most]:
        shifted = {plus(block, (x, y, 0)) for block in goal}
        root = next(b for part in pieces(start & shifted) for b in sorted(part) if b[2] == 0)
        found.append((shifted, root))
    return found
