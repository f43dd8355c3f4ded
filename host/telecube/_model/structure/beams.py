"""Links as springs. At its middle, where the two plates meet, a beam acts as six springs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def at(offsets: Floats) -> Floats:
    """Matrices from a body's six motions to those of points fixed to it."""
    x, y, z = offsets.T
    out = np.tile(np.eye(6), (len(offsets), 1, 1))
    out[:, 0, 4], out[:, 0, 5] = z, -y
    out[:, 1, 5], out[:, 1, 3] = x, -z
    out[:, 2, 3], out[:, 2, 4] = y, -x
    return out


# The matrix from the 12 motions of a link's bodies to its six stretches: a fixed part, and one for
# each component of the way from the first body to the link's middle.
_FIXED = np.hstack([-np.eye(6), np.eye(6)]).ravel()
_LEVERS = (np.concatenate([-at(np.eye(3)), at(-np.eye(3))], axis=2).reshape(3, 72)) - _FIXED
_FILLED = np.flatnonzero(np.abs(_LEVERS).sum(axis=0) + np.abs(_FIXED))
_STRETCH, _MOTION = np.divmod(_FILLED, 12)
_ROW_STARTS = np.searchsorted(_STRETCH, np.arange(6))


class Beams(NamedTuple):
    pairs: Ints
    half_m: Floats
    """From the first body to the plates."""
    stiffness: Floats

    def some(self, chosen: Bools) -> "Beams":
        return Beams._make(each.compress(chosen, axis=0) for each in self)

    def matrices(self) -> Floats:
        """Each link's stiffness, 12 by 12."""
        stretch = self._stretch()
        return stretch.transpose(0, 2, 1) @ (self.stiffness[:, :, None] * stretch)

    def forces(self, motion: Floats) -> Floats:
        """Three forces and three moments at each link's plates."""
        return self.stiffness * (self._stretch() @ motion[self.pairs].reshape(-1, 12, 1))[:, :, 0]

    def sparse(self, bodies: int) -> csr_array:
        """A sparse matrix S, for which S.T @ S is the stiffness of all these links."""
        values = self.half_m @ _LEVERS[:, _FILLED] + _FIXED[_FILLED]
        values *= np.sqrt(self.stiffness)[:, _STRETCH]
        columns = (6 * self.pairs.astype(np.int32))[:, _MOTION // 6] + (_MOTION % 6).astype("i4")
        starts = np.arange(0, values.size, len(_FILLED))[:, None] + _ROW_STARTS
        layout = values.ravel(), columns.ravel(), np.append(starts, values.size).astype(np.int32)
        matrix = csr_array(layout, shape=(starts.size, 6 * bodies))
        matrix.eliminate_zeros()
        return matrix

    def _stretch(self) -> Floats:
        return (self.half_m @ _LEVERS + _FIXED).reshape(-1, 6, 12)
