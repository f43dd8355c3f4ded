"""From whatever names a shape to its cells."""

import math
import os
import re
from collections.abc import Iterable, Sequence
from itertools import islice, product
from pathlib import Path

from telecube._files import decode, read_bytes
from telecube._lattice import Cell
from telecube.shapes import _layers, _listed, _vox
from telecube.shapes._cells import (
    MAX_BYTES,
    MAX_MODULES,
    as_cell,
    check_count,
    modules_of,
    pieces,
    set_down,
)

Source = str | os.PathLike[str] | Iterable[Sequence[int]]

_BOX = re.compile(r"\s*(\d{1,30})\s*[x×*]\s*(\d{1,30})\s*[x×*]\s*(\d{1,30})\s*", re.IGNORECASE)
_MESHES = (".stl", ".obj", ".ply", ".off", ".glb")


def load_shape(
    source: Source,
    blocks: bool = False,
    *,
    model: int | None = None,
    resolution: int = 8,
    y_up: bool = False,
) -> list[Cell]:
    """The cells of a connected shape's modules, sorted, with the lowest x, y and z at 0.

    `source` is a box of modules such as "10x2x6", a file, or cells. With `blocks`, each cell of a
    file or list stands for 2x2x2 modules; a box always counts modules. `model` picks one model of
    a .vox file, from 1. A mesh gets `resolution` cells along its longest side. `y_up` stands up
    a file that was drawn with y upwards.

    >>> load_shape("2x1x1")
    [(0, 0, 0), (1, 0, 0)]
    """
    cells = read_cells(source, model=model, resolution=resolution)
    parts = pieces(cells)
    if len(parts) > 1:
        raise ValueError(
            f"{_name(source)} is not connected: its {len(cells):,} cells form {len(parts):,} "
            f"pieces, and nothing joins {min(parts[0])} to {min(parts[1])}. "
            f"{_advice(source, model)}"
        )
    if _box(source):
        return cells
    if y_up:
        cells = [(x, -z, y) for x, y, z in cells]
    if blocks:
        if 8 * len(cells) > MAX_MODULES:
            raise ValueError(
                f"{_name(source)}: {len(cells):,} blocks are more than the limit of "
                f"{MAX_MODULES:,} modules. Try a smaller or coarser shape."
            )
        cells = [cell for block in cells for cell in modules_of(block)]
    return set_down(cells)


def read_cells(source: Source, *, model: int | None = None, resolution: int = 8) -> list[Cell]:
    """The cells as the source has them, sorted, whether or not they are connected."""
    data = b""
    if isinstance(source, str | os.PathLike) and not _box(source):
        if not os.path.exists(source) and not Path(source).suffix:
            raise ValueError(f'{os.fspath(source)!r} is neither a file nor a box like "10x2x6".')
        data = read_bytes(source, MAX_BYTES)
    try:
        cells = set(islice(_cells(source, data, model, resolution), 10 * MAX_MODULES + 1))
        check_count(len(cells))
        if not cells:
            raise ValueError("it has no cells")
    except ValueError as error:
        raise ValueError(f"{_name(source)}: {error}.") from None
    return sorted(cells)


def _cells(source: Source, data: bytes, model: int | None, resolution: int) -> Iterable[Cell]:
    if sides := _box(source):
        check_count(math.prod(sides))
        return product(*map(range, sides)) if all(sides) else []  # type: ignore[return-value]
    if not isinstance(source, str | os.PathLike):
        if not isinstance(source, Iterable):
            raise ValueError(f'{source!r} is not a box such as "2x1x1", a file or a list of cells')
        listed = [as_cell(cell) for cell in islice(source, MAX_MODULES + 1)]
        check_count(len(listed))
        return listed
    suffix = Path(source).suffix.lower()
    if data.startswith(b"VOX ") or suffix == ".vox":
        return _vox.read(data, model)
    if data.startswith(b"#binvox") or suffix == ".binvox":
        from telecube.shapes import _solids

        return _solids.read_binvox(data)
    if suffix in _MESHES:
        from telecube.shapes import _solids

        return _solids.read_mesh(data, suffix[1:], resolution)
    text = decode(data)
    if "\0" in text:
        raise ValueError(f"this is not text, JSON, .vox, .binvox or a mesh ({', '.join(_MESHES)})")
    if suffix == ".json" or text.lstrip().startswith(("{", "[")):
        return _listed.read(text)
    return _layers.read(text)


def _box(source: Source) -> list[int] | None:
    match = _BOX.fullmatch(source) if isinstance(source, str) else None
    return [int(side) for side in match.groups()] if match else None


def _name(source: Source) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "The shape"


def _advice(source: Source, model: int | None) -> str:
    suffix = Path(_name(source)).suffix.lower()
    if suffix in _MESHES:
        return "Thin parts may have been lost: try a higher --resolution."
    scene = suffix == ".vox" and model is None
    counts = _vox.counts(read_bytes(_name(source), MAX_BYTES)) if scene else []
    if len(counts) > 1:
        sizes = ", ".join(f"{count:,}" for count in counts[:8]) + (", ..." if counts[8:] else "")
        return f"It holds {len(counts)} models, of {sizes} cells: pick one, as with --model 1."
    return "Cells must share a face, not just an edge: add cells between the pieces."
