"""What sets a module apart from the others: a load, a tether, or parts that have failed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from telecube._model.graph import pieces_of
from telecube._model.lattice import UP, Cell
from telecube.reconfigure.judge.replay import Stage, kg_of, replay
from telecube.reconfigure.plan import PHASES, Link, Plan

Faces = frozenset[int]
EVERY_FACE = frozenset(range(6))


class Mark(NamedTuple):
    kg: float = 0.0
    fixed: bool = False
    kept: Faces = frozenset()
    """Faces that can neither latch nor release."""
    stiff: Faces = frozenset()
    """Those of them whose arms cannot move either."""
    out: Faces = frozenset()
    """Those of them whose arms may fill the cell beyond."""

    @property
    def dead(self) -> bool:
        return self.stiff == EVERY_FACE

    @property
    def filled(self) -> Faces:
        return self.out | {UP} if self.kg else self.out


Marks = Mapping[int, Mark]
"""By module."""


def marks_of(plan: Plan, broken: Marks) -> dict[int, Mark]:
    """Adds the plan's loads and fixed modules to what is `broken`."""
    kg, fixed = kg_of(plan), set(plan.fixed)
    return {
        module: broken.get(module, Mark())._replace(kg=kg.get(module, 0.0), fixed=cell in fixed)
        for module, cell in enumerate(plan.modules)
        if module in broken or module in kg or cell in fixed
    }


def link_arms(cells: Sequence[Cell], link: Link) -> list[tuple[int, int]]:
    """A link's two modules, each with its face."""
    lower, upper = sorted(link, key=cells.__getitem__)
    axis = next(axis for axis in range(3) if cells[lower][axis] != cells[upper][axis])
    return [(lower, 2 * axis), (upper, 2 * axis + 1)]


def first_need(plan: Plan, broken: Marks, done: tuple[int, int] = (0, 0)) -> tuple[int, int] | None:
    """The first step that these broken parts rule out, and the module that it needs.

    `done` is the step and the phase from which on to look.
    """
    for stage in replay(plan) if broken else ():
        for index, phase in enumerate(PHASES):
            if (stage.number, index) >= done and (needed := _needed(stage, phase, broken)):
                return stage.number, needed[0]
    return None


def _all_hear(stage: Stage, broken: Marks) -> bool:
    """Whether the modules that live stay joined without the dead, which pass no message on."""
    dead = {module for module, mark in broken.items() if mark.dead}
    links = [*filter(dead.isdisjoint, stage.links_after_release)]
    return len(set(pieces_of(len(stage.before), links))) == 1 + len(dead)


def _needed(stage: Stage, phase: str, broken: Marks) -> list[int]:
    driving = [drive.link for group in stage.groups for drive in group.drives]
    links = {"latch": stage.latch, "release": stage.release, "move": driving}[phase]
    used = [arm for link in links for arm in link_arms(stage.before, link) if arm[0] in broken]
    needed = [
        m for m, face in used if face in (broken[m].stiff if phase == "move" else broken[m].kept)
    ]
    out = [(module, face) for module, mark in broken.items() for face in mark.out]
    if phase == "release" and stage.release and not _all_hear(stage, broken):
        needed += [module for module, mark in broken.items() if mark.dead]
    return needed + [module for module, face in out if stage.in_the_way(module, face)]
