import json
from pathlib import Path
from typing import Annotated

from telecube._io.destination import require_writable
from telecube._io.files import write_whole
from telecube.cli.jobs.options import in_unit, output_option
from telecube.cli.output import Json, note, report
from telecube.cli.target import port_option

PANEL = "Build"


def command(
    port: Annotated[
        str | None, port_option(metavar="PORT", help="The Pico. Default: the one attached.")
    ] = None,
    output: Annotated[Path, output_option(help="The report to write.")] = Path(
        "telecube-measure.json"
    ),
    seconds: Annotated[float, in_unit("s", help="How long to time each part: 0.1 to 6 s.")] = 3,
    as_json: Json = False,
) -> None:
    """Time the firmware on a real Pico, which needs nothing attached, and write a short report.

    It measures how long the control loop takes and how evenly it runs, the free memory, the time
    for a request and its answer, and a flash erase. No real arm moves. The firmware restarts, so
    saved settings are kept, and homing is not.

    Example: `telecube flash`, then `telecube measure`
    """
    from telecube._bench.measure import measure, summary

    require_writable(output)
    found = measure(port, seconds, note)
    write_whole(output, json.dumps(found, indent=2) + "\n")
    plea = "" if found["simulated"] else " Please send it to the project."
    report(as_json, found, f"{summary(found)}\nWrote {output}.{plea}")
