import math
from itertools import combinations

from telecube.reconfigure import Plan


def latched(cells, *steps, **site):
    """A plan that starts with every two neighbours latched."""
    pairs = combinations(range(len(cells)), 2)
    links = tuple((a, b) for a, b in pairs if math.dist(cells[a], cells[b]) == 1)
    return Plan(tuple(cells), links, steps, **site)
