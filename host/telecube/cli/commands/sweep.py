from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from telecube._client.readout import table
from telecube._io.destination import require_writable
from telecube._io.plots import plot_format
from telecube._model.keys import face_names, known_key, number
from telecube.cli.jobs.options import in_unit, output_option
from telecube.cli.output import Json, ignore, progress, report
from telecube.cli.target import PhysicsOption, SceneOption, SpecOption

if TYPE_CHECKING:
    from telecube._bench.sweep.batch import Batch
    from telecube._bench.sweep.study import Study
    from telecube._bench.sweep.tasks import Task

PANEL = "Tune"
_SHAPE, _WATCH_S = "2x2x1", 10  # for a rule
_CSV = "telecube-sweep.csv"
_MOST_TOLD = 10


def _text(study: "Study") -> str:
    from telecube._bench.sweep.share import interval_text
    from telecube._bench.sweep.trial import LIMITS

    figures = []
    for key, limit in LIMITS.items():
        found = study.summary(key)
        values = [found[name] for name in ("limit", "median", "worst")]
        cells = ["-" if value is None else f"{value:.3f} {limit.unit}" for value in values]
        figures.append((limit.label, *cells, found["over"]))
    worst = [
        (
            outcome.number,
            *(f"{outcome.plant[key]:.3g}" for key in study.varied),
            outcome.fault
            or f"{outcome.severity:.0%} of the limit on {LIMITS[outcome.tightest].label}",
        )
        for outcome in study.worst
    ]
    faults = sum(bool(outcome.fault) for outcome in study.outcomes)
    headline = f"{study.passed} of {len(study.outcomes)} plants meet the spec ({study.share:.1%})."
    headline += f" That is {interval_text(study.passed, len(study.outcomes))}."
    names = [key.removeprefix("motor.") for key in study.varied]
    return "\n\n".join(
        (
            headline + (f" A fault stopped {faults}, which have no figures." if faults else ""),
            table(("figure", "limit", "median", "worst", "plants over"), figures),
            "Worst cases:\n" + table(("plant", *names, ""), worst),
        )
    )


def _batch_text(batch: "Batch") -> str:
    from telecube._bench.sweep.share import interval_text

    count, failed = len(batch.results), [one for one in batch.results if not one.succeeded]
    parts = [
        f"{batch.passed} of {count} robots succeeded ({batch.passed / count:.1%}). "
        f"That is {interval_text(batch.passed, count)}."
    ]
    parts += [
        f"Robot {one.number}: {one.failure}\n  {batch.command(one)}" for one in failed[:_MOST_TOLD]
    ]
    if len(failed) > _MOST_TOLD:
        parts.append(f"The table has the other {len(failed) - _MOST_TOLD:,} failures.")
    return "\n\n".join(parts)


def _refuse(given: Mapping[str, object], why: str) -> None:
    for flag in (flag for flag, value in given.items() if value is not None and value is not False):
        raise ValueError(f"{flag} {why}.")


