"""Moves a block's worth of modules through the body, to where no way over the surface leads.

A path of blocks is a bundle of four lanes, each one module wide. Every module in a lane goes two
cells along it, so the first block vanishes and a new one appears at the far end. The gaps that
travel back along the lanes are small, and so the path and all that hangs on it stay whole.
"""

from collections import deque
from collections.abc import Container, Iterator
from itertools import pairwise

from telecube._model.cells import modules_of
from telecube._model.lattice import Cell, neighbours, plus
from telecube.reconfigure.planner._linking import Pieces
from telecube.reconfigure.planner.poses import Hop, Pose, cells_of, joint

_LONGEST_GROUP = 2  # modules that move as one in a lane; an arm can barely lift four

# For each lane, the index that each of its two gaps has reached. They start at the far end.
_Gaps = tuple[tuple[int, int], ...]


def tunnel(origin: Cell, end: Cell, blocks: Container[Cell]) -> Hop | None:
    """The hop from `origin` to `end` through `blocks`, which holds neither."""
    through = _path(origin, end, blocks)
    path = [plus(block, origin, -1) for block in (origin, *through, end)]
    script = _script(path)
    if script is None:
        return None
    sides = {other for block in through for other in neighbours(block) if other in blocks}
    sides.difference_update(through)
    outer = cells_of(plus(block, origin, -1) for block in sides)
    inner = cells_of(path[1:-1])
    faces = [(cell, other) for cell in inner for other in neighbours(cell) if other in outer]
    poses = []
    for pose in script:
        still = pose.cells.difference(cell for cell, _ in pose.moves)
        held = {joint(*face) for face in faces if face[0] in still}
        poses.append(Pose(pose.cells, pose.joints | held, pose.moves))
    return Hop(origin, end, tuple(sides), (origin, *through, end), tuple(poses), tuple(through))


def _path(origin: Cell, end: Cell, blocks: Container[Cell]) -> list[Cell]:
    """The fewest blocks that join the two."""
    onward = {block: end for block in neighbours(end) if block in blocks}
    waiting = deque(onward)
    while origin not in neighbours(waiting[0]):
        block = waiting.popleft()
        for other in neighbours(block):
            if other in blocks and other not in onward:
                onward[other] = block
                waiting.append(other)
    path = [waiting[0]]
    while onward[path[-1]] != end:
        path.append(onward[path[-1]])
    return path


def _lanes(path: list[Cell]) -> list[list[Cell]]:
    ways = [plus(b, a, -1) for a, b in pairwise(path)]
    first = set(modules_of(path[0]))
    lanes = [[cell] for cell in sorted(first) if plus(cell, ways[0]) in first]
    for block, (into, out) in zip(path, pairwise([ways[0], *ways, ways[-1]]), strict=True):
        cells = set(modules_of(block))
        for lane in lanes:
            if lane[-1] not in cells:
                lane.append(plus(lane[-1], into))
            # At a turn the inner lanes have one cell in the block, and the outer ones three.
            if plus(lane[-1], out) in cells:
                lane.append(plus(lane[-1], into))
                if into != out:
                    lane.append(plus(lane[-1], out))
    return lanes


def _script(path: list[Cell]) -> list[Pose] | None:
    """A depth-first search for an order of the lanes' moves. It seldom has to turn back."""
    lanes = _lanes(path)
    faces = [
        {cell for cell in modules_of(block) if cell[axis] % 2 == side}
        for block in path[1:-1]
        for axis in range(3)
        for side in range(2)
    ]
    start = tuple((len(lane) - 2, len(lane) - 1) for lane in lanes)
    script = [Pose(cells_of(path[:-1]), frozenset())]
    choices = [_choices(lanes, start)]
    tried = set()
    while choices:
        for gaps, movers, by in choices[-1]:
            pose = script[-1].then(movers, by)
            if pose in tried or not _sound(pose, faces):
                continue
            tried.add(pose)
            script.append(pose)
            if all(pair == (0, 1) for pair in gaps):
                return script[1:]
            choices.append(_choices(lanes, gaps))
            break
        else:
            choices.pop()
            script.pop()
    return None


def _choices(lanes: list[list[Cell]], gaps: _Gaps) -> Iterator[tuple[_Gaps, list[Cell], Cell]]:
    """Moves that fill a gap from behind, first gaps before second ones.

    The lanes advance abreast, because the last modules can only leave the first block together.
    """
    order = sorted(
        (which, -gap / len(lane), number)
        for number, lane in enumerate(lanes)
        for which, gap in enumerate(gaps[number])
    )
    for which, _, number in order:
        lane, gap = lanes[number], gaps[number][which]
        room = gap - (gaps[number][0] + 1 if which else 0)
        by = plus(lane[gap], lane[gap - 1], -1)
        for count in range(min(room, _LONGEST_GROUP), 0, -1):
            if plus(lane[gap - count], by, count) == lane[gap]:
                pair = (gaps[number][0], gap - count) if which else (gap - count, gaps[number][1])
                yield (*gaps[:number], pair, *gaps[number + 1 :]), lane[gap - count : gap], by


def _sound(pose: Pose, faces: list[set[Cell]]) -> bool:
    """Whether the modules hang together, with a still one on each face that may hold something.

    Movers are joined to the rest only by driving links, so being joined means being driven.
    """
    still = pose.cells.difference(cell for cell, _ in pose.moves)
    held = not any(face.isdisjoint(still) for face in faces)
    return held and Pieces(pose.cells, pose.joints).count == 1
