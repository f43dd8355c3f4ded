import re
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import telecube
from telecube._client import requests
from telecube._client.guard import INTERRUPTS
from telecube._client.module import handle_of
from telecube._io.destination import require_writable
from telecube._io.plots import plot_format
from telecube._model.keys import face_names, number, parse_pairs
from telecube.cli.jobs.job import Caller, Job, Result
from telecube.cli.jobs.options import in_unit, output_option
from telecube.cli.jobs.playing import Playing
from telecube_shared.faces import FACES

if TYPE_CHECKING:
    from telecube.recording import Recording

WATCHING = "Watching"  # the label of a recording that moves nothing itself

_USUAL_S = 5.0
_AT_REST_S = 0.1  # around the moves, so that they are seen to start and to settle
_LONGEST_S = 86400


def _trigger(text: str) -> tuple[str, float, bool]:
    """The signal, the level, and whether it fires on the way down."""
    found = re.fullmatch(r"\s*([\w.]+)\s*([<>])=?\s*([-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)\s*", text)
    if not found:
        raise ValueError(
            f'--trigger takes a signal and a level, as in "up.position>5", not {text!r}.'
        )
    return found[1], float(found[3]), found[2] == "<"


def _usual_signals(faces: list[str]) -> list[str]:
    return faces if 0 < len(faces) < 4 else ["position", "voltage"]


def _with_extras(names: list[str], words: list[str]) -> list[str]:
    """Faces that were named alone get their error, and then their force, if all of them can."""
    from telecube._client.telemetry import MAX_SIGNALS

    faces = [face for word in words if (face := word.strip().lower()) in FACES]
    for extra in ("error", "force"):
        more = list(dict.fromkeys([*names, *(f"{face}.{extra}" for face in faces)]))
        if len(more) > MAX_SIGNALS:
            break
        names = more
    return names


def _keep(log: "Recording", output: Path, plot: Path | None) -> Result:
    """Writes the files, and returns what to say of them."""
    log.save(output)
    if plot:
        log.save_plot(plot)
    gaps = log.gaps
    lost = sum(gap.samples for gap in gaps)
    document = {
        "csv": str(output),
        "plot": plot and str(plot),
        "samples": len(log) - lost,
        "period_s": log.period_s,
        "signals": log.units,
        "lost_samples": lost,
        "gaps": [gap._asdict() for gap in gaps],
    }
    text = f"Wrote {len(log) - lost} samples to {output}" + (f" and {plot}." if plot else ".")
    if gaps:
        text += f" Lost: {lost}, marked as gaps. Use fewer signals, --every or --trigger."
    return Result(document, text)


