"""Gets a robot ready for a plan's first step, or for the step at which a run stopped."""

import math
from collections.abc import Collection

from telecube._model.lattice import Cell, cell_text, neighbours, plus
from telecube.errors import Error
from telecube.reconfigure.judge.replay import Stage, replay
from telecube.reconfigure.plan import Link, Plan
from telecube.reconfigure.run import _joints
from telecube.reconfigure.run.crew import Crew
from telecube.reconfigure.run.stock import home_in_place, stock_of
from telecube_shared.protocol import messages

_SLACK_MM = 1.2  # by which a link may be off the length that the plan gives it


def as_scanned(cells: tuple[Cell, ...], origin: Cell) -> list[Cell]:
    return [plus(cell, origin, -1) for cell in cells]


def rename(crew: Crew, cells: tuple[Cell, ...]) -> None:
    """Messages name a module as a scan would."""
    scanned = as_scanned(cells, cells[crew.modules.index(crew.root)])
    for module, cell in zip(crew.modules, scanned, strict=True):
        crew.root.robot.move_to(module.peer, cell)


def enter(crew: Crew, cells: tuple[Cell, ...], links: Collection[Link]) -> None:
    """Takes it that the robot has these cells and links."""
    crew.note_dark(links)
    rename(crew, cells)
    crew.route_by(crew.joints(cells, links))


def clear(crew: Crew) -> None:
    crew.link.pause(0.1)  # for the arms to come to rest
    crew.link.call_all((module.peer, messages.CLEAR, b"") for module in crew.live.values())
    crew.read_places()


def prepare(crew: Crew, plan: Plan) -> None:
    """Leaves the plan's first links latched and proven, and every other arm right in."""
    cells = plan.modules
    at = {cell: index for index, cell in enumerate(cells)}
    facing: set[Link] = set()
    for index, cell in enumerate(cells):
        for face, beside in enumerate(neighbours(cell)):
            # Long links that the plan lacks show by their arms, or by seeing each other.
            other = at.get(beside, at.get(neighbours(beside)[face]))
            if other is not None and (
                beside in at
                or (crew.places_mm.get((index, face)) or 0) > crew.spec["arm.stroke_mm"] / 2
                or crew.sees((index, face), other)
            ):
                facing.add((min(index, other), max(index, other)))
    stock = stock_of(crew, cells, plan.links, facing)
    for link in stock.in_mid_move():
        raise _off(crew, link, stock.lengths_mm[link], "that the plan starts from")
    latched = stock.lengths_mm.keys()
    _joints.latch(crew, cells, set(plan.links) - latched, {*plan.links, *latched})
    spare = [
        j for j in crew.joints(cells, facing.difference(plan.links)) if not crew.damage.kept(j)
    ]
    _joints.part(crew, cells, spare, plan.links)


def catch_up(crew: Crew, stage: Stage, phase: str) -> None:
    """Homes what has lost its place. The step then goes on from wherever its arms are."""
    links = stage.links_before if phase == "latch" else stage.links_after_release
    facing = {"latch": stage.latch, "release": stage.release}.get(phase, ())
    moving = {drive.link for g in stage.groups for drive in g.drives if phase == "move"}
    home_in_place(
        crew, [stage.before, stage.after] if moving else [stage.before], links, facing, moving
    )
    for joint in crew.joints(stage.before, links - moving):
        length_mm = crew.length_mm(joint)
        if length_mm is not None and abs(length_mm - 2 * joint.mm) > _SLACK_MM:
            raise _off(crew, joint.link, length_mm, "that the journal tells of")


def home_long_links(crew: Crew, plan: Plan) -> None:
    """At the end of a plan."""
    cells, links = plan.modules, frozenset(plan.links)
    for stage in replay(plan):
        cells, links = stage.after, stage.links_after_release
    long = [(a, b) for a, b in links if math.dist(cells[a], cells[b]) > 1]
    home_in_place(crew, [cells], links, moving=long)


def _off(crew: Crew, link: Link, length_mm: float, which: str) -> Error:
    one, other = (cell_text(crew.modules[index].cell) for index in link)
    return Error(
        f"The robot is not the shape {which}: the link of modules {one} and {other} is "
        f"{length_mm:.1f} mm long."
    )
