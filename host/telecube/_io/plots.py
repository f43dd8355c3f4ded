"""Making and saving matplotlib figures, with no display."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from telecube._io.files import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(width_in: float = 8.0, height_in: float = 4.0) -> "Figure":
    """A figure that is made without pyplot, and so leaves its state alone."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width_in, height_in), layout="constrained")


def plot_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in ("png", "svg", "pdf"):
        raise ValueError(f"The name of a plot ends in .png, .svg or .pdf, and {path} does not.")
    return suffix


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    drawing = io.BytesIO()
    figure.savefig(drawing, format=plot_format(path), dpi=110)
    write_whole(path, drawing.getvalue())
