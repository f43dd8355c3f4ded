"""Solves one large structure after another, from an earlier factorisation and the last solution.

Most of a large robot is a stout core that changes little from step to step. The loose modules on
it change all the time, but they are few and thin. So those are eliminated exactly each time, and
conjugate gradients find the core's motion, steered by the factors of a core of some steps ago.
Old factors cost iterations, not accuracy.

On the box of 1,200 modules, this is 2.7 times as quick as a fresh `Frame`, and 9 times
as quick as scipy's `splu` (benchmarks/solver.py).
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from telecube._model.structure.beams import Beams, Bools, Floats, Ints
from telecube._model.structure.frame import Frame, Solver

# The iterations stop after a correction with half this strain energy. In a box of 1,200 modules,
# each joint's load is then exact to 0.0001 of what it holds.
_TOLERANCE_J = 1e-11
_SLOW = 12  # iterations, after which new factors are the quicker way
_MOST_ITERATIONS = 40
_RENEW_AFTER = 80  # iterations; new factors cost about as much as 20
_LEAST_GRIP = 1e-3  # N/m and N·m/rad on each body, so that the core's factors always exist


class Reuse:
    def __init__(self, bodies: int) -> None:
        self.bodies = bodies
        self._last = [(np.zeros((bodies, 3)), np.zeros((bodies, 6)))] * 2  # cells and motions
        # As they were factorised: the bodies' cells, which are core, and their links within it.
        self._cells = np.zeros((bodies, 3))
        self._core = np.zeros(bodies, dtype=bool)
        self._links = np.zeros(bodies, dtype=np.intp)
        self._steer: Solver | None = None
        self._iterations = 0
        self._inner: tuple[Beams, Solver] | None = None  # the core's links last time

    def solve(self, cells: Floats, beams: Beams, own: Floats, force: Floats) -> Floats | None:
        """The motions, or None if this structure is too unlike a core with a few loose parts."""
        with suppress(np.linalg.LinAlgError):
            core = self._unchanged(cells, beams)
            fresh = 2 * core.sum() <= self.bodies or self._iterations > _RENEW_AFTER
            motion = self._guess(cells)
            for renew, most in ((fresh, _SLOW), (True, _MOST_ITERATIONS)):
                if renew:
                    self._renew(cells, beams, own)
                    core = self._unchanged(cells, beams)
                if 2 * core.sum() <= self.bodies:
                    break
                if self._iterate(motion, cells, beams, own, force, core, most):
                    self._last = [self._last[1], (cells, motion)]
                    return motion
        self._core = np.zeros_like(self._core)
        return None

    def _unchanged(self, cells: Floats, beams: Beams) -> Bools:
        """The core without the bodies beside a change. Leaving those out halves the iterations."""
        kept = _degrees(beams.pairs, self._core & (cells == self._cells).all(axis=1))
        links = np.bincount(beams.pairs.ravel(), minlength=self.bodies)
        return self._core & (kept == self._links) & (kept == links)

    def _guess(self, cells: Floats) -> Floats:
        """The last solution, or if this state is halfway between the last two, their mean."""
        (earlier, was), (last, motion) = self._last
        return (was + motion) / 2 if np.allclose(2 * cells, earlier + last) else motion.copy()

    def _renew(self, cells: Floats, beams: Beams, own: Floats) -> None:
        stout = _stout(cells, beams)
        pairs = beams.pairs[stout[beams.pairs].all(axis=1)]
        graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(self.bodies,) * 2)
        part = connected_components(graph, directed=False)[1]
        core = stout & np.isin(part, part[stout & own.any(axis=1)])
        if 2 * core.sum() <= self.bodies:
            raise np.linalg.LinAlgError
        frame = Frame(cells[core], _within(beams, core))
        self._steer = frame.factor(own[core] + _LEAST_GRIP * np.eye(6).ravel(), rough=True)
        self._cells, self._core, self._links = cells, core, _degrees(pairs, core)
        self._iterations, self._inner = 0, None

    def _iterate(
        self,
        motion: Floats,
        cells: Floats,
        beams: Beams,
        own: Floats,
        force: Floats,
        core: Bools,
        most: int,
    ) -> bool:
        """Improves `motion` in place, and says whether it became good enough."""
        assert self._steer
        outer = ~(core[beams.pairs[:, 0]] & core[beams.pairs[:, 1]])
        feet = np.flatnonzero(own.any(axis=1))
        floor = own[feet].reshape(-1, 6, 6)
        outer_push = _push(beams.some(outer), self.bodies)
        inner = beams.some(~outer)
        if not (self._inner and all(map(np.array_equal, inner, self._inner[0]))):
            self._inner = inner, _push(inner, self.bodies)
        inner_push = self._inner[1]
        loose, old = np.flatnonzero(~core), np.flatnonzero(self._core)
        settle = _clamped(cells, beams.some(outer), own, core) if len(loose) else np.zeros_like

        def push(motion: Floats, load: Floats | float) -> Floats:
            """Lets the loose bodies follow the core under their load, and gives all forces."""
            motion[loose] = 0
            motion[loose] = settle(load - outer_push(motion)[loose])
            total = inner_push(motion) + outer_push(motion)
            total[feet] += (floor @ motion[feet, :, None])[:, :, 0]
            return total

        left = force - push(motion, force[loose])
        way, last_j = np.zeros_like(motion), np.inf
        for _ in range(most):
            self._iterations += 1
            left[loose] = 0
            steered = np.zeros_like(motion)
            steered[old] = self._steer(left[old])
            error_j = float(np.vdot(left, steered))
            if error_j <= 0:
                return not left.any()
            way, last_j = steered + error_j / last_j * way, error_j
            pushed = push(way, 0.0)
            length = error_j / np.vdot(way, pushed)
            motion += length * way
            left -= length * pushed
            if length * error_j < _TOLERANCE_J:
                return True
        return False


def _stout(cells: Floats, beams: Beams) -> Bools:
    """The largest set in which each body has short links to at least three others."""
    span = cells.take(beams.pairs[:, 0], axis=0) - cells.take(beams.pairs[:, 1], axis=0)
    short = beams.pairs.compress(abs(span) @ np.ones(3) < 1.25, axis=0)
    bodies = np.ones(len(cells), dtype=bool)
    while not (stout := _degrees(short, bodies) >= 3)[bodies].all():
        bodies = stout
    return bodies


def _degrees(pairs: Ints, bodies: Bools) -> Ints:
    """How many links each of some bodies has to the others."""
    inner = bodies[pairs[:, 0]] & bodies[pairs[:, 1]]
    return np.bincount(pairs.compress(inner, axis=0).ravel(), minlength=len(bodies))


def _within(beams: Beams, bodies: Bools) -> Beams:
    """The links among some bodies, which are numbered afresh."""
    inner = beams.some(bodies[beams.pairs[:, 0]] & bodies[beams.pairs[:, 1]])
    return inner._replace(pairs=(bodies.cumsum() - 1)[inner.pairs])


def _push(beams: Beams, bodies: int) -> Callable[[Floats], Floats]:
    """A function from the bodies' motions to the forces that these links need for them."""
    stretch = beams.sparse(bodies)
    back = stretch.T
    return lambda motion: (back @ (stretch @ motion.ravel())).reshape(-1, 6)


def _clamped(cells: Floats, beams: Beams, own: Floats, core: Bools) -> Solver:
    """Solves for the loose bodies while the core is held still."""
    own = own.copy()
    for end, corner in enumerate((slice(6), slice(6, 12))):
        roots = beams.some(core[beams.pairs[:, 1 - end]])
        np.add.at(own, roots.pairs[:, end], roots.matrices()[:, corner, corner].reshape(-1, 36))
    return Frame(cells[~core], _within(beams, ~core)).factor(own[~core])
