""".binvox files, through trimesh."""

import io
import math

import numpy as np
from numpy.typing import NDArray
from trimesh.exchange import binvox

from telecube._model.cells import check_voxels

MAX_SIDE = 256


def read(data: bytes, scaling: bool) -> NDArray[np.intp]:
    try:
        header = binvox.parse_binvox(io.BytesIO(data))
    except Exception:  # trimesh raises whatever its parsing runs into
        raise ValueError("this is not a .binvox file, or its header is damaged") from None
    if len(header.shape) != 3 or not all(0 < side <= MAX_SIDE for side in header.shape):
        raise ValueError(f"its grid must have three sides of 1 to {MAX_SIDE} cells")
    values, runs = header.rle_data[0::2], header.rle_data[1::2].astype(np.int64)
    if len(values) != len(runs) or runs.sum() != math.prod(header.shape):
        raise ValueError("this .binvox file is cut short or damaged")
    check_voxels(int(runs[values > 0].sum()), scaling)
    grid = np.repeat(values > 0, runs).reshape(header.shape)
    return np.argwhere(grid)[:, [0, 2, 1]]  # y runs fastest in the file
