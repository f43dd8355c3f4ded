from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import telecube
from telecube._client.readout import table
from telecube._client.settings import select
from telecube._model.keys import parse_pairs
from telecube._wording import counted
from telecube.cli.output import Json, note, report
from telecube.cli.target import FORGETS, CellOption, PortOption, forgets, opened

PANEL = "Drive"

command = typer.Typer(no_args_is_help=True, help="Read, change and keep a module's settings.")

_UNSAVED = 'It lasts until a reboot; "telecube config save" keeps it.'


def _homed(cube: telecube.Module) -> list[str]:
    return [name for name, face in cube.status().faces.items() if face.position_mm is not None]


@contextmanager
def _changing(port: str | None, module: str | None) -> Iterator[telecube.Module]:
    with opened(port, module) as cube:
        before = _homed(cube)
        yield cube
        still = _homed(cube)
        if lost := [face for face in before if face not in still]:
            note(f"This changes what the halls mean. Home again: {', '.join(lost)}.")
        if forgets(port):
            note(FORGETS)


@command.command()
def get(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Settings, or groups such as up or wire."),
    ] = None,
    port: PortOption = None,
    module: CellOption = None,
    as_json: Json = False,
) -> None:
    """Show settings with their units and ranges. Example: `telecube config get arm`"""
    with opened(port, module) as cube:
        values = select(cube.settings, names or ())
        rows = [
            (s.name, f"{values[s.name]:g}", s.unit, f"{s.lowest:g} to {s.highest:g}", s.note)
            for s in map(cube.settings.describe, values)
        ]
    text = table(("setting", "value", "unit", "range", ""), rows)
    report(as_json, values, text)


@command.command("set", context_settings={"ignore_unknown_options": True})
def change(
    changes: Annotated[list[str], typer.Argument(metavar="NAME=VALUE...")],
    port: PortOption = None,
    module: CellOption = None,
    as_json: Json = False,
) -> None:
    """Change settings, all or none. Example: `telecube config set arm.force_limit_n=15`"""
    if len(changes) == 2 and "=" not in "".join(changes):
        changes = ["=".join(changes)]
    values = parse_pairs(changes, "arm.force_limit_n=15")
    with _changing(port, module) as cube:
        cube.settings.update(values)
    report(as_json, values, f"Set. {_UNSAVED}")


@command.command()
def save(port: PortOption = None, module: CellOption = None, as_json: Json = False) -> None:
    """Keep the present settings across reboots and power cuts."""
    with opened(port, module) as cube:
        cube.settings.save()
    if forgets(port):
        note(FORGETS)
    report(as_json, {"saved": True}, "Saved.")


@command.command()
def export(
    file: Annotated[
        Path | None, typer.Argument(help="The file to write. Default: print the settings.")
    ] = None,
    port: PortOption = None,
    module: CellOption = None,
    as_json: Json = False,
) -> None:
    """Write all settings as a TOML file."""
    with opened(port, module) as cube:
        if file:
            cube.settings.export_file(file)
        text = f"Wrote {file}." if file else cube.settings.to_toml().rstrip()
        report(as_json, cube.settings.read(), text)


@command.command("import")
def take(
    file: Annotated[Path, typer.Argument(help="An exported file, whole or in part.")],
    spec: Annotated[
        bool, typer.Option("--spec", help="The file is a spec: work the settings out from it.")
    ] = False,
    port: PortOption = None,
    module: CellOption = None,
    as_json: Json = False,
) -> None:
    """Load settings from a file. If one is refused, none changes."""
    with _changing(port, module) as cube:
        values = cube.settings.import_spec(file) if spec else cube.settings.import_file(file)
    report(as_json, values, f"Imported {counted(len(values), 'setting')}. {_UNSAVED}")
