"""The ids by which lists name vertices.

The vertices of high degree are ranked: they have the first ids, in the order of falling degree. They fill most of the
lists, so what is kept about them lies close together. The first of them are the hubs, which get a bit matrix. Any other
vertex's id is its position plus the number of ranked vertices, so a rank needs no table of all vertices.
"""

import math
from typing import NamedTuple

import numpy as np

from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.common.vertex_table import EMPTY

RANKED_ON_GRID = 1 << 14  # at most so many, or a quarter as many as a rank owns
LEAST_RANKED_DEGREE = 16

# The most hubs that pay, as multiples of their lowest degree: while their matrix stays in the CPU's cache, and beyond.
_CACHED_HUBS = 1 << 12
_CACHED_HUBS_PER_DEGREE, _HUBS_PER_DEGREE = 192, 16


class Ranking(NamedTuple):
    position: Array  # of each ranked vertex, by id
    hubs: int
    rows: Array  # the ranked vertices that this rank owns
    ids: Array  # of these

    @property
    def ranked(self) -> int:
        return len(self.position)

    def positions(self, ids: Array) -> Array:
        """Of the vertices with these ids."""
        positions = ids.astype(np.int64) - self.ranked
        is_ranked = np.flatnonzero(positions < 0)
        positions[is_ranked] = self.position[ids[is_ranked]]
        return positions


def rank_by_degree(graph: Slabs, degree: Array, matrix_bytes: float) -> Ranking:
    """`degree` is that of the own vertices, and a layer of the bit matrix may take `matrix_bytes`. Collective."""
    team = graph.team
    vertices = graph.header.vertices
    most = min(vertices if team.is_single else max(RANKED_ON_GRID, vertices // team.size // 4), EMPTY - vertices)
    rows = np.flatnonzero(degree >= _lowest_ranked_degree(graph, degree, most))
    degrees, positions = team.allgatherv(degree[rows]), team.allgatherv(rows + graph.first)
    falling = degrees.max(initial=0) - degrees
    order = np.argsort(falling.astype(np.min_scalar_type(falling.max(initial=0))), kind="stable")  # a radix sort
    ids = np.empty(len(order), np.uint32)
    ids[order] = np.arange(len(order), dtype=np.uint32)
    hubs = _count_hubs(degrees[order[: math.isqrt(int(8 * matrix_bytes))]])
    return Ranking(positions[order], hubs, rows, ids[np.searchsorted(positions, graph.first) :][: len(rows)])


def _lowest_ranked_degree(graph: Slabs, degree: Array, most: int) -> int:
    """The lowest degree that at most `most` vertices reach, found by bisection. Collective."""
    low, high = LEAST_RANKED_DEGREE, graph.header.vertices if most < graph.header.vertices else 0
    while low < high:
        middle = (low + high) // 2
        (reaching,) = graph.team.allreduce_sum(np.count_nonzero(degree >= middle))
        low, high = (low, middle) if reaching <= most else (middle + 1, high)
    return low


def _count_hubs(falling_degrees: Array) -> int:
    """How many vertices to treat as hubs. With more, a hub's row of bits would cost more to read than its list."""
    paying = np.maximum(
        np.minimum(_CACHED_HUBS_PER_DEGREE * falling_degrees, _CACHED_HUBS), _HUBS_PER_DEGREE * falling_degrees
    )
    return int(np.count_nonzero(np.arange(len(paying)) < paying))


def sort_keys(graph: Slabs, degree: Array, ranking: Ranking) -> Array:
    """For each own vertex, a number whose low 32 bits are its id. A vertex lists the neighbours with a smaller one."""
    ids = np.arange(len(degree), dtype=np.uint32) + np.uint32(ranking.ranked + graph.first)
    ids[ranking.rows] = ranking.ids
    if graph.team.is_single:
        return ids  # the vertices that are not ranked have too few neighbours for their order to matter
    keys: Array = ((EMPTY - degree) << 32 | ids).view(np.uint64)
    keys[ranking.rows] = ranking.ids
    return keys
