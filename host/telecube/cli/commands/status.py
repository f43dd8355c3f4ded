import dataclasses

from telecube._client.readout import status_text
from telecube.cli import reach
from telecube.cli.output import Json, report
from telecube.cli.target import CellOption, PortOption

PANEL = "Drive"


def command(port: PortOption = None, module: CellOption = None, as_json: Json = False) -> None:
    """Show each arm, latch and fault, also while another of your programs has the port."""
    status = reach.status(port, module)
    report(as_json, dataclasses.asdict(status), status_text(status))
