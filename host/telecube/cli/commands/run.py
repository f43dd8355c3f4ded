import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from telecube._io.destination import require_writable
from telecube._model.keys import parse_pairs
from telecube._wording import counted, explanation
from telecube.cli.no_plan import refuse
from telecube.cli.output import Json, note, progress, report
from telecube.cli.signals import Terminated
from telecube.cli.target import (
    PhysicsOption,
    PlantOption,
    PortOption,
    SceneOption,
    SeedOption,
    SpecOption,
    TraceOption,
    forgets,
)

PANEL = "Many modules"


def command(
    plan: Annotated[Path, typer.Argument(help="A plan's JSON file.")],
    resume: Annotated[bool, typer.Option("--resume", help="Finish a run that stopped.")] = False,
    replan: Annotated[
        bool,
        typer.Option(
            "--replan", help="Plan afresh from where the robot stands, round what has failed."
        ),
    ] = False,
    nearest: Annotated[
        Path | None,
        typer.Option(help="If there is then no plan, write one here for the nearest shape."),
    ] = None,
    journal: Annotated[
        Path, typer.Option(help="Where the run keeps its place until it is over.")
    ] = Path("telecube-journal.json"),
    spec: SpecOption = None,
    port: PortOption = None,
    physics: PhysicsOption = "lattice",
    scene: SceneOption = None,
    plant: PlantOption = None,
    seed: SeedOption = 0,
    trace: TraceOption = None,
    as_json: Json = False,
) -> None:
    """Check a plan at 1 g, and carry it out.

    On a fault or Ctrl-C the robot stops, still connected, and `--resume` finishes the job.
    With `--port sim://` it simulates the plan's start shape, and fails if a joint is overloaded,
    modules collide or the robot tips.

    Example: `telecube run wall.json --port sim:// --physics mujoco`
    """
    from telecube.reconfigure import Mishap, NoPlan, Plan, run_plan

    loaded = Plan.load(plan)
    if nearest and not replan:
        raise ValueError("--nearest is for when --replan finds no plan. Add --replan.")
    if nearest:
        require_writable(nearest, plan, spec, journal, scene, trace)
    changes = parse_pairs(plant or (), "latch.hold_n=40")

    def resumable() -> bool:
        return journal.exists() and not forgets(port)  # sim:// keeps none, so it is another's

    try:
        with progress("Running") as show:
            outcome = run_plan(
                loaded,
                port,
                journal=journal,
                resume=resume,
                replan=replan,
                spec=spec,
                progress=show,
                physics=physics,
                scene=scene,
                plant=changes,
                seed=seed,
                trace=trace,
            )
    except Mishap as mishap:
        if as_json:
            where = {"kind": mishap.kind, "step": mishap.step, "modules": mishap.modules}
            report(True, {"reached_goal": False, "error": explanation(mishap), **where}, "")
        note(explanation(mishap))
        raise typer.Exit(1) from None
    except NoPlan as error:
        refuse(error, nearest, as_json, "To build it, run that with --resume." * resumable())
    except (KeyboardInterrupt, Terminated):
        if resumable():
            note("The robot has stopped. To finish, run it again with --resume.")
        raise
    minutes, seconds = divmod(round(outcome.robot_time_s), 60)
    lines = [
        f"{'Reached' if outcome.reached_goal else 'Did not reach'} the goal: "
        f"{counted(outcome.steps, 'step')} and {counted(outcome.moves, 'move')}"
        f"{'. The resumed part took' if resume else ', in'} "
        f"{minutes} min {seconds} s of the robot's time."
    ]
    lines += [f"Failed         {part}" for part in outcome.failed]
    if outcome.worst_joint is not None:
        lines += [
            f"Worst joint    {outcome.worst_joint:.2f} of what it holds",
            f"Worst latch    {outcome.worst_misalignment_mm:.2f} mm out of line",
            f"Peak current   {outcome.peak_current_a:.1f} A",
        ]
    if outcome.lowest_voltage_v is not None:
        lines += [
            f"Lowest voltage {outcome.lowest_voltage_v:.1f} V",
            f"Worst contact  {outcome.peak_contact_a:.1f} A",
        ]
    report(as_json, dataclasses.asdict(outcome), "\n".join(lines))
    if not outcome.reached_goal:
        raise typer.Exit(1)
