"""What a search must heed besides the rules: the ground, and the modules that have marks.

All other modules are alike, so a search knows them only by their cells.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from telecube._model.ground import FLAT, Ground
from telecube._model.lattice import Cell, neighbours, plus
from telecube.reconfigure.judge.marks import Mark, Marks, link_arms, marks_of
from telecube.reconfigure.plan import Link, Plan, advance, end_of
from telecube.reconfigure.planner.poses import STILL, Joint, Moves, Pose, joint, short_joints

Marked = tuple[Cell, ...]
"""Where the marked modules are, in the order of the site's marks."""


class Bond(NamedTuple):
    """Two marked modules whose joint cannot be released, by their places in that order."""

    first: int
    second: int
    stiff: bool


class Confines(NamedTuple):
    """What a site asks of the joints of one step."""

    ground: Ground
    filled: Collection[Cell] = ()
    barred: Collection[tuple[Cell, int]] = ()
    kept: frozenset[Joint] = frozenset()
    silent: frozenset[Cell] = frozenset()
    """Dead modules. They pass no message on, so the others must be joined without them."""

    def closed(self, cell: Cell) -> bool:
        return cell in self.filled or self.ground.buries(cell)

    def allows(self, pair: Joint) -> bool:
        return pair in self.kept or all(
            (pair[end], face) not in self.barred for end, face in link_arms(pair, (0, 1))
        )


@dataclass(frozen=True)
class Site:
    ground: Ground = FLAT
    marked: Marked = ()
    """As the search begins."""
    marks: tuple[Mark, ...] = ()
    bonds: tuple[Bond, ...] = ()
    joints: frozenset[Joint] | None = None
    """Those that it begins with, unless the robot is at rest."""

    @classmethod
    def of(cls, plan: Plan, broken: Marks | None = None) -> "Site":
        """For the start of this plan."""
        cells, marks = plan.modules, marks_of(plan, broken or {})
        stuck: dict[Link, bool] = {}
        for link in plan.links if broken else ():
            ends = [(marks[m], face) for m, face in link_arms(cells, link) if m in marks]
            if any(face in mark.kept for mark, face in ends):
                stuck[link] = any(face in mark.stiff for mark, face in ends)
        order = sorted({*marks, *(module for link in stuck for module in link)})
        site = cls(
            Ground(plan.ground),
            tuple(cells[module] for module in order),
            tuple(marks.get(module, Mark()) for module in order),
            tuple(Bond(order.index(a), order.index(b), stiff) for (a, b), stiff in stuck.items()),
        )
        joints = frozenset(joint(cells[a], cells[b]) for a, b in plan.links)
        return site if joints == site.rest(cells).joints else replace(site, joints=joints)

    @property
    def anchored(self) -> bool:
        """Whether it matters where on the floor a shape is."""
        return bool(self.ground) or any(mark.fixed for mark in self.marks)

    @cached_property
    def fills(self) -> list[tuple[int, int]]:
        """Each marked module and face whose next cell is filled."""
        return [(at, face) for at, mark in enumerate(self.marks) for face in sorted(mark.filled)]

    def filled(self, marked: Marked) -> list[Cell]:
        return [neighbours(marked[at])[face] for at, face in self.fills]

    def kg(self, marked: Marked) -> dict[Cell, float]:
        cells = marked or self.marked
        return {cell: mark.kg for cell, mark in zip(cells, self.marks, strict=True) if mark.kg}

    def confines(self, marked: Marked) -> Confines:
        barred = {
            (c, face) for c, mark in zip(marked, self.marks, strict=True) for face in mark.kept
        }
        kept = frozenset(joint(marked[a], marked[b]) for a, b, _ in self.bonds)
        silent = frozenset(c for c, mark in zip(marked, self.marks, strict=True) if mark.dead)
        return Confines(self.ground, self.filled(marked), barred, kept, silent)

    def during(self, cells: Collection[Cell], marked: Marked, moves: Moves) -> Confines | None:
        """None if the marks rule these moves out."""
        by = dict(moves)
        ways = [by.get(cell, STILL) for cell in marked]
        if any(mark.fixed and way != STILL for mark, way in zip(self.marks, ways, strict=True)):
            return None
        if any(stiff and ways[a] != ways[b] for a, b, stiff in self.bonds):
            return None
        confines, entered = self.confines(marked), {plus(*move): move[1] for move in moves}
        fills = {cell: ways[at] for cell, (at, _) in zip(confines.filled, self.fills, strict=True)}
        for cell, way in fills.items():
            end = plus(cell, way)
            there = by.get(end, STILL) if end in cells else fills.get(end, way)
            if there != way or end in entered or entered.get(cell, way) != way:
                return None
            if self.ground.buries(end):
                return None
            entered[end] = way
        return confines._replace(filled={*fills, *(plus(*each) for each in fills.items())})

    def rest(self, cells: Iterable[Cell], marked: Marked = ()) -> Pose:
        """Still modules, joined to each neighbour that they can be."""
        whole, marked = frozenset(cells), marked or self.marked
        if not self.marks:
            return Pose.latched(whole)
        confines = self.confines(marked)
        joints = confines.kept.union(filter(confines.allows, short_joints(whole)))
        return Pose(whole, joints, (), marked)

    def first(self, cells: Iterable[Cell]) -> Pose:
        """The robot as the search begins."""
        pose = self.rest(cells)
        return pose if self.joints is None else replace(pose, joints=self.joints)

    def broken(self, modules: Iterable[Cell]) -> dict[int, Mark]:
        marks = dict(zip(self.marked, self.marks, strict=True))
        return {m: marks[cell] for m, cell in enumerate(modules) if marks.get(cell, Mark()).kept}

    def on(self, plan: Plan) -> Plan:
        """The plan with this ground and these marks, and with no joint that they rule out."""
        fixed = (c for c, mark in zip(self.marked, self.marks, strict=True) if mark.fixed)
        kg, heights = self.kg(self.marked), self.ground.heights
        plan = replace(plan, ground=heights, loads=kg, fixed=tuple(sorted(fixed)))
        if not (broken := self.broken(plan.modules)):
            return plan
        index = [plan.modules.index(cell) for cell in self.marked]
        bonds = {frozenset((index[a], index[b])) for a, b, _ in self.bonds}
        cells, steps = list(plan.modules), []

        def usable(links: Iterable[Link]) -> tuple[Link, ...]:
            return tuple(
                link
                for link in links
                if frozenset(link) in bonds
                or not any(f in broken[m].kept for m, f in link_arms(cells, link) if m in broken)
            )

        first = usable(plan.links)
        for step in plan.steps:
            steps.append(replace(step, latch=usable(step.latch), release=usable(step.release)))
            advance(cells, step)
        return replace(plan, links=first, steps=tuple(steps))

    def after(self, plan: Plan) -> "Site":
        to = dict(zip(plan.modules, end_of(plan), strict=True)) if self.marks else {}
        return replace(self, marked=tuple(to[cell] for cell in self.marked), joints=None)

    def shifted(self, by: Cell, ground: Ground) -> "Site":
        """With the robot moved, onto this ground."""
        joints = self.joints and frozenset((plus(a, by), plus(b, by)) for a, b in self.joints)
        marked = tuple(plus(cell, by) for cell in self.marked)
        return replace(self, ground=ground, marked=marked, joints=joints)


PLAIN = Site()
