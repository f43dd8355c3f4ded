"""Works out which part has failed for good, and what that leaves of its module."""

from telecube._client import sentences, waiting
from telecube._model.lattice import DOCKED_MM, DOWN, Cell, cell_text
from telecube._wording import REPLAN, amend, explain, explanation
from telecube.errors import Error, Fault, LinkError
from telecube.reconfigure.judge.marks import EVERY_FACE, Mark, link_arms
from telecube.reconfigure.judge.replay import Stage, replay
from telecube.reconfigure.judge.stance import Stance
from telecube.reconfigure.plan import Plan
from telecube.reconfigure.run._muster import DEAD
from telecube.reconfigure.run.arms import ArmKey, arms_of
from telecube.reconfigure.run.crew import Crew
from telecube.reconfigure.run.journal import Journal
from telecube.reconfigure.run.stock import Stock
from telecube_shared.faces import FACES

_OF_ARM = {"stall", "jammed", "hall", "runaway", "deadline", "driver", "no_stop", "false_home"}
_OF_LATCH = {"wire_open", "wire_slow", "wire_current", "still_latched", "not_latched"}
_CLEAR_MM = DOCKED_MM + 0.5  # an arm that is no further out keeps to its own cell
_FLAT_MM = 0.1  # and a foot, to the floor


def stage_of(journal: Journal, plan: Plan) -> Stage | None:
    return next((stage for stage in replay(plan) if stage.number == journal.step), None)


def roll_call(crew: Crew) -> list[int]:
    """The modules that have fallen silent. None, if the cabled one has."""
    cells = [module.cell for module in crew.modules]
    try:
        crew.root.scan()
    except LinkError:
        return []
    finally:
        for module, cell in zip(crew.modules, cells, strict=True):
            crew.root.robot.move_to(module.peer, cell)
    answering = crew.root.robot_modules()
    return [index for index, module in crew.live.items() if module not in answering]


def read_others(crew: Crew, silent: list[int]) -> bool:
    """Where their arms are tells of the silent ones' too. Returns whether all are homed."""
    others = {index: module for index, module in crew.live.items() if index not in silent}
    states = waiting.read_states([*others.values()])
    places_mm = {
        (index, at): face.position_mm
        for index, module in others.items()
        for at, face in enumerate(states[module].faces)
    }
    crew.places_mm |= places_mm
    return None not in places_mm.values()


def note_stock(crew: Crew, journal: Journal, stock: Stock) -> None:
    """A dead module's free arms are taken to be in, as a rule or a run leaves them."""
    linked = set(arms_of(crew.joints(stock.cells, stock.lengths_mm)))
    for index, mark in journal.broken.items():
        free = () if mark.dead else ((index, f) for f in mark.stiff if (index, f) not in linked)
        cell = stock.cells[index]
        out = (arm[1] for arm in free if not _is_in(crew, cell, arm[1], crew.stuck_mm.get(arm)))
        journal.broken[index] = mark._replace(out=frozenset(out))


def note_dead(crew: Crew, journal: Journal, plan: Plan, silent: list[int]) -> None:
    """Their arms are where the plan has them, but for any that were at work."""
    stage = stage_of(journal, plan)
    out: set[ArmKey] = set()
    if stage is None:
        latched = {end for link in plan.links for end in link_arms(plan.modules, link)}
        free = {(index, face) for index in silent for face in EVERY_FACE} - latched
        places_mm = {arm: 0.0 if journal.detour else crew.places_mm.get(arm) for arm in free}
        out = {
            (m, f) for (m, f), mm in places_mm.items() if not _is_in(crew, plan.modules[m], f, mm)
        }
    elif journal.phase == "move":
        feet = [(index, DOWN) for index in Stance(plan).toes(stage)]
        others = (crew.places_mm.get(foot) for foot in feet if foot[0] not in silent)
        out = set(feet) if any(mm is None or mm > _FLAT_MM for mm in others) else set()
    for index in silent:
        journal.broken[index] = DEAD._replace(out=frozenset(f for m, f in out if m == index))


def blamed(crew: Crew, error: Error) -> ArmKey | None:
    """The face whose arm or latch this error is about."""
    if not (isinstance(error, Fault) and error.face and error.code in _OF_ARM | _OF_LATCH):
        return None
    indices = [index for index, module in crew.live.items() if module.id == error.module_id]
    return (indices[0], FACES.index(error.face)) if indices else None


def note_broken(crew: Crew, journal: Journal, plan: Plan | None, fault: Fault, arm: ArmKey) -> None:
    """With no `plan`, it is not yet known which arms are latched."""
    index, face = arm
    old = journal.broken.get(index, Mark())
    mark = old._replace(kept=old.kept | {face})
    if fault.code in _OF_ARM:
        mark = mark._replace(stiff=old.stiff | {face})
    if fault.code in _OF_ARM and plan:
        stage, mm = stage_of(journal, plan), crew.modules[index].state().faces[face].position_mm
        cells, links = (
            (stage.before, stage.links_after_latch) if stage else (plan.modules, plan.links)
        )
        linked = any(arm in link_arms(cells, link) for link in links)
        if not (linked or _is_in(crew, cells[index], face, mm)):
            mark = mark._replace(out=old.out | {face})
    journal.broken[index] = mark


def _is_in(crew: Crew, cell: Cell, face: int, mm: float | None) -> bool:
    return mm is not None and mm <= (
        _FLAT_MM if face == DOWN and crew.ground.bears(cell) else _CLEAR_MM
    )


def told(crew: Crew, index: int) -> list[str]:
    """What is wrong with a module, in a few words for each part."""
    mark, name = crew.damage.marks[index], f"module {cell_text(crew.modules[index].cell)}"
    if mark.dead:
        return [f"{name} does not answer"]
    what = ("its latch does not switch", "its arm cannot move")
    return [f"{name} {FACES[face]}: {what[face in mark.stiff]}" for face in sorted(mark.kept)]


def needed(crew: Crew, index: int) -> Error:
    """For a broken module without which the plan cannot go on."""
    if not crew.damage.dead(index):
        return Error(explain(told(crew, index)[0] + ".", REPLAN))
    others = sum(map(crew.damage.dead, crew.damage.marks)) - 1
    what = f"module {cell_text(crew.modules[index].cell)} {sentences.SILENT}"
    what += f" Nor do {others} more." if others > 1 else " Nor does one more." * others
    return LinkError(explain(what, "check those, or " + REPLAN))


def name_dead(error: Error, crew: Crew, index: int, where: str) -> None:
    """Whatever was noticed first, this is the likely cause."""
    cause = explanation(needed(crew, index))
    amend(error, where=where, what=cause.what, remedy=cause.remedy)
    if isinstance(error, Fault) and error.code != "stopped":
        error.code, error.face, error.module_id = "partner_lost", None, crew.modules[index].id
