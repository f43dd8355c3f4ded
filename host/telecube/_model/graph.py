"""Which modules hang together."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def pieces_of(count: int, links: ArrayLike) -> list[int]:
    """For each module, a number that it shares with all that these links join it to."""
    one, other = np.asarray(links, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(one)), (one, other)), shape=(count, count))
    return list(connected_components(graph, directed=False)[1].tolist())
