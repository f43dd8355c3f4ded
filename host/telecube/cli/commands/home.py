from telecube._model.keys import face_names
from telecube.cli.jobs.options import Faces
from telecube.cli.output import Json, progress, report_positions
from telecube.cli.target import CellOption, PortOption, opened
from telecube_shared.faces import FACES

PANEL = "Drive"


def command(
    faces: Faces = None,
    port: PortOption = None,
    module: CellOption = None,
    as_json: Json = False,
) -> None:
    """Draw arms in to their hard stops, which are 0 mm.

    A latched arm drags its neighbour. Example: `telecube home up east`
    """
    names = face_names(faces)
    with opened(port, module) as cube:
        with progress("Homing") as show:
            cube.home(*names, progress=show)
        report_positions(as_json, cube.status(), names or FACES)
