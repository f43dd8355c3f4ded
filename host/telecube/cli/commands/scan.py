import typer

from telecube._client.module import handle_of
from telecube._client.readout import table
from telecube._model.lattice import cell_text
from telecube._wording import counted
from telecube.cli.output import Json, progress, report
from telecube.cli.target import PortOption, opened

PANEL = "Many modules"


def command(port: PortOption = None, as_json: Json = False) -> None:
    """Find every module and its cell, over IR. The cabled one is 0,0,0.

    The exit status is 1 if a module's cell is ambiguous, or it is mounted the wrong way round, or
    it does not answer.
    """
    with opened(port) as cube, progress("Scanning"):
        survey = handle_of(cube).scan()
    notes = list(survey.warnings)
    if survey.assumed_short:
        notes.append("Where arms are not homed, links are assumed to be short.")
    modules = [
        {
            "cell": list(cell),
            "id": module.id,
            "wrong_way_round": module in survey.turned,
            "ambiguous": module in survey.ambiguous,
        }
        for cell, module in survey.modules.items()
    ]
    rows = [(cell_text(cell), module.id) for cell, module in survey.modules.items()]
    count = counted(len(rows), "module") + "."
    document = {"modules": modules, "assumed_short_links": survey.assumed_short, "notes": notes}
    report(as_json, document, "\n".join((table(("cell", "id"), rows), count, *notes)))
    if survey.warnings:
        raise typer.Exit(1)
