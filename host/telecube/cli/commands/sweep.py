from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from telecube._client.readout import table
from telecube._io.destination import require_writable
from telecube._io.plots import plot_format
from telecube._model.keys import face_names
from telecube.cli.jobs.options import output_option
from telecube.cli.output import Json, progress, report
from telecube.cli.target import SpecOption

if TYPE_CHECKING:
    from telecube._bench.sweep.study import Study

PANEL = "Tune"


def _text(study: "Study") -> str:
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
    names = [key.removeprefix("motor.") for key in study.varied]
    return "\n\n".join(
        (
            headline + (f" A fault stopped {faults}, which have no figures." if faults else ""),
            table(("figure", "limit", "median", "worst", "plants over"), figures),
            "Worst cases:\n" + table(("plant", *names, ""), worst),
        )
    )


def command(
    plants: Annotated[int, typer.Option("--plants", "-n", help="How many modules to try.")] = 40,
    seed: Annotated[int, typer.Option(help="The same seed gives the same result.")] = 0,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=RANGE",
            help="A spec key or arm.load_n, with a tolerance such as 20%, 8..10 or a fixed 9.",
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
    as_json: Json = False,
) -> None:
    """Try the firmware on many simulated modules, with parts drawn from their tolerances.

    By default resistance, friction and inertia are within 20 % of the spec, the supply is 8 to
    10 V, and the load up to 12 N either way.

    Example: `telecube sweep -n 100 --vary screw.friction=25%`
    """
    from telecube._bench.sweep import plot
    from telecube._bench.sweep.study import read_settings, sweep

    if not 0 <= require <= 100:
        raise ValueError(f"--require must be from 0 to 100, not {require:g}.")
    plot_format(output)
    require_writable(output, spec, settings)
    (face,) = face_names([face])
    values = read_settings(settings, face) if settings else None
    with progress("Sweeping") as show:
        study = sweep(plants, seed, spec, vary or (), values, jobs, scheduler, show)
    plot.save(study, output)
    report(as_json, {**study.document(), "plot": str(output)}, f"{_text(study)}\n\nWrote {output}.")
    if study.passed * 100 < require * plants:
        raise typer.Exit(1)
