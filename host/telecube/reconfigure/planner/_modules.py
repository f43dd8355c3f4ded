"""Moves of single modules and small groups, for the search."""

import math
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass

from telecube._model.lattice import Cell, plus
from telecube.reconfigure.planner._linking import Bracing, linked
from telecube.reconfigure.planner._strain import Judge
from telecube.reconfigure.planner.poses import Joint, Moves, Pose, long_joints
from telecube_shared.faces import DIRECTIONS

_BEYOND_BRACING = 3  # more joints seldom mend a load that is this many times its limit
_LONGEST_ROW = 3
# The most load on any joint before a latching. Sag can make plates meet early, which adds up to
# 0.1.
_PRESSED_JOINT = 0.85


@dataclass(frozen=True, slots=True)
class Stride:
    """A step that keeps the rules."""

    pose: Pose
    long_before: Mapping[Cell, Joint]
    long_after: Mapping[Cell, Joint]
    sag_mm: float

    @classmethod
    def of(cls, pose: Pose, sag_mm: float) -> "Stride":
        to = {cell: plus(cell, by) for cell, by in pose.moves}
        after = ((to.get(a, a), to.get(b, b)) for a, b in pose.joints)
        return cls(pose, long_joints(pose.joints), long_joints(after), sag_mm)

    def shifted(self, by: Cell) -> "Stride":
        return Stride.of(self.pose.shifted(by), self.sag_mm)


@dataclass(frozen=True)
class ModuleSpace:
    """The search space of module moves. A state is the cells of the modules that may move."""

    judge: Judge
    fixed: frozenset[Cell] = frozenset()
    """The robot's other modules."""
    firm: bool = False
    """Whether the fixed modules count as rigid."""
    room: Container[Cell] | None = None
    bracings: Sequence[Bracing] = (Bracing.NEEDED, Bracing.ALL, Bracing.KEPT)
    """The choices of long joints, in the order in which they are tried."""

    def options(self, cells: frozenset[Cell]) -> list[Moves]:
        whole = cells | self.fixed
        return [moves for way in DIRECTIONS for moves in self._groups(cells, whole, way)]

    def _groups(
        self, cells: Collection[Cell], whole: Container[Cell], way: Cell
    ) -> Iterator[Moves]:
        """Groups that have room to move along `way`, and a link to drive them: single modules,
        pairs, rows of three and squares of four."""
        dx, dy, dz = way
        # For each module with room ahead: rows of it and those behind, and whether each is driven.
        rows: dict[Cell, list[tuple[Moves, bool]]] = {}
        for x, y, z in sorted(cells):
            ahead = x + dx, y + dy, z + dz
            if ahead in whole or ahead[2] < 0 or (self.room and ahead not in self.room):
                continue
            pulled = (x + 2 * dx, y + 2 * dy, z + 2 * dz) in whole
            rows[x, y, z] = found = []
            row: Moves = ()
            while (x, y, z) in cells and len(row) < _LONGEST_ROW:
                row += (((x, y, z), way),)
                x, y, z = x - dx, y - dy, z - dz
                found.append((row, pulled or (x, y, z) in whole))
        across = [side for side in DIRECTIONS[::2] if side != way and plus(side, way) != (0, 0, 0)]
        for front, own in rows.items():
            groups: list[Sequence[tuple[Moves, bool]]] = [(each,) for each in own]
            beside = [rows.get(plus(front, side), []) for side in across]
            for side, other in zip(across, beside, strict=True):
                groups += zip(own[:2], other[:2], strict=False)
                if other and (third := rows.get(plus(front, side, 2))):
                    groups.append((own[0], other[0], third[0]))
            if all(beside) and (corner := rows.get(plus(plus(front, across[0]), across[1]))):
                groups.append((own[0], beside[0][0], beside[1][0], corner[0]))
            for group in groups:
                if any(driven for _, driven in group):
                    yield tuple(move for row, _ in group for move in row)

    def take(
        self, cells: frozenset[Cell], moves: Moves, beside: Stride | None, backward: bool
    ) -> Stride | None:
        whole = cells | self.fixed
        movers = {cell for cell, _ in moves}
        if not self.firm and all(cell[2] or cell in movers for cell in whole):
            return None
        held = {} if beside is None else beside.long_before if backward else beside.long_after
        tried: list[Pose] = []
        for bracing in self.bracings:
            pose = linked(whole, moves, held, bracing)
            if pose is None and not tried and bracing is not Bracing.ALL:
                return None
            if pose is None or pose in tried:
                continue
            tried.append(pose)
            pose = pose.undone() if backward else pose
            trouble, sag_mm = self.judge.move(pose, self._firm, must_clear=self.judge.careful)
            if trouble is None:
                stride = Stride.of(pose, sag_mm)
                if self.joins(cells, *((stride, beside) if backward else (beside, stride))):
                    return stride
            elif (
                trouble.limit == "tipping"
                or trouble.ratio > _BEYOND_BRACING
                or bracing is Bracing.ALL
            ):
                break
        return None

    def joins(self, cells: frozenset[Cell], first: Stride | None, second: Stride | None) -> bool:
        if first and second:
            held = first.long_after
            if any(held.get(mid, pair) != pair for mid, pair in second.long_before.items()):
                return False
        whole = cells | self.fixed
        last, pose = (stride.pose if stride else Pose.latched(whole) for stride in (first, second))
        sags = first and 2 * first.sag_mm > self.judge.limits.sag_mm
        if (sags or not first) and self.judge.latch(last, pose, self._firm):
            return False
        # A search within one block's hop has too few moves to afford this margin too.
        most = math.inf if self.fixed else _PRESSED_JOINT
        return not (self.judge.careful and self.judge.tug(last, pose, self._firm, most))

    def rests(self, cells: frozenset[Cell], last: Stride) -> bool:
        """Whether the robot can stop here, with all neighbours latched and no long links."""
        return self.judge.step(last.pose, Pose.latched(cells)) is None

    @property
    def _firm(self) -> Collection[Cell]:
        return self.fixed if self.firm else ()
