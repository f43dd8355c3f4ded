"""Options and arguments that several commands have."""

from contextlib import suppress
from functools import partial
from typing import Annotated, Any

import typer

from telecube._model.quantities import read

_METAVARS = {"mm/s": "MM/S", "N": "N", "s": "SECONDS"}

Faces = Annotated[
    list[str] | None,
    typer.Argument(metavar="[FACE]...", help="Which arms. Default: all.", show_default=False),
]
output_option = partial(typer.Option, "--output", "-o")


def in_unit(unit: str, *flags: str, **options: Any) -> Any:
    """As `typer.Option`. A bare number is in `unit`."""

    def parse(text: str) -> float:
        with suppress(ValueError):
            return float(text)
        try:
            return read("it", text, unit)
        except ValueError as error:
            raise typer.BadParameter(str(error).removeprefix("it: ")) from None

    return typer.Option(*flags, parser=parse, metavar=_METAVARS[unit], **options)
