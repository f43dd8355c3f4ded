from typing import Annotated

import typer

from telecube._model.keys import face_names
from telecube.cli.output import Json, progress, report
from telecube.cli.target import CellOption, PortOption, opened

PANEL = "Many modules"


def command(
    face: Annotated[str, typer.Argument(metavar="FACE", help="The face of the joint to part.")],
    force: Annotated[
        bool, typer.Option("--force", help="Undock even if that splits the robot.")
    ] = False,
    port: PortOption = None,
    module: CellOption = None,
    as_json: Json = False,
) -> None:
    """Part two modules: switch both magnets off, back away, and check that they let go.

    It refuses unless other joints hold the robot together. It does not check their loads.
    Example: `telecube undock east --module 1,0,0`
    """
    (name,) = face_names([face])
    with opened(port, module) as cube, progress(f"Undocking {name}"):
        cube.undock(name, force=force)
    report(as_json, {"face": name, "docked": False}, f"{name}: undocked, and the faces are apart.")
