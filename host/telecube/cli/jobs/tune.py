from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from telecube._client.readout import table
from telecube._io.destination import require_page
from telecube._io.origin import made_on
from telecube._model.keys import face_names
from telecube._wording import join
from telecube.cli.jobs.job import Caller, Job, Result
from telecube.cli.jobs.options import output_option

if TYPE_CHECKING:
    from telecube.tuning import Tuning


def _text(tuning: "Tuning", applying: bool) -> str:
    rows = [
        (
            name,
            f"{face.model.gain_mm_s_per_v:.4g} mm/s/V",
            f"{face.model.time_constant_s * 1000:.3g} ms",
            f"{face.model.friction_v:.2f} V",
            f"{face.fit.fit_percent:.1f} %",
            f"{face.margins.gain_margin_db:.1f} dB, {face.margins.phase_margin_deg:.0f}°",
            "saved" if face.applied else "put back" if face.rejection else "not applied",
        )
        for name, face in tuning.faces.items()
    ]
    heads = ("face", "gain", "time constant", "friction", "fit", "margins", "new gains")
    hint = [] if applying else ['No setting was changed. "--apply" tries the gains and saves them.']
    return join("\n", (made_on(tuning.origin), table(heads, rows), *tuning.notes, *hint))


def prepare(
    faces: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FACE]...", help="Which arms. Default: all that have no neighbour."
        ),
    ] = None,
    log: Annotated[
        Path | None,
        typer.Option("--from", metavar="LOG", help='Fit a CSV from "telecube record" instead.'),
    ] = None,
    apply: Annotated[
        bool, typer.Option("--apply", help="Try the gains, and save them unless they do worse.")
    ] = False,
    spec: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The recorded module's spec, if not the default one."),
    ] = None,
    output: Annotated[Path, output_option(metavar="FILE", help="Where the report goes.")] = Path(
        "telecube-tune.html"
    ),
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no report.")] = False,
) -> Job:
    """Measure the arms and work out their gains.

    Each arm is homed if need be, moves a few mm and goes back.
    Example: `telecube tune up --apply`
    """
    from telecube.recording import Recording
    from telecube.tuning import tune, tune_recording

    names = face_names(faces)
    if spec and (apply or not log):
        raise ValueError("--spec goes with --from, and not with --apply: a module knows its own.")
    if not no_report:
        require_page(output, log)

    def run(caller: Caller) -> Result:
        if log:
            recording = Recording.load(log)
            with caller.connect() if apply else nullcontext() as cube:
                tuning = tune_recording(recording, *names, spec=spec, apply_to=cube)
        else:
            with caller.connect() as cube, caller.progress("Tuning") as show:
                show(0.0)
                tuning = tune(cube, *names, apply=apply, progress=show)
        document, text = tuning.to_dict(), _text(tuning, apply)
        if not no_report:
            tuning.save(output)
            document["report"] = str(output)
            text += f"\nWrote {output}."
        failures = [
            f"{name}: {face.rejection}, so the old gains are back."
            for name, face in tuning.faces.items()
            if face.rejection
        ]
        return Result(document, text, failures)

    return run
