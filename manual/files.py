"""What is made, by its path in docs/."""

from pathlib import Path

from manual.picture import picture
from manual.reference import reference
from manual.tables import tables


def files(folder: Path) -> dict[str, str]:
    return {"python.md": reference(), "images/module.svg": picture(), **tables(folder)}