def command(
    plants: Annotated[
        int, typer.Option("--plants", "-n", help="How many modules or robots to try.")
    ] = 40,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Try robots that run this plan.")
    ] = None,
    form: Annotated[
        str | None, typer.Option(metavar="GOAL", help="Try robots that form this shape.")
    ] = None,
    rule: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Try robots that run this rule.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="SHAPE",
            help=f"The first shape. By default a flat slab for --form, and {_SHAPE} for --rule.",
        ),
    ] = None,
    blocks: Annotated[
        bool, typer.Option("--blocks", help="For --form: a file's cells are blocks of 2x2x2.")
    ] = False,
    watch: Annotated[
        float | None,
        in_unit("s", help=f"How long a rule runs, by default {_WATCH_S}, or forming may take."),
    ] = None,
    expect: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A rule succeeds only if it reports this as true."),
    ] = None,
    bare: Annotated[
        bool, typer.Option("--bare", help="Use ideal modules, which differ only by their seeds.")
    ] = False,
    physics: PhysicsOption = "lattice",
    scene: SceneOption = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same result.")] = 0,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            "--plant",
            metavar="KEY=RANGE",
            help="A spec key, or for one module arm.load_n, with a tolerance such as 20%, 8..10 or "
            "a fixed 9.",
        ),
    ] = None,
    spec: SpecOption = None,
    settings: Annotated[
        Path | None, typer.Option(help='Gains and limits from "telecube config export".')
    ] = None,
    face: Annotated[str, typer.Option(help="The face whose gains to take from --settings.")] = "up",
    require: Annotated[
        float,
        typer.Option(metavar="PERCENT", help="Exit with 1 unless at least this share passes."),
    ] = 100,
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", min=1, help="How many processes. Default: one for each core."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    output: Annotated[Path, output_option(help="The plot: .png, .svg or .pdf.")] = Path(
        "telecube-sweep.png"
    ),
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=f"The table of results. For robots, by default {_CSV}."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Try many simulated modules or robots, with parts drawn from their tolerances.

    By itself it judges one module's moves. With `--plan`, `--form` or `--rule` it gives the share
    of robots that succeed, and the command that repeats each failure.

    Examples: `telecube sweep -n 100 --vary screw.friction=25%` and
    `telecube sweep --form 2x2x4 -n 10`
    """
    from telecube._bench.sweep import batch, plot, sheet, study

    if not 0 <= require <= 100:
        raise ValueError(f"--require must be from 0 to 100, not {require:g}.")
    tasks = sum(task is not None for task in (plan, form, rule))
    if tasks > 1:
        raise ValueError("Give only one of --plan, --form and --rule.")
    in_mujoco = known_key(physics, ("lattice", "mujoco"), "kind of physics") == "mujoco"
    world = {"--physics": in_mujoco, "--scene": scene}
    if rule is None:
        _refuse({"--expect": expect}, "is for --rule")
    if settings is None and face != "up":
        ignore("--face", "it is for --settings")
    if form is None:
        _refuse({"--blocks": blocks}, "is for --form")
    if form is None and rule is None:
        _refuse({"--from": start, "--watch": watch, "--bare": bare}, "is for --form and --rule")
    if bare:
        ideal = {"--vary": vary or None, "--spec": rule and spec, **world}
        _refuse(ideal, "cannot go with --bare, whose modules are ideal")
    if tasks:
        _refuse({"--settings": settings}, "is for one module, not --plan, --form or --rule")
        csv = csv or Path(_CSV)
    else:
        _refuse(world, "is for --plan, --form and --rule")
    plot_format(output)
    inputs = spec, settings, plan, form, rule, start, scene
    require_writable(output, csv, *inputs)
    if csv:
        require_writable(csv, *inputs)

    if tasks:
        task = _task(plan, form, rule, start, blocks, watch, expect, spec)
        kind = "bare" if bare else "mujoco" if in_mujoco else "lattice"
        with progress("Sweeping") as show:
            robots = batch.sweep(
                task, plants, seed, spec, vary or (), kind, scene, jobs, scheduler, show
            )
        document, text, draw = (
            robots.document(),
            _batch_text(robots),
            partial(plot.save_batch, robots),
        )
    else:
        (face,) = face_names([face])
        values = study.read_settings(settings, face) if settings else None
        with progress("Sweeping") as show:
            found = study.sweep(plants, seed, spec, vary or (), values, jobs, scheduler, show)
        document, text, draw = found.document(), _text(found), partial(plot.save, found)
    if csv:
        sheet.save(document, csv)
    draw(output)
    files = {"plot": str(output)} | ({"csv": str(csv)} if csv else {})
    report(as_json, document | files, f"{text}\n\nWrote {' and '.join(files.values())}.")
    if document["passed"] * 100 < require * plants:
        raise typer.Exit(1)


def _task(
    plan: Path | None,
    form: str | None,
    rule: Path | None,
    start: str | None,
    blocks: bool,
    watch: float | None,
    expect: str | None,
    spec: Path | None,
) -> "Task":
    from telecube._bench.sweep import tasks
    from telecube._model.spec import load_spec

    seconds = None if watch is None else number("--watch", watch, 0, 1e9, "s")
    if plan is not None:
        return tasks.RunPlan.read(plan, load_spec(spec))
    if form is not None:
        return tasks.Form.read(form, start, blocks, seconds, load_spec(spec))
    assert rule is not None
    return tasks.Rule.read(rule, start or _SHAPE, _WATCH_S if seconds is None else seconds, expect)
