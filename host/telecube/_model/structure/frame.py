"""Factorises the stiffness of bodies that are joined by beams and held by springs of their own.

It uses LAPACK's band Cholesky. scipy's sparse `splu` takes 1.6 to 4 times as long on robots of 16
to 120 modules. On the box of 1,200, `_halved` is 1.6 to 1.8 times as quick as the plain band, and
2.6 to 6 times as quick as `splu` (benchmarks/solver.py).
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs, spbtrf, spbtrs
from scipy.sparse import bsr_array, csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from telecube._model.structure.beams import Beams, Floats, Ints

Solver = Callable[[Floats], Floats]
"""From the six forces on each body to its six motions."""

_WIDE_BAND = 35  # in bodies. With a wider band, eliminating half of the bodies first saves time
_ROW, _COLUMN = np.indices((6, 6))
_LOWER = np.flatnonzero(_ROW >= _COLUMN)


class Frame:
    """The stiffness matrix, in blocks of 6 by 6."""

    def __init__(self, cells: Floats, beams: Beams) -> None:
        self._order, self._place, reach = _order(cells, beams.pairs)
        self._cells, self._beams = cells, beams
        self.wide = reach > _WIDE_BAND
        self._width = 6 * reach + 6
        self._band: Floats | None = None

    def factor(self, own: Floats, rough: bool = False) -> Solver:
        """`own` adds 36 stiffnesses to each body. Raises LinAlgError if something is loose.

        A `rough` solver is in single precision, and twice as quick.
        """
        order, place = self._order, self._place
        solve = (self._halved if self.wide else self._whole)(own[order], rough)
        return lambda force: solve(force[order])[place]

    def _whole(self, own: Floats, rough: bool) -> Solver:
        if self._band is None:
            placed = self._place[self._beams.pairs]
            self._band = _band(placed, self._beams.matrices(), len(own), self._width)
        return _cholesky(self._band.copy(), own, rough)

    def _halved(self, own: Floats, rough: bool) -> Solver:
        """Eliminates every other body, and factorises the band of those that are left.

        Like a chessboard's squares of one colour, those bodies have no links between them. So each
        can be eliminated by itself.
        """
        placed, links = self._place[self._beams.pairs], self._beams.matrices()
        apart = np.round(self._cells - self._cells[0]).sum(axis=1)[self._order] % 2 == 1
        apart[placed[apart[placed].all(axis=1), 0]] = False
        ends = np.stack([links[:, :6, :6], links[:, 6:, 6:]], axis=1)
        own = own + _add_up(36 * placed[:, :, None] + np.arange(36), ends, own.size).reshape(-1, 36)
        rows, columns = np.concatenate([placed, placed[:, ::-1]]).T
        blocks = np.concatenate([links[:, :6, 6:], links[:, 6:, :6]])

        place = np.where(apart, apart.cumsum(), (~apart).cumsum()) - 1
        kept, gone = np.flatnonzero(~apart), np.flatnonzero(apart)
        mixed = np.flatnonzero(apart[columns])
        mixed = mixed[np.argsort(rows[mixed])]
        starts = np.searchsorted(place[rows[mixed]], np.arange(len(kept) + 1))
        layout, shape = (place[columns[mixed]], starts), (6 * len(kept), 6 * len(gone))
        give = np.linalg.inv(own[gone].reshape(-1, 6, 6))
        passed = bsr_array((blocks[mixed] @ give[layout[0]], *layout), shape)
        fill = passed @ bsr_array((blocks[mixed], *layout), shape).T
        direct = ~apart[rows] & ~apart[columns]
        band = _band_of_blocks(
            np.append(place[rows[direct]], np.repeat(np.arange(len(kept)), np.diff(fill.indptr))),
            np.append(place[columns[direct]], fill.indices),
            np.concatenate([blocks[direct], -fill.data]),
            len(kept),
        )
        solve_kept, onward = _cholesky(band, own[kept], rough), passed.tocsr()
        onward.eliminate_zeros()
        back = onward.T

        def solve(force: Floats) -> Floats:
            motion, alone = np.empty_like(force), force[gone]
            motion[kept] = held = solve_kept(force[kept] - (onward @ alone.ravel()).reshape(-1, 6))
            motion[gone] = (give @ alone[:, :, None])[:, :, 0] - (back @ held.ravel()).reshape(
                -1, 6
            )
            return motion

        return solve


def _add_up(slots: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(slots.ravel(), values.ravel(), size).astype(float, copy=False)


@lru_cache(maxsize=64)
def _slots(width: int) -> tuple[Ints, Ints, Ints]:
    """Where in a band the entries of a link go: which entries, and a linear map to their slots
    from the places of its earlier and later body."""
    row, column = np.tril_indices(12)
    later_row, later_column = row // 6, column // 6
    later = 6 * (later_row + (width - 1) * later_column)
    offsets = row % 6 + (width - 1) * (column % 6)
    swapped = (row + 6) % 12 * 12 + (column + 6) % 12
    return np.array([12 * row + column, swapped]), np.array([6 * width - later, later]), offsets


def _band(placed: Ints, links: Floats, bodies: int, width: int) -> Floats:
    """The lower band, column by column, with a body's six columns to a row."""
    entries, strides, offsets = _slots(width)
    flat = links.reshape(-1, 144)
    values = np.where(placed[:, :1] < placed[:, 1:], flat[:, entries[0]], flat[:, entries[1]])
    slots = np.sort(placed, axis=1) @ strides + offsets
    return _add_up(slots, values, 6 * bodies * width).reshape(bodies, -1)


