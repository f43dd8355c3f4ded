import dataclasses
from typing import Annotated

import typer

from telecube._model.keys import face_names
from telecube.cli.jobs.options import in_unit
from telecube.cli.output import Json, progress, report
from telecube.cli.target import CellOption, PortOption, opened

PANEL = "Drive"


def command(
    face: Annotated[
        str, typer.Argument(metavar="FACE", help="The face whose magnets to switch off.")
    ],
    hold: Annotated[float, in_unit("s", help="How long to keep them off.")] = 1,
    port: PortOption = None,
    module: CellOption = None,
    as_json: Json = False,
) -> None:
    """Switch one face's magnets off for a while.

    Just after a reset it first waits up to 12 s, in case the wire is still hot. To part two
    modules, use undock. Example: `telecube release east --hold 5`
    """
    (name,) = face_names([face])
    with opened(port, module) as cube:
        with progress(f"Releasing {name}") as show:
            cube.release(name, hold, progress=show)
        text = f"{name}: the magnets were off for {hold:g} s, and come back on as the wire cools."
        report(as_json, dataclasses.asdict(cube.status()), text)
