from typing import Annotated

import typer

from telecube._model.keys import parse_targets
from telecube.cli.jobs.options import in_unit
from telecube.cli.output import Json, progress, report_positions
from telecube.cli.target import CellOption, PortOption, opened

PANEL = "Drive"


def command(
    targets: Annotated[
        list[str], typer.Argument(metavar="FACE=MM...", help="Where each arm is to go.")
    ],
    by: Annotated[
        bool, typer.Option("--by", help="The numbers are distances from where the arms are.")
    ] = False,
    speed: Annotated[
        float | None,
        in_unit(
            "mm/s", help="Speed of the arm with furthest to go. Default: the motor's top speed."
        ),
    ] = None,
    force: Annotated[
        float | None,
        in_unit("N", help="Push with at most this force. Default: the setting arm.force_limit_n."),
    ] = None,
    port: PortOption = None,
    module: CellOption = None,
    as_json: Json = False,
) -> None:
    """Move homed arms so that they arrive together.

    A latched arm drags its neighbour. Examples: `telecube move east=20 up=5.5`,
    `telecube move --by up=-1.5`
    """
    targets_mm = parse_targets(targets, "east=20")
    with opened(port, module) as cube:
        with progress("Moving") as show:
            move = cube.move_by if by else cube.move
            move(speed_mm_s=speed, force_n=force, progress=show, **targets_mm)
        report_positions(as_json, cube.status(), targets_mm)
