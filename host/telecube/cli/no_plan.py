"""Says that there is no plan, and offers the nearest shape."""

from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import typer

from telecube._wording import explanation
from telecube.cli.output import note, report

if TYPE_CHECKING:
    from telecube.reconfigure import NoPlan

_MOST_DRAWN = 64


def refuse(error: "NoPlan", path: Path | None, as_json: bool, then: str = "") -> NoReturn:
    """`then` says what to do with the plan at `path`."""
    from telecube._model.cells import set_down
    from telecube.reconfigure.plan import end_of
    from telecube.shapes.layers import drawn

    cells = set_down(end_of(error.nearest)) if error.nearest else None
    note(explanation(error))
    if path and error.nearest:
        error.nearest.save(path)
        still = "Nothing moves in it." * (not any(step.move for step in error.nearest.steps))
        wrote = f"Wrote {path}, the plan for the nearest shape."
        note(" ".join(filter(None, (wrote, still, then))))
    if as_json:
        facts = {"error": explanation(error), "proven": error.proven, "limit": error.limit}
        report(as_json, facts | {"nearest": cells and {"cells": cells}}, "")
    elif cells and len(cells) <= _MOST_DRAWN and error.nearest and error.nearest.steps:
        print(f"The nearest shape\n\n{drawn(cells)}")
    raise typer.Exit(1)
