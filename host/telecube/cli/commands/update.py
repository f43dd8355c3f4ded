import typer

from telecube._client.readout import table
from telecube._model.lattice import cell_text
from telecube._wording import counted
from telecube.cli.output import Json, progress, report
from telecube.cli.target import Only, PortOption, opened

PANEL = "Many modules"


def command(
    port: PortOption = None,
    module: Only = None,
    as_json: Json = False,
) -> None:
    """Send the firmware that came with this program to every module, over IR.

    Modules that change restart, and need homing again. One that cannot boot the new firmware
    falls back to its old one, and the exit status is then 1.

    Example: `telecube update --port sim://3x1x1`
    """
    from telecube import programs

    with opened(port, module) as cube, progress("Updating") as show:
        done = programs.update(cube, modules=[cube] if module else None, progress=show)
    modules = [{"cell": list(cell), "outcome": outcome} for cell, outcome in done.modules.items()]
    rows = [(cell_text(cell), outcome) for cell, outcome in done.modules.items()]
    good = sum(outcome != "fell back" for _, outcome in rows)
    summary = f"Firmware {done.firmware} is on {good} of {counted(len(rows), 'module')}."
    if good < len(rows):
        summary += " The rest still run their old one. Try again, or cable one to see why."
    document = {"firmware": done.firmware, "size_bytes": done.size_bytes, "modules": modules}
    report(as_json, document, f"{table(('cell', 'outcome'), rows)}\n{summary}")
    if good < len(rows):
        raise typer.Exit(1)
