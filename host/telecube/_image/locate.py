"""Finds the source of a module that runs on a board, without importing it."""

import importlib.util
from pathlib import Path

_PACKAGES = ("telecube_firmware", "telecube_shared")


def find(module: str) -> tuple[str, Path] | None:
    """Its path on the board, and here."""
    package, *rest = module.split(".")
    found = importlib.util.find_spec(package) if package in _PACKAGES else None
    if found is None or found.origin is None:
        return None
    root = Path(found.origin).parent
    for path in (root.joinpath(*rest, "__init__.py"), root.joinpath(*rest).with_suffix(".py")):
        if path.is_file():
            return path.relative_to(root.parent).as_posix(), path
    return None
