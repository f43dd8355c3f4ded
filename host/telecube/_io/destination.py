"""Checks where a result is to go, before the work that gets it."""

import os
from pathlib import Path

_NOT_PAGES = (".png", ".jpg", ".jpeg", ".gif", ".svg", ".pdf", ".mp4", ".csv", ".json", ".toml")


def _same(one: Path, other: Path) -> bool:
    """Also by a hard link, or by letter case where the disk ignores that."""
    if os.path.exists(one) and os.path.exists(other):
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def require_writable(path: Path, *others: str | Path | None) -> None:
    """`others` are files of the same command, which it must not replace."""
    if any(_same(path, Path(other)) for other in others if other):
        raise ValueError(f"{path} is named for two things. Choose another name for one.")
    if path.is_dir():
        raise ValueError(f"Cannot write {path}: it is a folder.")
    if not path.parent.is_dir():
        raise ValueError(f"Cannot write {path}: its folder does not exist.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"Cannot write {path}: permission denied.")


def require_page(path: Path, *others: str | Path | None) -> None:
    """The same for HTML, which no program would open under the name of a picture or a table."""
    require_writable(path, *others)
    if path.suffix.lower() in _NOT_PAGES:
        raise ValueError(f"This writes a web page. Name it {path.with_suffix('.html')}.")
