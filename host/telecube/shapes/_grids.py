"""Models as grids of full and empty cells, at the size that the user picks."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from telecube._model.cells import check_count
from telecube._model.lattice import Cell
from telecube._wording import option

Grid = NDArray[np.bool_]
Note = Callable[[str], None]

MAX_RESOLUTION = 128
MAX_VOLUME = 256**3
_LOST_SHARE = 0.1  # of a model; less than this is only its tips and corners


def sides_for(extent: NDArray[np.float64], resolution: int) -> NDArray[np.intp]:
    if not 1 <= resolution <= MAX_RESOLUTION:
        raise ValueError(f"the resolution must be from 1 to {MAX_RESOLUTION}, not {resolution}")
    return np.maximum(np.round(extent * resolution / extent.max()), 1).astype(np.intp)


def listed(grid: Grid) -> list[Cell]:
    check_count(int(grid.sum()))
    return [(x, y, z) for x, y, z in np.argwhere(grid).tolist()]


def with_thin_parts(solid: Grid, touched: Grid, note: Note, tips: bool) -> Grid:
    """The cells that a model fills, or if that would lose parts of it, all that it touches.

    Unless the `tips` count, it may be a cell shorter than was asked.
    """
    lost = touched & ~ndimage.binary_dilation(solid, np.ones((3, 3, 3), dtype=bool))
    thick = solid | touched
    broken = ndimage.label(solid)[1] > ndimage.label(thick)[1]
    filled = np.ptp(np.argwhere(solid), axis=0).max() + 1 if solid.any() else -1
    if (
        not broken
        and filled >= max(solid.shape) - (not tips)
        and lost.sum() <= _LOST_SHARE * touched.sum()
    ):
        return solid
    note("has parts that are thinner than a cell, so every cell that it touches was filled")
    return thick


def scaled(voxels: ArrayLike, resolution: int, note: Note) -> list[Cell]:
    """The cells that are at least half full, with `resolution` of them along the longest side."""
    places = np.asarray(voxels).reshape(-1, 3)
    if not len(places):
        return []
    places = places - places.min(axis=0)
    extent = places.max(axis=0) + 1
    if extent.astype(float).prod() > MAX_VOLUME or extent.max() > 16 * 256:
        raise ValueError(
            "its models lie too far apart to be scaled. Pick one, as with " + option("model", 1)
        )
    share = np.zeros(extent, dtype=np.float32)
    share[tuple(places.T)] = 1
    for old, new in zip(extent, sides_for(extent, resolution), strict=True):
        # In whole units of 1 / (old × new), how much of each new cell each old one covers.
        low, start = np.arange(old)[:, None] * new, np.arange(new) * old
        overlap = np.maximum(np.minimum(low + new, start + old) - np.maximum(low, start), 0)
        share = np.tensordot(share, (overlap / old).astype(np.float32), axes=(0, 0))
    return listed(with_thin_parts(share > 0.4999, share > 0, note, tips=True))
