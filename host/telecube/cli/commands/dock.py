from typing import Annotated

import typer

from telecube._model.keys import face_names
from telecube.cli.output import Json, progress, report
from telecube.cli.target import CellOption, PortOption, opened

PANEL = "Many modules"


def command(
    face: Annotated[
        str, typer.Argument(metavar="FACE", help="The face that looks at the other module.")
    ],
    port: PortOption = None,
    module: CellOption = None,
    as_json: Json = False,
) -> None:
    """Join a module to the one that it faces, and prove the latch with a gentle tug.

    Both arms go out until the plates meet. They need not be homed.
    Example: `telecube dock east --module 1,0,0`
    """
    (name,) = face_names([face])
    with opened(port, module) as cube, progress(f"Docking {name}"):
        cube.dock(name)
    report(as_json, {"face": name, "docked": True}, f"{name}: docked, and the joint held a tug.")
