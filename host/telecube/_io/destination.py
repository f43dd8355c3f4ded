"""Checks where a result is to go, before the work that gets it."""

import os
from pathlib import Path

_NOT_PAGES = (".png", ".jpg", ".jpeg", ".gif", ".svg", ".pdf", ".mp4", ".csv", ".json", ".toml")


def _same(one: Path, other: Path) -> bool:
    """Whether two paths name one file, also by a hard link or on a disk that ignores case."""
    if os.path.exists(one) and os.path.exists(other):
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def require_writable(path: Path, *others: str | Path | None) -> None:
    """Raises ValueError if `path` cannot be written, or is one of the command's `others`."""
    if any(_same(path, Path(other)) for other in others if other):
        raise ValueError(f"{path} is named for two things. Choose another name for one.")
    if path.is_dir():
        raise ValueError(f"Cannot write {path}: it is a folder.")
    if not path.parent.is_dir():
        raise ValueError(f"Cannot write {path}: its folder does not exist.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"Cannot write {path}: permission denied.")


def require_page(path: Path, *others: str | Path | None) -> None:
    """As `require_writable`, for HTML. It also refuses the ending of a picture or a table."""
    require_writable(path, *others)
    if path.suffix.lower() in _NOT_PAGES:
        raise ValueError(f"This writes a web page. Name it {path.with_suffix('.html')}.")
