"""Meshes and .binvox files, through trimesh."""

import io
import math

import numpy as np
import trimesh
from numpy.typing import NDArray
from trimesh.exchange import binvox

from telecube._files import decode
from telecube._lattice import Cell
from telecube.shapes._cells import check_count

MAX_RESOLUTION = 128
MAX_BINVOX_SIDE = 256
MAX_TRIANGLES = 500_000
# Rays pass a hair beside the cells' centres, where the edges of a tidy mesh tend to lie.
_BESIDE = (0.5 + 1.3e-5, 0.5 + 3.1e-5)


def read_binvox(data: bytes) -> list[Cell]:
    try:
        header = binvox.parse_binvox(io.BytesIO(data))
    except Exception:  # trimesh raises whatever its parsing runs into
        raise ValueError("this is not a .binvox file, or its header is damaged") from None
    if len(header.shape) != 3 or not all(0 < side <= MAX_BINVOX_SIDE for side in header.shape):
        raise ValueError(f"its grid must have three sides of 1 to {MAX_BINVOX_SIDE} cells")
    values, runs = header.rle_data[0::2], header.rle_data[1::2].astype(np.int64)
    if len(values) != len(runs) or runs.sum() != math.prod(header.shape):
        raise ValueError("this .binvox file is cut short or damaged")
    check_count(int(runs[values > 0].sum()))
    grid = np.repeat(values > 0, runs).reshape(header.shape)
    return [(x, y, z) for x, z, y in np.argwhere(grid).tolist()]  # y runs fastest in the file


def read_mesh(data: bytes, kind: str, resolution: int) -> list[Cell]:
    """The cells whose centres lie inside the mesh, `resolution` of them along its longest side."""
    if not 1 <= resolution <= MAX_RESOLUTION:
        raise ValueError(f"the resolution must be from 1 to {MAX_RESOLUTION}, not {resolution}")
    triangles = _triangles(data, kind)
    triangles = triangles - triangles.min(axis=(0, 1))
    extent = triangles.max(axis=(0, 1))
    if not extent.all():
        raise ValueError("the mesh is flat. Give it some thickness")
    extent, triangles = (each * resolution / extent.max() for each in (extent, triangles))
    sides = np.maximum(np.round(extent), 1).astype(int)
    triangles += (sides - extent) / 2
    low, high = triangles.min(axis=1), triangles.max(axis=1)
    cells: list[Cell] = []
    for x in range(sides[0]):
        at_x = x + _BESIDE[0]
        row = np.flatnonzero((low[:, 0] <= at_x) & (at_x <= high[:, 0]))
        for y in range(sides[1]):
            at_y = y + _BESIDE[1]
            near = triangles[row[(low[row, 1] <= at_y) & (at_y <= high[row, 1])]]
            cells += [(x, y, z) for z in _inside(near - (at_x, at_y, 0), sides[2])]
        check_count(len(cells))
    return cells


def _triangles(data: bytes, kind: str) -> NDArray[np.float64]:
    binary_stl = kind == "stl" and len(data) == 84 + 50 * int.from_bytes(data[80:84], "little")
    if not (binary_stl or kind == "glb" or b"format binary" in data[:200]):
        data = decode(data).encode()
    try:
        mesh = trimesh.load_mesh(io.BytesIO(data), file_type=kind, skip_materials=True)
        triangles = np.array(mesh.triangles, dtype=float)
    except Exception:  # as above
        triangles = np.empty(0)
    if not triangles.size or not np.isfinite(triangles).all():
        raise ValueError(f"no triangles can be read from it as .{kind}. Export it again")
    if len(triangles) > MAX_TRIANGLES:
        raise ValueError(f"it has more than the limit of {MAX_TRIANGLES:,} triangles. Simplify it")
    return triangles


def _inside(triangles: NDArray[np.float64], height: int) -> list[int]:
    """Which cells of the column over (0, 0) are inside, by the faces that a ray up it crosses."""
    second, third = np.roll(triangles, -1, axis=1), np.roll(triangles, -2, axis=1)
    weights = second[..., 0] * third[..., 1] - second[..., 1] * third[..., 0]
    hit = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
    area = weights[hit].sum(axis=1)
    heights = (weights[hit] * triangles[hit, :, 2]).sum(axis=1) / area
    if len(heights) % 2:
        raise ValueError("the mesh has a hole, so it has no inside. Close it in a mesh editor")
    # Counting by the way each face looks keeps overlapping solids filled.
    below = heights < np.arange(height)[:, None] + _BESIDE[0]
    inside = below @ np.sign(area) if np.sign(area).sum() == 0 else below.sum(axis=1) % 2
    return np.flatnonzero(inside).tolist()
