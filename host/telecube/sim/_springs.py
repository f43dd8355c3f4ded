"""Where things on one axis come to rest, between springs and dry friction."""

import numpy as np

from telecube.sim._bodies import Bools, Floats, Ints

_ANCHOR = 1e-7  # a share of one spring, so that what nothing holds stays where it is
_TOLERANCE_MM = 1e-6


class Chain:
    """Rigid parts joined by equal springs, each from a `lower` part to an `upper` one.

    Forces are given as the stretch of one spring that would exert them, in mm.
    """

    def __init__(self, count: int, lower: Ints, upper: Ints) -> None:
        self._count, self._lower, self._upper = count, lower, upper
        joined = np.zeros((count, count))
        np.add.at(joined, (lower, upper), 1)
        joined += joined.T
        self._matrix = np.diag(joined.sum(axis=1) + _ANCHOR) - joined
        self._ways = np.zeros(count)  # the direction in which each part last slid
        self._inverse: tuple[bytes, Floats] = (b"", joined)

    def settle(self, stretch_mm: Floats, grip_mm: Floats) -> Floats:
        """How far each part moves. One slides only under a force beyond its grip.

        This is a feature-sign search: free the part that is most over its grip, solve, and hold
        any part that would turn back.
        """
        count = self._count
        pull = np.bincount(self._lower, stretch_mm, count)
        pull = pull - np.bincount(self._upper, stretch_mm, count)
        loose, ways, shift = grip_mm == 0, self._ways, np.zeros(count)
        ways[loose] = 0
        for _ in range(10 * count):
            wanted = self._solve(loose | (ways != 0), pull - ways * grip_mm)
            back = np.flatnonzero(wanted * ways < 0)
            if len(back):
                shares = shift[back] / (shift[back] - wanted[back])
                shift += shares.min() * (wanted - shift)
                ways[back[shares <= shares.min()]] = 0
                continue
            shift = wanted
            force = pull - self._matrix @ shift
            excess = np.abs(force) - grip_mm
            part = excess.argmax()
            if excess[part] < _TOLERANCE_MM:
                break
            ways[part] = np.sign(force[part])
        return shift

    def _solve(self, free: Bools, force: Floats) -> Floats:
        if self._inverse[0] != free.tobytes():
            inverse, block = np.zeros_like(self._matrix), np.ix_(free, free)
            inverse[block] = np.linalg.inv(self._matrix[block])
            self._inverse = free.tobytes(), inverse
        return self._inverse[1] @ force
