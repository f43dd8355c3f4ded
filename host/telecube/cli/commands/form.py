import dataclasses
from collections import Counter
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from telecube._client.ports import simulated_shape
from telecube._io.destination import require_writable
from telecube._model.lattice import Cell
from telecube.cli.output import Json, note, progress, report
from telecube.cli.target import (
    PhysicsOption,
    PlantOption,
    PortOption,
    SceneOption,
    SeedOption,
    SpecOption,
    TraceOption,
    broke,
    forgets,
    opened,
    plant_of,
    require_ideal,
)

if TYPE_CHECKING:
    from telecube import Module
    from telecube.programs import BareRun, Forming

PANEL = "Many modules"


def command(
    goal: Annotated[
        str | None,
        typer.Argument(
            help="A box of modules such as 10x2x6, or a shape file. Without it, shows how the "
            "robot is doing.",
            metavar="[GOAL]",
        ),
    ] = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Follow it until the robot has formed or stopped.")
    ] = False,
    start: Annotated[
        str | None,
        typer.Option(
            "--from", help="For sim:// and --bare: the first shape. By default a flat slab."
        ),
    ] = None,
    blocks: Annotated[
        bool, typer.Option("--blocks", help="Each cell of a file is a block of 2x2x2 modules.")
    ] = False,
    bare: Annotated[
        bool, typer.Option("--bare", help="Try it on ideal modules, which is quick. Needs no port.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="With --bare: save the moves as a plan.")
    ] = None,
    spec: SpecOption = None,
    port: PortOption = None,
    physics: PhysicsOption = "lattice",
    scene: SceneOption = None,
    plant: PlantOption = None,
    seed: SeedOption = 0,
    trace: TraceOption = None,
    as_json: Json = False,
) -> None:
    """Send the modules a goal. They build it by themselves, so the cable can then be pulled.

    Both shapes must be made of 2x2x2 blocks, with no overhang. After a fault or a power cut,
    the same command goes on from where the robot stopped. The exit status is 1 if it has
    stopped.

    Example: `telecube form 2x2x4 --port sim:// --watch`
    """
    from telecube import programs
    from telecube.programs.forming.goal import heights_of
    from telecube.reconfigure.planner.blocks import default_start
    from telecube.shapes import load_shape

    if goal is None and (bare or forgets(port)):
        raise ValueError('Name a goal, as in "telecube form 2x2x4".')
    if start and not (bare or simulated_shape(port) == ""):
        raise ValueError("--from is for --port sim:// and --bare. A robot starts as it stands.")
    if output and not bare:
        raise ValueError("Only --bare can save the moves. Add it, or leave out --output.")
    if bare:
        require_ideal(plant, physics, scene)
    changes = plant_of(plant)
    first = last = None
    if goal is not None:
        load = partial(load_shape, blocks=blocks)
        last = load(goal)
        heights_of(last, "goal")  # a mistake is told before a port is opened
        first = load(start) if start else default_start(last)
    if bare:
        assert first and last
        if output:
            require_writable(output, goal, start, spec, trace)
        _tell(programs.try_form(first, last, spec=spec, seed=seed, trace=trace), output, as_json)
        return
    with opened(
        port,
        physics=physics,
        scene=scene,
        start=first,
        spec=spec,
        plant=changes,
        seed=seed,
        trace=trace,
    ) as cube:
        if last:
            with progress("Sending") as show:
                programs.form(cube, last, spec=spec, progress=show)
        found = _follow(cube, watch) if watch or forgets(port) else programs.read_form(cube)
        broken = broke(cube)
    report(as_json, dataclasses.asdict(found), _text(found))
    if broken or found.state == "stopped":
        raise typer.Exit(1)


def _follow(cube: "Module", aloud: bool) -> "Forming":
    from telecube import programs

    shown = ""

    def show(now: "Forming") -> None:
        nonlocal shown
        text = f"{_tally(now)}\n{_plan_view(now.cells)}\n"
        if aloud and text != shown:
            note(shown := text)

    return programs.watch_form(cube, show=show)


def _plan_view(cells: list[Cell]) -> str:
    """From above, with north at the top: how many modules stand on each cell."""
    stacks = Counter(cell[:2] for cell in cells)
    xs, ys = (range(min(values), max(values) + 1) for values in zip(*stacks, strict=True))
    return "\n".join("".join(f"{stacks[x, y] or '.':>3}" for x in xs) for y in reversed(ys))


def _tally(now: "Forming") -> str:
    return f"{now.placed} of {now.blocks} blocks in place, {now.moving} on the move"


def _text(now: "Forming") -> str:
    return {
        "none": 'The robot has no goal. Give it one, as in "telecube form 2x2x4".',
        "forming": f"Forming: {_tally(now)}. The cable can be pulled.",
        "formed": f"Formed: {now.blocks} of {now.blocks} blocks are in place.",
        "stopped": f"Stopped with {now.placed} of {now.blocks} blocks in place: {now.cause}\n"
        'To go on, run "telecube form" with the goal again. Do not home or move anything first.',
    }[now.state]


def _tell(run: "BareRun", output: Path | None, as_json: bool) -> None:
    moves = sum(len(move.modules) for step in run.plan.steps for move in step.move)
    formed = all(one.state == "finished" for one in run.reports.values())
    if output:
        run.plan.save(output)
    document = {
        "state": "formed" if formed else "stopped",
        "robot_time_s": run.time_s,
        "moves": moves,
        "messages": run.messages,
        "most_at_once": run.most_at_once,
    }
    text = (
        f"{'Formed' if formed else 'Stopped'} after {moves:,} moves and {run.messages:,} messages, "
        f"in about {run.time_s / 60:.0f} min. Most blocks moving at once: {run.most_at_once}."
    )
    report(as_json, document, text)
    if not formed:
        raise typer.Exit(1)
