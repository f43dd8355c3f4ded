import dataclasses

from telecube._tables import status_text
from telecube.cli.output import Json, report
from telecube.cli.target import Cell, Port, opened

PANEL = "Drive"


def command(port: Port = None, module: Cell = None, as_json: Json = False) -> None:
    """Show each arm, latch and fault."""
    with opened(port, module) as cube:
        status = cube.status()
    report(as_json, dataclasses.asdict(status), status_text(status))
