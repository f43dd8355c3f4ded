from typing import Annotated

import typer

from telecube.cli.output import Json, report
from telecube.cli.target import CellOption, PortOption, opened

PANEL = "Drive"


def command(
    every: Annotated[bool, typer.Option("--all", help="Clear every module of the robot.")] = False,
    port: PortOption = None,
    module: CellOption = None,
    as_json: Json = False,
) -> None:
    """Forget faults, so that the module takes commands again."""
    cleared = []
    with opened(port, module) as cube:
        for each in cube.scan().values() if every else [cube]:
            cleared += each.status().messages
            each.clear()
    text = "\n".join(f"Cleared {message.partition('. ')[0]}." for message in cleared)
    report(as_json, {"cleared": cleared}, text or "There was no fault.")
