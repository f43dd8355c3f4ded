"""Options that take a number with or without its unit."""

from typing import Any

import typer

from telecube._model.quantities import read

_METAVARS = {"mm/s": "MM/S", "N": "N", "s": "SECONDS"}


def in_unit(unit: str, *flags: str, **options: Any) -> Any:
    """As `typer.Option`. A bare number is in `unit`."""

    def parse(text: str) -> float:
        try:
            return float(text)
        except ValueError:
            pass
        try:
            return read("it", text, unit)
        except ValueError as error:
            raise typer.BadParameter(str(error).removeprefix("it: ")) from None

    return typer.Option(*flags, parser=parse, metavar=_METAVARS[unit], **options)