def _band_of_blocks(rows: Ints, columns: Ints, blocks: Floats, bodies: int) -> Floats:
    lower = rows >= columns
    below = 6 * (rows - columns)[lower, None, None] + (_ROW - _COLUMN)
    width = below.max(initial=5) + 1
    slots = (6 * columns[lower, None, None] + _COLUMN) * width + np.abs(below)
    return _add_up(slots, blocks[lower] * (below >= 0), 6 * bodies * width).reshape(bodies, -1)


def _cholesky(band: Floats, own: Floats, rough: bool) -> Solver:
    width = band.shape[1] // 6
    band[:, _LOWER // 6 + (width - 1) * (_LOWER % 6)] += own[:, _LOWER]
    split, solve = (spbtrf, spbtrs) if rough else (dpbtrf, dpbtrs)
    factor, failed = split(band.reshape(-1, width).T, lower=1, overwrite_ab=1)
    if failed:
        raise np.linalg.LinAlgError
    return lambda force: solve(factor, force.ravel(), lower=1)[0].reshape(-1, 6)


def _order(cells: Floats, pairs: Ints) -> tuple[Ints, Ints, int]:
    """The bodies in an order that keeps linked ones close, each one's place in it, and how far
    apart that leaves them."""
    keys = cells.T.round()
    orders = [np.lexsort(keys[(keys.max(axis=1) - keys.min(axis=1)).argsort()])]
    if len(cells) > 150:  # below this, looking for a better order takes longer than it saves
        orders.append(_by_links(pairs.tobytes(), len(cells)))
    found = []
    for order in orders:
        place = order.argsort()
        found.append(
            (order, place, int(abs(place[pairs[:, 0]] - place[pairs[:, 1]]).max(initial=0)))
        )
    return min(found, key=lambda each: each[2])


@lru_cache(maxsize=4)  # the links are the same all through a move
def _by_links(packed: bytes, bodies: int) -> Ints:
    ends = np.frombuffer(packed, dtype=np.intp)
    others = ends.reshape(-1, 2)[:, ::-1].ravel()[ends.argsort(kind="stable")]
    starts = np.append(0, np.bincount(ends, minlength=bodies).cumsum())
    layout = np.ones(len(ends)), others.astype(np.int32), starts.astype(np.int32)
    return reverse_cuthill_mckee(csr_array(layout, (bodies, bodies)), symmetric_mode=True)
