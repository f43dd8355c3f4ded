"""Steps through a plan, and holds it to rules 1 to 5.

The planner has its own code for these rules, so that this can judge its plans.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NoReturn

from telecube._model.ground import Ground
from telecube._model.lattice import UP, Cell, neighbours, plus
from telecube._wording import counted
from telecube.errors import Error
from telecube.reconfigure.plan import Link, Plan, Step

MODULES_PER_DRIVE = 4


class BrokenRule(Error):
    """`step` counts from 1, and is 0 for the shape that the plan starts from."""

    def __init__(self, rule: int, step: int, modules: Iterable[int], reason: str) -> None:
        where = f"Step {step}" if step else "The start"
        super().__init__(f"{where} breaks rule {rule}: {reason}.")
        self.rule = rule
        self.step = step
        self.modules = tuple(modules)
        self.reason = reason

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.rule, self.step, self.modules, self.reason)


@dataclass(frozen=True)
class DrivingLink:
    """A link whose two arms make a move: from short to long if it `extends`, or else back."""

    mover: int
    still: int
    extends: bool

    @property
    def link(self) -> Link:
        return _link(self.mover, self.still)


@dataclass(frozen=True)
class Group:
    """Moving modules that are linked to each other."""

    modules: tuple[int, ...]
    by: Cell
    drives: tuple[DrivingLink, ...]


@dataclass(frozen=True)
class Stage:
    """What one step does. `before` and `after` give every module's cell."""

    number: int
    before: tuple[Cell, ...]
    after: tuple[Cell, ...]
    latch: tuple[Link, ...]
    release: tuple[Link, ...]
    links_after_latch: frozenset[Link]
    links_after_release: frozenset[Link]
    groups: tuple[Group, ...]
    ground: Ground
    kg: Mapping[int, float]
    """What modules carry."""

    @property
    def links_before(self) -> frozenset[Link]:
        return self.links_after_latch.difference(self.latch)

    @property
    def movers(self) -> frozenset[int]:
        return frozenset(module for group in self.groups for module in group.modules)

    def slides(self, group: Group) -> bool:
        """Whether it would rub on the ground."""
        cells = (cells[module] for module in group.modules for cells in (self.before, self.after))
        return not group.by[2] and any(map(self.ground.bears, cells))

    def in_the_way(self, module: int, face: int) -> str:
        """What would collide with a thing that fills the cell beyond this face, if anything."""
        first, last = (neighbours(cells[module])[face] for cells in (self.before, self.after))
        if self.ground.buries(last):
            return "the ground"
        way = plus(last, first, -1)
        for other, (was, now) in enumerate(zip(self.before, self.after, strict=True)):
            if (was in (first, last) or now in (first, last)) and (
                was == first or plus(now, was, -1) != way
            ):
                return _name(other)
        for link in sorted(self.links_after_latch):
            mids = [_middle(cells[link[0]], cells[link[1]]) for cells in (self.before, self.after)]
            along = mids[0] and mids[1] and plus(mids[1], mids[0], -1) == way
            kept = link in self.links_after_release
            if mids[0] == first or (kept and not along and (first in mids or last in mids)):
                return _name(link)
        return ""


def replay(plan: Plan) -> Iterator[Stage]:
    """Each step in turn. Raises BrokenRule on reaching one that breaks any of rules 1 to 5.

    A fault in the start shape is raised by this call itself.
    """
    robot = _Robot(plan)
    return map(robot.take, plan.steps)


def kg_of(plan: Plan) -> dict[int, float]:
    return {m: plan.loads[cell] for m, cell in enumerate(plan.modules) if cell in plan.loads}


def _middle(first: Cell, second: Cell) -> Cell | None:
    """The cell that a long link fills."""
    (x, y, z), (x2, y2, z2) = first, second
    if abs(x - x2) + abs(y - y2) + abs(z - z2) == 1:
        return None
    return (x + x2) // 2, (y + y2) // 2, (z + z2) // 2


def _link(first: int, second: int) -> Link:
    return (first, second) if first < second else (second, first)


def _name(thing: int | Link) -> str:
    if isinstance(thing, int):
        return f"module {thing}"
    return f"the link of modules {thing[0]} and {thing[1]}"


