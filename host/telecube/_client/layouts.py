"""Every way to put modules in cells that agrees with what their faces see.

A face cannot tell a docked neighbour from a module far away. But the robot is one piece, so some
of the sightings are joints that hold it all together, and the rest must cross empty cells.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from telecube._model.lattice import Cell, plus
from telecube_shared.faces import DIRECTIONS

_SPREAD = math.tan(math.radians(40))  # of the widest cone that a spec may have
_MOST_LAYOUTS = 16
_MOST_WORK = 2_000_000  # sightings looked at: a few seconds


class Sighting(NamedTuple):
    lower: int  # the module that looks up the axis
    upper: int
    axis: int
    apart: int  # in cells, if this is a joint

    @property
    def step(self) -> Cell:
        return plus((0, 0, 0), DIRECTIONS[2 * self.axis], self.apart)


Layout = dict[int, Cell]
_Pieces = dict[int, tuple[int, Cell]]  # each module's rigid piece, and its cell within that
_Group = list[Sighting]  # all are joints, or none is


def is_joint(sighting: Sighting, cells: Mapping[int, Cell]) -> bool:
    return plus(cells[sighting.lower], sighting.step) == cells[sighting.upper]


def fits(cells: Mapping[int, Cell], sightings: Iterable[Sighting]) -> bool:
    """Whether modules in these cells could see each other so."""
    taken = set(cells.values())
    if len(taken) < len(cells):
        return False
    for sighting in sightings:
        start, end = cells[sighting.lower], cells[sighting.upper]
        span = list(plus(end, start, -1))
        ahead, aside = span.pop(sighting.axis), math.hypot(*span)
        if not is_joint(sighting, cells) and (ahead < 2 or aside > (ahead - 0.8) * _SPREAD):
            return False
        way = DIRECTIONS[2 * sighting.axis]
        if aside:
            crossed = [plus(start, way), plus(end, way, -1)]
        else:
            crossed = [plus(start, way, count) for count in range(1, ahead)]
        if not taken.isdisjoint(crossed):
            return False
    return True


def find(modules: Collection[int], sightings: list[Sighting]) -> tuple[list[Layout], bool]:
    """The layouts, each with the first module at 0,0,0, and whether those are all there are."""
    apart: _Pieces = {module: (module, (0, 0, 0)) for module in modules}
    # If every sighting can be a joint, then any that hold the robot together give this layout.
    whole = _join(apart, sightings, sightings, frozenset())
    if whole and len({piece for piece, _ in whole.values()}) == 1:
        return [_layout(whole)], True
    found, complete = _search(apart, _side_by_side(sightings), sightings)
    if complete and not found:
        return _search(apart, [[sighting] for sighting in sightings], sightings)
    return found, complete


def _side_by_side(sightings: list[Sighting]) -> list[_Group]:
    """Opposite sides of a square of sightings are alike, unless three of its sides cross gaps."""
    onward = {(s.lower, s.axis): s for s in sightings}
    group = {sighting: [sighting] for sighting in sightings}
    for one in sightings:
        for axis in {0, 1, 2} - {one.axis}:
            near, far = onward.get((one.lower, axis)), onward.get((one.upper, axis))
            other = near and onward.get((near.upper, one.axis))
            if far and other and other.upper == far.upper and group[one] is not group[other]:
                group[one] += group[other]
                group.update(dict.fromkeys(group[other], group[one]))
    return list({id(members): members for members in group.values()}.values())


def _search(
    apart: _Pieces, groups: list[_Group], sightings: list[Sighting]
) -> tuple[list[Layout], bool]:
    """Tries each group as joints, and as gaps. Large ones go first, as they decide the most."""
    found: list[Layout] = []
    groups = sorted(groups, key=len, reverse=True)
    stack: list[tuple[_Pieces, list[_Group], frozenset[Sighting]]] = [(apart, groups, frozenset())]
    for _ in range(_MOST_WORK // (len(sightings) + 1)):
        if not stack or len(found) == _MOST_LAYOUTS:
            break
        pieces, groups, gaps = stack.pop()
        groups = [g for g in groups if any(pieces[s.lower][0] != pieces[s.upper][0] for s in g)]
        if len({piece for piece, _ in pieces.values()}) == 1:
            found.append(_layout(pieces))
        elif group := _next_group(pieces, groups, gaps):
            rest = [other for other in groups if other is not group]
            stack.append((pieces, rest, gaps.union(group)))
            if joined := _join(pieces, group, sightings, gaps):
                stack.append((joined, rest, gaps))
    return found, not stack


def _next_group(pieces: _Pieces, groups: list[_Group], gaps: frozenset[Sighting]) -> _Group | None:
    """One on the shortest way round a gap, where a wrong choice shows soonest.

    None if the groups can no longer make the robot one piece.
    """
    ways: dict[int, list[tuple[int, _Group]]] = {piece: [] for piece, _ in pieces.values()}
    for group in groups:
        for sighting in group:
            lower, upper = pieces[sighting.lower][0], pieces[sighting.upper][0]
            ways[lower].append((upper, group))
            ways[upper].append((lower, group))
    ends = ((pieces[gap.lower][0], pieces[gap.upper][0]) for gap in gaps)
    open_gaps = [pair for pair in ends if pair[0] != pair[1]]
    queue = [open_gaps[0][0] if open_gaps else next(iter(ways))]
    reached_by: dict[int, list[_Group]] = {queue[0]: []}
    for here in queue:
        for piece, group in ways[here]:
            if piece not in reached_by:
                reached_by[piece] = [*reached_by[here], group]
                queue.append(piece)
    if len(queue) < len(ways):
        return None
    return max(reached_by[open_gaps[0][1]], key=len) if open_gaps else groups[0]


def _join(
    pieces: _Pieces, joints: _Group, sightings: list[Sighting], gaps: frozenset[Sighting]
) -> _Pieces | None:
    """The pieces once these are joints, or None if that cannot be."""
    pieces = dict(pieces)
    members: dict[int, list[int]] = {}
    for module, (piece, _) in pieces.items():
        members.setdefault(piece, []).append(module)
    for joint in joints:
        (kept, start), (moved, end) = pieces[joint.lower], pieces[joint.upper]
        shift = plus(plus(start, joint.step), end, -1)
        if kept != moved:
            for module in members[moved]:
                pieces[module] = kept, plus(pieces[module][1], shift)
            members[kept] += members.pop(moved)
        elif any(shift):
            return None
    for piece in {pieces[joint.lower][0] for joint in joints}:
        cells = {module: pieces[module][1] for module in members[piece]}
        within = [s for s in sightings if s.lower in cells and s.upper in cells]
        if not fits(cells, within) or any(s in gaps and is_joint(s, cells) for s in within):
            return None
    return pieces


def _layout(pieces: _Pieces) -> Layout:
    _, origin = next(iter(pieces.values()))
    return {module: plus(cell, origin, -1) for module, (_, cell) in pieces.items()}
