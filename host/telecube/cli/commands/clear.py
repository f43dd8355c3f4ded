from typing import Annotated

import typer

from telecube._client.module import handle_of
from telecube._wording import explanation
from telecube.cli.output import Json, report
from telecube.cli.target import CellOption, PortOption, opened
from telecube.errors import Fault

PANEL = "Drive"


def command(
    every: Annotated[bool, typer.Option("--all", help="Clear every module of the robot.")] = False,
    port: PortOption = None,
    module: CellOption = None,
    as_json: Json = False,
) -> None:
    """Forget faults, so that the module takes commands again."""
    cleared: list[Fault] = []
    with opened(port, module) as cube:
        for each in cube.scan().values() if every else [cube]:
            cleared += handle_of(each).status_and_faults()[1]
            each.clear()
    text = "\n".join(f"Cleared {fault.cause}" for fault in cleared)
    report(as_json, {"cleared": list(map(explanation, cleared))}, text or "There was no fault.")
