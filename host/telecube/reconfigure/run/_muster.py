"""Finds out which of a robot's modules is which of a plan's."""

import math
import os
from collections.abc import Mapping
from pathlib import Path

from telecube._client import survey
from telecube._client.handle import Handle
from telecube._client.parcels import require_no_hops
from telecube._client.peers import Peer
from telecube._model.ground import Ground
from telecube._model.lattice import Cell, cell_text, plus
from telecube._wording import SCAN, counted, either, explain, option
from telecube.errors import Error
from telecube.reconfigure.judge.marks import EVERY_FACE, Mark
from telecube.reconfigure.judge.replay import kg_of
from telecube.reconfigure.plan import Plan
from telecube.reconfigure.run._start import as_scanned
from telecube.reconfigure.run.crew import Crew
from telecube.reconfigure.run.journal import Journal, digest
from telecube.reconfigure.run.stock import measured_scan

DEAD = Mark(kept=EVERY_FACE, stiff=EVERY_FACE)
_MOST_SILENT = 1 / 4  # of the modules. With more, it is likelier to be another robot


def begin(
    cube: Handle,
    plan: Plan,
    path: str | os.PathLike[str] | None,
    spec: Mapping[str, float],
    replan: bool,
) -> tuple[Crew, Journal, bool]:
    """By the shape. Also says whether that is the plan's start: with `replan`, it need not be."""
    old = Journal.load(path) if path and os.path.lexists(path) else None
    scan = cube.scan()
    if replan and len(cube.robot_modules()) < len(plan.modules):
        cube.robot.stop()  # a rule may be waiting for a module that has died
    reports = require_no_hops(cube.robot_modules())
    if old and old.begun and cube.id in old.ids:
        remedy = "finish it with " + option("resume", True)
        remedy += ", or delete the file if the robot has been rebuilt since"
        raise Error(explain(f"{path} tells of a run that stopped part of the way.", remedy))
    if old and old.begun:
        remedy = "name a new one with " + either("journal=", "--journal")
        raise ValueError(explain(f"{path} is another robot's journal.", remedy))
    if any(report.together and report.state == "running" for report in reports):
        cube.robot.stop()  # or the rule and the run would work the same joints
    long = any(math.dist(plan.modules[a], plan.modules[b]) > 1 for a, b in plan.links)
    if long and scan.assumed_short and len(cube.robot_modules()) == len(plan.modules):
        scan = measured_scan(Crew(cube.robot_modules(), spec))
    cells = None if scan.warnings else _as_planned(plan, scan.modules, holes=replan)
    at_start = cells is not None
    if cells is None and replan and not (plan.ground or plan.loads or plan.fixed):
        hellos = {cell: module.hello for cell, module in scan.modules.items()}
        modules = [
            *cube.robot_modules(),
            *(_silent(cube, c) for c in sorted(survey.unseen(hellos))),
        ]
    else:
        modules = [scan.modules.get(cell) or _silent(cube, cell) for cell in cells or ()]
    if len(modules) != len(plan.modules):
        raise Error(" ".join(scan.warnings)) if scan.warnings else _unlike(plan, scan.modules)
    journal = Journal(Path(path) if path else None, digest(plan), [m.id for m in modules])
    crew = _crew(modules, plan, journal, spec)
    if at_start:  # otherwise there is nothing to resume until stock has been taken
        journal.save()
    return crew, journal, at_start


def take_up(cube: Handle, plan: Plan, journal: Journal, spec: Mapping[str, float]) -> Crew:
    """By the journal."""
    cube.scan()
    require_no_hops(cube.robot_modules())
    cube.robot.stop()
    by_id = {module.id: module for module in cube.robot_modules()}
    missing = [id_ for id_ in journal.ids if id_ not in by_id]
    if missing and (cube.id not in journal.ids or len(missing) > _MOST_SILENT * len(journal.ids)):
        raise Error(
            explain(
                f"{len(missing)} of the journal's {len(journal.ids)} modules cannot be found, "
                f"such as {missing[0]}.",
                "check that this is the same robot, and its power and IR",
            )
        )
    if cube.id not in journal.ids:
        raise Error(f"The cabled module, {cube.id}, is not one of the journal's.")
    for index, id_ in enumerate(journal.ids):
        if id_ in by_id and journal.broken.get(index, Mark()).dead:
            del journal.broken[index]
    known = {module.id: module for module in cube.family.values()}
    modules = [known.get(id_) or _silent(cube, (0, 0, 0), id_) for id_ in journal.ids]
    return _crew(modules, plan, journal, spec)


def _crew(modules: list[Handle], plan: Plan, journal: Journal, spec: Mapping[str, float]) -> Crew:
    """A module that is silent, and new to the journal, may have any of its arms out."""
    answering = set(modules[0].link.routes.links)
    for index, module in enumerate(modules):
        if module.peer.id not in answering and not journal.broken.get(index, Mark()).dead:
            journal.broken[index] = DEAD._replace(out=EVERY_FACE)
    return Crew(modules, spec, Ground(plan.ground), kg_of(plan), journal.broken)


def _silent(cube: Handle, cell: Cell, id_: str = "") -> Handle:
    """Stands for a module that this connection has never heard. Its id is made up if need be."""
    number = int(id_, 16) if id_ else int.from_bytes(bytes(value % 256 for value in cell), "big")
    return Handle(cube.robot, Peer(number, f"module {cell_text(cell)}", cell), {})


def _as_planned(plan: Plan, found: Mapping[Cell, Handle], holes: bool) -> list[Cell] | None:
    """The start's cells as the scan has them, if it fits in one way only."""
    if holes and 0 < len(plan.modules) - len(found) <= _MOST_SILENT * len(plan.modules):
        origins = [*plan.modules]
    else:
        origins = [plus(min(plan.modules), min(found), -1)] * (len(found) == len(plan.modules))
    fits = [cells for at in origins if found.keys() <= set(cells := as_scanned(plan.modules, at))]
    return fits[0] if len(fits) == 1 else None


def _unlike(plan: Plan, found: Mapping[Cell, Handle]) -> Error:
    wanted = as_scanned(plan.modules, plus(min(plan.modules), min(found), -1))
    remedy = SCAN + " to see its shape"
    if len(found) != len(wanted):
        why = f"it has {counted(len(found), 'module')}, not {len(wanted):,}"
        if 0 < len(wanted) - len(found) <= _MOST_SILENT * len(wanted):
            remedy += "; if the others are there but dead, add " + option("replan", True)
    else:
        why = "no module is at " + cell_text(min(set(wanted) - set(found)))
    return Error(explain(f"The robot is not the shape that the plan starts from: {why}.", remedy))
