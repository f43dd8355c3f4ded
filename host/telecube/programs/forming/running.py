"""Gives a robot its goal, and learns later how it has done."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from telecube._client.handle import Handle, Scan
from telecube._client.module import Module, handle_of, job
from telecube._client.waiting import Progress
from telecube._model.keys import number
from telecube._model.lattice import DOWN, Cell, cell_text, plus
from telecube._model.spec import SpecSource, load_spec
from telecube._wording import amend
from telecube.errors import Error, Fault, LinkError
from telecube.programs.rules.running import (
    FORM_NAME,
    RESUME_NAME,
    RuleReport,
    launch,
    reports_of,
    require_firmware,
)
from telecube_shared.protocol import messages

if TYPE_CHECKING:
    from telecube.shapes.reader import Source

_NAMES = (FORM_NAME, RESUME_NAME)
_LOOK_S = 20.0
_TRIES = 4  # a module may move out of reach while it is asked
_CAUSES = {
    "no_neighbour": "lost IR contact with its neighbour. Clear what blocks it.",
    "partner_lost": "lost contact with another module of its move. Check their IR.",
    "not_latched": "did not latch. Check that the faces are in line and clean.",
    "still_latched": "did not let go. Check both latches, and that the arm is free.",
    "no_stop": "found no hard stop where a docked arm has one. Check what blocks it.",
}


@dataclass(frozen=True)
class Forming:
    """How the latest `form` does."""

    state: str  # none, forming, formed or stopped
    blocks: int
    placed: int  # blocks that are where they will stay
    moving: int  # blocks on their way from one column to the next
    cause: str  # why it stopped
    cells: list[Cell] = field(repr=False)  # of the modules, as a scan gives them


@job
def form(
    cube: Module, goal: "Source", *, spec: SpecSource = None, progress: Progress = None
) -> None:
    """Gives every module the goal, a shape as for `make_plan`. They then build it by themselves.

    A start or goal that is not made of blocks, or has an overhang, raises ValueError before
    anything moves. After a fault, it first waits for the blocks in mid-move to land.
    """
    from telecube.programs.forming import _mend
    from telecube.programs.forming import goal as goals
    from telecube.shapes import load_shape

    hardware, cells = load_spec(spec), load_shape(goal)
    last = goals.heights_of(cells, "goal")
    goals.check_stands(cells, hardware)
    root = handle_of(cube).root
    scan, reports = _look(root)
    goals.check_counts(len(scan.modules), len(cells))
    state = _judge(scan, reports).state
    if state == "forming":
        raise Error('The robot is still forming. "telecube stop" stops it.')
    if state == "stopped":
        scan = _recover(root, hardware)
    for faults in _faults(list(reports)).values():
        raise faults[0]

    if scan.ambiguous or scan.turned:
        raise Error(" ".join(scan.warnings))
    corner = tuple(min(values) for values in zip(*scan.modules, strict=True))
    modules = {plus(cell, corner, -1): m for cell, m in scan.modules.items()}  # type: ignore[arg-type]
    first = goals.heights_of(modules, "robot")
    feet = [m.hello.neighbours[DOWN].position_mm for cell, m in modules.items() if not cell[2]]
    if any(mm is None or mm > 0.1 for mm in feet):
        goals.check_feet(first, hardware)
    placed = goals.place(first, last)
    leader = modules[2 * placed.root[0], 2 * placed.root[1], 0]
    rule = goals.rule_for(placed, leader.id, len(feet), hardware)
    require_firmware(rule, list(modules.values()))  # before an arm moves
    _mend.make_plain(list(modules.values()))
    launch(rule, list(modules.values()), True, progress)


def _recover(root: Handle, spec: Mapping[str, float]) -> Scan:
    """Clears the faults, and finishes the hops that were under way."""
    from telecube.programs.forming import _mend

    root.robot.stop()  # the others work on until they need a module that has restarted
    reports = _look(root)[1]
    modules, hops = list(reports), _mend.hops_in(reports)
    for module, faults in _faults(modules).items():
        module.call(messages.CLEAR)
        for fault in faults:
            if fault.face and not hops:  # a jam may have been taken for its stop
                module.place(fault.face, None)
    if not hops:
        return root.scan()
    restarted = [module for module, report in reports.items() if report.name not in _NAMES]
    launch(_mend.take_up(hops, restarted, spec), modules, True, None)
    while True:
        root.sleep(_LOOK_S)
        scan, reports = _look(root)
        states = {report.state for report in reports.values()}
        if states == {"finished"} and not _mend.hops_in(reports):
            return scan
        if not states <= {"running", "finished"}:
            raise Error(f"It stopped again: {_judge(scan, reports).cause}")


@job
def read_form(cube: Module) -> Forming:
    """How the robot does with its goal, or what stopped it. It changes nothing."""
    return _judge(*_look(handle_of(cube).root))


@job
def watch_form(
    cube: Module, seconds: float = math.inf, *, show: Callable[[Forming], object] | None = None
) -> Forming:
    """Waits so long, or until the robot is no longer forming. `show` is given each look."""
    root = handle_of(cube).root
    seconds = seconds if seconds == math.inf else number("seconds", seconds, 0, 1e9, "s")
    end_s = root.link.port.now_s() + seconds
    while True:
        now = read_form(cube)
        if show:
            show(now)
        left_s = end_s - root.link.port.now_s()
        if now.state != "forming" or left_s <= 0:
            return now
        root.sleep(min(left_s, max(_LOOK_S, now.blocks * 4)))  # a look takes time, and IR


def _look(root: Handle) -> tuple[Scan, dict[Handle, RuleReport]]:
    for tries in range(1, _TRIES + 1):
        try:
            scan = root.scan()
            reports = reports_of(list(scan.modules.values()))
            if len(reports) >= len(root.family) or tries == _TRIES:
                break
        except (LinkError, Fault):
            if tries == _TRIES:
                raise
    return scan, reports


def _faults(modules: list[Handle]) -> dict[Handle, list[Fault]]:
    found = {module: module.status_and_faults()[1] for module in modules}
    return {module: faults for module, faults in found.items() if faults}


def _judge(scan: Scan, reports: dict[Handle, RuleReport]) -> Forming:
    ours = [report for report in reports.values() if report.name in _NAMES]
    states = {report.state if report.name in _NAMES else "none" for report in reports.values()}
    hops = {note[0] for report in ours if (note := report.values.get("hop"))}
    if not ours:
        state = "none"
    elif all(report.state == "finished" and report.name == FORM_NAME for report in ours):
        state = "formed"
    elif "running" in states and states <= {"ready", "running", "finished"}:
        state = "forming"
    else:
        state = "stopped"
    placed = sum(report.values.get("placed", 0) for report in ours)
    cause = _cause(reports) if state == "stopped" else ""
    return Forming(state, len(reports) // 8, placed, len(hops), cause, sorted(scan.modules))


def _cause(reports: dict[Handle, RuleReport]) -> str:
    """One fault brings on others, so this gives the likeliest to have been first."""
    for module, report in reports.items():
        if report.name not in _NAMES:
            return f"module {cell_text(module.cell)} restarted. Check its power."
    failed = [module for module, report in reports.items() if report.state == "failed"]
    faulty = _faults(list(reports))
    for faults in faulty.values():
        for fault in faults:
            if fault.code not in ("rule_failed", "partner_lost"):
                return str(amend(fault, then=""))
    for module in sorted(failed, key=lambda module: "Fault: module" in reports[module].traceback):
        label, last = f"module {cell_text(module.cell)}", reports[module].traceback.splitlines()[-1]
        if (found := re.fullmatch(r"Fault: (\w+): (\w+)", last)) and found[2] in _CAUSES:
            face = "" if found[1] == "module" else f" {found[1]}"
            return f"{label}{face}: {_CAUSES[found[2]]}"
        return f"{label}: {last}."
    for module, faults in faulty.items():  # its stop may end every rule before one fails
        if any(fault.code == "partner_lost" for fault in faults):
            return f"module {cell_text(module.cell)} {_CAUSES['partner_lost']}"
    return "it was told to stop."