class _Robot:
    def __init__(self, plan: Plan) -> None:
        self.number = 0
        self.cells = list(plan.modules)
        self.ground, self.kg, self.fixed = Ground(plan.ground), kg_of(plan), set(plan.fixed)
        self.links: set[Link] = set()
        self.linked: list[set[int]] = [set() for _ in self.cells]
        self.space: dict[Cell, int | Link] = {}  # modules, and the middles of long links
        for module, cell in enumerate(self.cells):
            self._fill(cell, module)
        self.on_floor = {m for m, cell in enumerate(self.cells) if self.ground.bears(cell)}
        self._latch(plan.links)
        for module in self.kg:
            if (thing := self.space.get(neighbours(self.cells[module])[UP])) is not None:
                self._broken(
                    2, [module], f"the load on module {module} collides with {_name(thing)}"
                )
        reached = self._reach(0, range(len(self.cells)))
        if len(reached) < len(self.cells):
            self._adrift(reached)

    def take(self, step: Step) -> Stage:
        self.number += 1
        before = tuple(self.cells)
        latch = self._latch(step.latch)
        most = frozenset(self.links)
        release = self._release(step.release)
        by = self._directions(step)
        groups = self._groups(by)
        self._move(by)
        self._check_drive(groups, by)
        fewest = most.difference(release)
        changes = latch, release, most, fewest, groups
        stage = Stage(self.number, before, tuple(self.cells), *changes, self.ground, self.kg)
        self._check_loads(stage)
        return stage

    def _check_loads(self, stage: Stage) -> None:
        ways: dict[Cell, Cell] = {}  # of the loads that use each cell
        for module in self.kg:
            first, last = (neighbours(cells[module])[UP] for cells in (stage.before, stage.after))
            way = plus(last, first, -1)
            met = any(ways.setdefault(cell, way) != way for cell in (first, last))
            if thing := stage.in_the_way(module, UP) or "another load" * met:
                self._broken(2, [module], f"the load on module {module} collides with {thing}")

    def _broken(self, rule: int, modules: Iterable[int], reason: str) -> NoReturn:
        raise BrokenRule(rule, self.number, modules, reason)

    def _middle(self, link: Link) -> Cell | None:
        return _middle(self.cells[link[0]], self.cells[link[1]])

    def _fill(self, cell: Cell, thing: int | Link) -> None:
        if self.ground.buries(cell):
            where = "inside the ground" if self.ground.height(cell) else "below the floor"
            modules = [thing] if isinstance(thing, int) else thing
            self._broken(2, modules, f"{_name(thing)} is {where}, at {cell}")
        if self.space.setdefault(cell, thing) != thing:
            self._collide(cell, thing, self.space[cell])

    def _collide(self, cell: Cell, *things: int | Link) -> NoReturn:
        modules = {m for thing in things for m in ((thing,) if isinstance(thing, int) else thing)}
        self._broken(2, sorted(modules), f"{' and '.join(map(_name, things))} collide at {cell}")

    def _latch(self, pairs: Iterable[Link]) -> tuple[Link, ...]:
        new = tuple(k for k in dict.fromkeys(_link(*pair) for pair in pairs) if k not in self.links)
        for link in new:
            first, second = (self.cells[module] for module in link)
            apart = sorted(abs(a - b) for a, b in zip(first, second, strict=True))
            if apart not in ([0, 0, 1], [0, 0, 2]):
                self._broken(
                    1,
                    link,
                    f"modules {link[0]} at {first} and {link[1]} at {second} cannot be linked, "
                    "as they are not one or two cells apart on one axis",
                )
        for link in new:
            if middle := self._middle(link):
                self._fill(middle, link)
            self.links.add(link)
            self.linked[link[0]].add(link[1])
            self.linked[link[1]].add(link[0])
        return new

    def _release(self, pairs: Iterable[Link]) -> tuple[Link, ...]:
        gone = tuple(dict.fromkeys(_link(*pair) for pair in pairs))
        for link in gone:
            if link not in self.links:
                self._broken(1, link, f"modules {link[0]} and {link[1]} have no link to release")
            if middle := self._middle(link):
                del self.space[middle]
            self.links.remove(link)
            self.linked[link[0]].remove(link[1])
            self.linked[link[1]].remove(link[0])
        # The robot was whole, so it still is if there is a way round each released link.
        for first, second in gone:
            reached = self._reach(first, [second])
            if second not in reached:
                self._adrift(reached)
        return gone

    def _reach(self, first: int, wanted: Iterable[int]) -> set[int]:
        """Modules linked to `first`, nearest first, until all the wanted ones are among them."""
        reached, waiting = {first}, deque([first])
        missing = set(wanted) - reached
        while waiting and missing:
            new = self.linked[waiting.popleft()] - reached
            reached |= new
            missing -= new
            waiting.extend(new)
        return reached

    def _adrift(self, part: set[int]) -> NoReturn:
        others = set(range(len(self.cells))) - part
        loose = sorted(part if len(part) < len(others) else others)
        self._broken(3, loose, f"no link joins {listed(loose)} to the rest")

    def _directions(self, step: Step) -> dict[int, Cell]:
        by: dict[int, Cell] = {}
        for move in step.move:
            if sorted(map(abs, move.by)) != [0, 0, 1]:
                reason = (
                    f"the move of {listed(move.modules)} by {move.by} is not one cell on an axis"
                )
                self._broken(4, move.modules, reason)
            for module in move.modules:
                if module in by:
                    self._broken(4, [module], f"module {module} is moved twice")
                if self.cells[module] in self.fixed:
                    self._broken(4, [module], f"module {module} is moved, but is fixed")
                by[module] = move.by
        return by

    def _groups(self, by: dict[int, Cell]) -> tuple[Group, ...]:
        groups = []
        seen: set[int] = set()
        for first in by:
            if first in seen:
                continue
            seen.add(first)
            members, drives = [first], []
            for mover in members:
                for other in sorted(self.linked[mover]):
                    if by.get(other) != by[mover]:
                        drives.append(self._drive(mover, other, by))
                    elif other not in seen:
                        seen.add(other)
                        members.append(other)
            groups.append(Group(tuple(sorted(members)), by[first], tuple(drives)))
        return tuple(groups)

    def _drive(self, mover: int, other: int, by: dict[int, Cell]) -> DrivingLink:
        way, here, there = by[mover], self.cells[mover], self.cells[other]
        if other not in by and plus(there, way) == here:
            return DrivingLink(mover, other, extends=True)
        if other not in by and plus(here, way, 2) == there:
            return DrivingLink(mover, other, extends=False)
        does = f"moves by {by[other]}" if other in by else "stays"
        self._broken(
            4,
            _link(mover, other),
            f"module {mover} moves by {way} while module {other} {does}, and their link cannot "
            "drive that. Release it first",
        )

    def _move(self, by: dict[int, Cell]) -> None:
        links = sorted({_link(mover, other) for mover in by for other in self.linked[mover]})
        leaving = {self.cells[mover]: (mover, way) for mover, way in by.items()}
        things: dict[Cell, tuple[int | Link, Cell]] = dict(leaving.items())
        for link in links:
            if middle := self._middle(link):
                things[middle] = link, by.get(link[0]) or by[link[1]]
        for cell, (thing, way) in things.items():
            # A cell may be entered while it is being left, but only in the same direction.
            ahead = plus(cell, way)
            contracts = isinstance(thing, tuple) and not (thing[0] in by and thing[1] in by)
            if not contracts and ahead in things and things[ahead][1] != way:
                self._collide(ahead, thing, things[ahead][0])
        for cell in things:
            del self.space[cell]
        for mover, way in by.items():
            self.cells[mover] = plus(self.cells[mover], way)
            self._fill(self.cells[mover], mover)
        for link in links:
            if middle := self._middle(link):
                self._fill(middle, link)

    def _check_drive(self, groups: tuple[Group, ...], by: dict[int, Cell]) -> None:
        for group in groups:
            if len(group.modules) > MODULES_PER_DRIVE * len(group.drives):
                count = len(group.drives)
                self._broken(
                    5,
                    group.modules,
                    f"the group of {listed(group.modules)} has {counted(count, 'driving link')}, "
                    f"and each can move {MODULES_PER_DRIVE} modules",
                )
        self.on_floor.difference_update(by)
        if by and not self.on_floor:
            self._broken(5, sorted(by), "no still module stands on the floor")
        self.on_floor.update(mover for mover in by if self.ground.bears(self.cells[mover]))


def listed(modules: Iterable[int]) -> str:
    """Names a few modules, and counts the others."""
    names = [str(module) for module in modules]
    if len(names) == 1:
        return f"module {names[0]}"
    if len(names) > 8:
        return f"modules {', '.join(names[:6])} and {len(names) - 6} more"
    return f"modules {', '.join(names[:-1])} and {names[-1]}"
