from telecube.cli import reach
from telecube.cli.output import Json, report
from telecube.cli.target import CellOption, PortOption

PANEL = "Drive"


def command(port: PortOption = None, module: CellOption = None, as_json: Json = False) -> None:
    """Turn every motor, wire and local rule of the whole robot off.

    It works while another of your programs has the port. That program gets a fault.
    """
    reach.stop(port)  # it reaches every module, and must not wait for a scan
    report(as_json, {"stopped": True}, "Stopped.")