def prepare(
    signals: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SIGNAL]...",
            help="Up to 12. Of a face, as in up.position: position, reference, error, speed, "
            "voltage, load, force, wire_hot, wire_cold, halls. Of the module: supply, "
            "motor_current, wire_current. A face alone gives its position, reference and voltage, "
            "and its error and force where there is room.",
        ),
    ] = None,
    moves: Annotated[
        list[str] | None,
        typer.Option(
            "--move",
            metavar="FACE=MM",
            help="Make this move meanwhile. Repeat it for several in turn. Commas join faces, and "
            "a speed for this move alone: up=6,down=2,speed=1.5",
        ),
    ] = None,
    follow: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Play this path meanwhile, as follow does.")
    ] = None,
    speed: Annotated[float | None, in_unit("mm/s", help="Speed of the moves.")] = None,
    home: Annotated[
        bool, typer.Option("--home", help="First home the arms that move, or with no move all.")
    ] = False,
    seconds: Annotated[
        float | None,
        in_unit(
            "s",
            "--seconds",
            "--duration",
            help="How long to record, or to wait for the trigger. Default: the moves' time, or 5.",
        ),
    ] = None,
    every: Annotated[int, typer.Option(metavar="TICKS", help="Take one sample in this many.")] = 1,
    trigger: Annotated[
        str | None,
        typer.Option(
            metavar="'SIGNAL>LEVEL'",
            help="Record only around the moment when a signal crosses a level.",
        ),
    ] = None,
    before: Annotated[int | None, typer.Option(help="Samples to keep before the trigger.")] = None,
    output: Annotated[Path, output_option(metavar="FILE", help="The CSV file.")] = Path(
        "telecube-record.csv"
    ),
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="PNG, SVG or PDF. By default beside the CSV."),
    ] = None,
    no_plot: Annotated[bool, typer.Option("--no-plot", help="Write no plot.")] = False,
) -> Job:
    """Record signals to CSV and a plot. A fault or Ctrl-C keeps what was recorded.

    Example: `telecube record up --home --move up=10 --move up=6,speed=1.5`
    """
    from telecube._client.telemetry import require_signals, signal_names
    from telecube.recording import Recording, record
    from telecube.recording.csv_file import MAX_SAMPLES
    from telecube.recording.recorder import capturing

    legs: list[dict[str, Any]] = [parse_pairs([move], "up=20") for move in moves or ()]
    speeds_mm_s = [leg.pop("speed", speed) for leg in legs]
    faces = list(dict.fromkeys(face_names(face for leg in legs for face in leg)))
    if follow and legs:
        raise ValueError("Give --move or --follow, not both.")
    path = Playing(follow) if follow else None
    faces = faces or (path.faces if path else [])
    moving = bool(legs or path)
    first, level, falling = _trigger(trigger) if trigger else (None, 0.0, False)
    if first and len(signal_names([first])) > 1:
        raise ValueError(f'--trigger takes one signal, such as "up.position", not {first!r}.')
    if first and not signals:
        signals = (faces or face_names(first.split(".")[:-1]))[:3]
    words = [first, *(signals or ())] if first else signals or _usual_signals(faces)
    names = signal_names(words)
    if before is not None and not trigger:
        raise ValueError("--before goes with --trigger.")
    if seconds is None:
        seconds = _AT_REST_S if moving else _USUAL_S
    number("--seconds", seconds, 0.01, _LONGEST_S, "s")
    require_writable(output, follow)
    if output.suffix == ".png" and not (plot or no_plot):
        raise ValueError(f"-o names the CSV file. For a picture, use --plot {output}.")
    plot = None if no_plot else plot or output.with_suffix(".png")
    if plot:
        plot_format(plot)
        require_writable(plot, output, follow)

    def watching(cube: telecube.Module, caller: Caller) -> AbstractContextManager[Recording]:
        if trigger:
            return capturing(
                cube, names, level, falling, before, None, every, seconds, caller.cancelled
            )
        # More signals would shorten a capture, and overrun the IR.
        module = handle_of(cube)
        roomy = module is module.root and module.hello.revision > 0
        return record(cube, *(_with_extras(names, words) if roomy else names), every=every)

    def check(cube: telecube.Module) -> None:
        stroke_mm = handle_of(cube).hello.stroke_mm
        for leg, mm_s in zip(legs, speeds_mm_s, strict=True):
            requests.move(requests.goals(leg, stroke_mm, relative=False), mm_s)
        if not trigger and seconds * cube.settings["loop_hz"] > MAX_SAMPLES * max(1, every):
            raise ValueError(f"A recording holds {MAX_SAMPLES:,} samples. Raise --every.")
        require_signals(handle_of(cube), names)
        if path:
            path.check(cube)

    def act(cube: telecube.Module, caller: Caller) -> None:
        link = handle_of(cube).link
        end_s = link.port.now_s() + seconds
        with caller.progress("Recording" if moving else WATCHING) as show:
            show(0.0)
            for done, (leg, mm_s) in enumerate(zip(legs, speeds_mm_s, strict=True)):
                cube.sleep(_AT_REST_S)
                show(done / len(legs))
                cube.move(speed_mm_s=mm_s, **leg)
            if path:
                cube.sleep(_AT_REST_S)
                cube.follow(path.times_s, progress=show, **path.columns)
            end_s = max(end_s, link.port.now_s() + _AT_REST_S * moving)
            while not trigger and (left_s := end_s - link.port.now_s()) > 1e-6:
                show(max(0.0, 1 - left_s / seconds))
                cube.sleep(min(left_s, _AT_REST_S))

    def run(caller: Caller) -> Result:
        log = Recording()
        try:
            with caller.connect() as cube:
                check(cube)
                if home:
                    cube.home(*faces)
                if path:
                    path.go_to_start(cube, caller)
                with watching(cube, caller) as log:
                    act(cube, caller)
            return _keep(log, output, plot)
        except (telecube.Error, *INTERRUPTS) as error:
            # An arm that is not homed never moved, so there is nothing to replace an older file.
            if len(log) and getattr(error, "code", None) != "not_homed":
                caller.note(_keep(log, output, plot).text)
            raise

    return run
