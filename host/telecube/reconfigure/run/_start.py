"""Finds which module is which: by the shape for a new run, and by the journal for an old one."""

import os
from collections.abc import Mapping
from pathlib import Path

from telecube._client import waiting
from telecube._client.handle import Handle
from telecube._client.status import read_state
from telecube._model.lattice import Cell, cell_text, plus
from telecube.errors import Error
from telecube.reconfigure.plan import Plan
from telecube.reconfigure.run.crew import Crew
from telecube.reconfigure.run.journal import Journal, digest
from telecube_shared.protocol import messages


def as_scanned(cells: tuple[Cell, ...], origin: Cell) -> list[Cell]:
    return [plus(cell, origin, -1) for cell in cells]


def begin(
    cube: Handle, plan: Plan, path: str | os.PathLike[str] | None, spec: Mapping[str, float]
) -> Crew:
    old = Journal.load(path) if path and os.path.lexists(path) else None
    survey = cube.scan()
    if old and old.step and cube.id in old.ids:
        raise Error(
            f"{path} tells of a run that stopped part of the way. Finish it with --resume, or "
            "delete the file if the robot has been rebuilt since."
        )
    if old and old.step:
        raise ValueError(f"{path} is another robot's journal. Name a new one with --journal.")
    if survey.warnings:
        raise Error(" ".join(survey.warnings))
    found = survey.modules
    wanted = as_scanned(plan.modules, plus(min(plan.modules), min(found), -1))
    if set(wanted) != set(found):
        if len(found) != len(wanted):
            why = f"it has {len(found)} module{'s' * (len(found) != 1)}, not {len(wanted)}"
        else:
            why = "no module is at " + cell_text(min(set(wanted) - set(found)))
        raise Error(
            f'The robot is not the shape that the plan starts from: {why}. See "telecube scan".'
        )
    modules = [found[cell] for cell in wanted]
    ids = [module.id for module in modules]
    journal = Journal(Path(path) if path else None, digest(plan), ids, [[None] * 6 for _ in ids])
    crew = Crew(modules, journal, spec)
    journal.save()
    for index, (module, state) in enumerate(waiting.read_states(modules).items()):
        module.raise_fault(state, range(6))
        journal.arms_mm[index] = [face.position_mm for face in state.faces]
    return crew


def take_up(cube: Handle, journal: Journal, spec: Mapping[str, float]) -> Crew:
    """Clears every fault, and gives a module that has rebooted its arms' positions back."""
    robot = cube.robot
    robot.stop()
    cube.scan()
    by_id = {m.id: m for id_, m in cube.family.items() if id_ in robot.link.routes.links}
    missing = [id_ for id_ in journal.ids if id_ not in by_id]
    if missing:
        raise Error(
            f"{len(missing)} of the journal's {len(journal.ids)} modules cannot be found, such as "
            f"{missing[0]}. Check that this is the same robot, and its power and IR."
        )
    crew = Crew([by_id[id_] for id_ in journal.ids], journal, spec)
    robot.link.call_all((module.peer, messages.CLEAR, b"") for module in crew.modules)
    remembered = {}
    for index, state in enumerate(waiting.read_states(crew.modules).values()):
        for face, own in enumerate(state.faces):
            mm = journal[index, face]
            if own.position_mm is not None or not journal.step:
                journal[index, face] = own.position_mm
            elif mm is not None:
                remembered[index, face] = mm
    crew.place(remembered)
    return crew


def note_positions(crew: Crew) -> None:
    """After a stop: where the arms that were moving came to rest, in case the power goes next."""
    link, journal = crew.link, crew.journal
    link.pause(0.3)
    moving = [index for index, row in enumerate(journal.arms_mm) if None in row]
    calls = {index: link.post(crew.modules[index].peer, messages.STATE) for index in moving}
    link.wait(calls.values())
    for index, call in calls.items():
        for face, own in enumerate(read_state(call.reply).faces if call.reply else ()):
            if journal[index, face] is None and own.activity == "idle":
                journal[index, face] = own.position_mm
    journal.save()


def recover(crew: Crew) -> None:
    """After a stall that the run will deal with itself."""
    note_positions(crew)
    crew.link.call_all((module.peer, messages.CLEAR, b"") for module in crew.modules)
