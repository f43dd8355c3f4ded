import dataclasses
from typing import Annotated

import typer

from telecube._client.readout import pressed_text
from telecube._model.keys import parse_targets
from telecube.cli.jobs.options import in_unit
from telecube.cli.output import Json, progress, report
from telecube.cli.target import CellOption, PortOption, opened

PANEL = "Drive"


def command(
    targets: Annotated[
        list[str], typer.Argument(metavar="FACE=MM...", help="How far each arm may go.")
    ],
    force: Annotated[float, in_unit("N", help="The force at which an arm stops.")],
    speed: Annotated[
        float | None,
        in_unit("mm/s", help="Speed of the approach. Default: that of homing."),
    ] = None,
    port: PortOption = None,
    module: CellOption = None,
    as_json: Json = False,
) -> None:
    """Move homed arms until each meets a force, and say where it did.

    It succeeds whether or not an arm meets the force. Example: `telecube press up=30 --force 5`
    """
    targets_mm = parse_targets(targets, "up=30")
    with opened(port, module) as cube:
        with progress("Pressing") as show:
            met_mm = cube.press(force_n=force, speed_mm_s=speed, progress=show, **targets_mm)
        status = cube.status()
    document = dataclasses.asdict(status) | {"met_mm": met_mm}
    report(as_json, document, pressed_text(status, met_mm, force))
