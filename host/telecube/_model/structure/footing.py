"""How a robot stands: whether it tips, and which corners of its feet press on the floor."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np

from telecube._model.structure.beams import Bools, Floats

_FREE_ROUNDS = 12


def settle(
    solve: Callable[[Bools], Floats], lift: Floats, feet: Bools, stuck: Bools, guess: Bools | None
) -> tuple[Floats, Bools]:
    """Motions, and the corners in contact: those that would pull are let go, round by round.

    `solve` takes the corners in contact to the motions, and `lift` takes a body's motions to the
    rise of each corner. Corners of `stuck` bodies pull.
    """
    every = feet[:, None].repeat(4, axis=1)
    held = every & stuck[:, None]
    touching = every if guess is None else every & guess | held
    for round_ in range(_FREE_ROUNDS + every.size):
        try:
            motion = solve(touching)
        except np.linalg.LinAlgError:  # too few corners to stand on
            touching, held = every, held if guess is not None else every
            guess = None
            continue
        pressing = every & (motion @ lift.T <= 0) | held
        if round_ >= _FREE_ROUNDS:
            # A corner's sideways grip can make it press when free and pull when held.
            pressing &= touching
        if (pressing == touching).all():
            return motion, touching
        touching = pressing
    raise ValueError("The load model cannot be solved for these positions.")


def tip_margin(feet: Floats, centre: Floats, size: float) -> float:
    """How far `centre` is inside the convex outline of squares centred on `feet`."""
    if not len(feet):
        return -np.inf
    outward, reach = _outline((feet - feet[0]).round(9).tobytes(), size)
    return float((reach - outward @ (centre - feet[0])).min())


@lru_cache(maxsize=4096)
def _outline(packed: bytes, size: float) -> tuple[Floats, Floats]:
    """The convex outline of the feet: each side's outward normal, and its offset along that."""
    feet = np.frombuffer(packed).reshape(-1, 2)
    rows: dict[float, list[float]] = {}  # scipy's ConvexHull takes 2.4 times as long on 12 feet
    for x, y in feet.tolist():
        rows.setdefault(x, []).append(y)
    normals = [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)]
    for end in (min, max):
        hull: list[tuple[float, float]] = []
        for x in sorted(rows, reverse=end is max):
            y = end(rows[x])
            while len(hull) > 1:
                (x0, y0), (x1, y1) = hull[-2:]
                if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                    break
                hull.pop()
            hull.append((x, y))
        normals += [(b[1] - a[1], a[0] - b[0]) for a, b in pairwise(hull)]
    outward = np.array(normals) / np.linalg.norm(normals, axis=1, keepdims=True)
    return outward, (feet @ outward.T).max(axis=0) + np.abs(outward).sum(axis=1) * size / 2
