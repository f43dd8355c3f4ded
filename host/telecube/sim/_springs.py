"""Where things on one axis come to rest, between springs and dry friction.

These are plain loops, which numba can compile unchanged.
"""

import numpy as np

from telecube.sim._bodies import Floats, Ints

_ANCHOR = 1e-7  # a share of one spring, so that what nothing holds stays where it is
_TOLERANCE_MM = 1e-6


def settle(lower: Ints, upper: Ints, stretch_mm: Floats, grip_mm: Floats, ways: Floats) -> Floats:
    """How far rigid parts move that are joined by equal springs, each from a `lower` part to an
    `upper` one. A part slides only under a force beyond its grip. Forces are given as the stretch
    of one spring that would exert them. `ways` keeps the direction in which each part last slid.

    This is a feature-sign search: free the part that is most over its grip, solve, and hold any
    part that would turn back.
    """
    count = len(grip_mm)
    matrix, pull, shift = np.zeros((count, count)), np.zeros(count), np.zeros(count)
    for spring in range(len(lower)):
        one, other = lower[spring], upper[spring]
        if one == other:
            continue
        pull[one] += stretch_mm[spring]
        pull[other] -= stretch_mm[spring]
        matrix[one, one] += 1
        matrix[other, other] += 1
        matrix[one, other] -= 1
        matrix[other, one] -= 1
    for part in range(count):
        matrix[part, part] += _ANCHOR
        if grip_mm[part] == 0:
            ways[part] = 0
    for _ in range(10 * count):
        if _step_toward(_solve(matrix, pull, grip_mm, ways), shift, ways):
            continue
        most_mm, worst, way = _TOLERANCE_MM, -1, 0.0
        for part in range(count):
            force = pull[part]
            for other in range(count):
                force -= matrix[part, other] * shift[other]
            if abs(force) - grip_mm[part] >= most_mm:
                most_mm, worst, way = abs(force) - grip_mm[part], part, 1.0 if force > 0 else -1.0
        if worst < 0:
            break
        ways[worst] = way
    return shift


def _step_toward(wanted: Floats, shift: Floats, ways: Floats) -> bool:
    """Goes as far as it can before a part would turn back. Returns whether it holds such a part."""
    share, held = 1.0, -1
    for part in range(len(shift)):
        if wanted[part] * ways[part] < 0 and shift[part] / (shift[part] - wanted[part]) <= share:
            share, held = shift[part] / (shift[part] - wanted[part]), part
    for part in range(len(shift)):
        shift[part] += share * (wanted[part] - shift[part])
    if held >= 0:
        ways[held] = shift[held] = 0
    return held >= 0


def _solve(springs: Floats, pull: Floats, grip_mm: Floats, ways: Floats) -> Floats:
    """The shifts of the parts that are loose or slide, while the others stand. Each part's own
    spring outweighs the rest of its row, so Gaussian elimination needs no pivots."""
    count = len(pull)
    matrix, shift = np.zeros((count, count)), np.zeros(count)
    for part in range(count):
        matrix[part, part] = 1.0  # all that the row has, for a part that stands
        if grip_mm[part] == 0 or ways[part] != 0:
            shift[part] = pull[part] - ways[part] * grip_mm[part]
            for column in range(count):
                matrix[part, column] = springs[part, column]
    for part in range(count):
        for row in range(part + 1, count):
            factor = matrix[row, part] / matrix[part, part]
            if factor != 0:
                shift[row] -= factor * shift[part]
                for column in range(part + 1, count):
                    matrix[row, column] -= factor * matrix[part, column]
    for part in range(count - 1, -1, -1):
        for column in range(part + 1, count):
            shift[part] -= matrix[part, column] * shift[column]
        shift[part] /= matrix[part, part]
    return shift
