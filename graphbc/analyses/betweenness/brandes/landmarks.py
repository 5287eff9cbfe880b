"""Ordering the sources of a small world by their hops to its 64 largest hubs.

Sources that agree on those reach most vertices in the same level, so a strip of them has few entries. In a directed
graph this also parts the sources by what they reach. The order halves the sources again and again, each time
along the direction in which they differ most.
"""

import numpy as np

from graphbc.analyses.betweenness.brandes.reorder import SearchProblem
from graphbc.kernels.brandes import bit_levels, landmarks
from graphbc.kernels.common.arrays import LANES, Array

_LEAST_SHARE = 1 / 8  # of the sources, that a component must hold to get landmarks
_FEWEST_SOURCES = 8 * LANES  # that repay the search from the landmarks
_ENTRIES_PER_VERTEX = 12
_MOST_HOPS = 250


def order_by_landmarks(problem: SearchProblem, sources: Array) -> Array:
    """Sources that the landmarks cannot tell apart keep their order."""
    component = np.searchsorted(problem.components, sources, "right") - 1
    order = np.argsort(component, kind="stable")
    sources, counts = sources[order], np.bincount(component)
    ends = np.cumsum(counts)
    for large in np.flatnonzero(counts >= max(_LEAST_SHARE * len(sources), _FEWEST_SOURCES)):
        first = ends[large] - counts[large]
        own = sources[first + -first % LANES : ends[large]]  # from the start of a strip
        own[:] = own[_by_halving(_hops(problem, own, *problem.components[large : large + 2].tolist()))]
    return sources


def _hops(problem: SearchProblem, sources: Array, low: int, high: int) -> Array:
    """Per source, its hops to each of the first vertices of its component. What it cannot reach counts as far."""
    levels = bit_levels.allocate(problem.vertices, _ENTRIES_PER_VERTEX * (high - low))
    hubs = np.arange(low, low + bit_levels.SOURCES, dtype=np.uint32)
    depth, _ = bit_levels.find_levels(problem.into, problem.out, levels, hubs, low, high, float(_MOST_HOPS))
    hops, row_of = np.full((len(sources), bit_levels.SOURCES), depth + 2, np.uint8), np.full(problem.vertices, -1)
    row_of[sources] = np.arange(len(sources))
    landmarks.read_hops(levels, depth, row_of, hops)  # if they had no room, all sources look alike
    return hops


def _by_halving(hops: Array) -> Array:
    order, keys = np.arange(len(hops)), np.empty(len(hops), np.int64)
    sums = np.empty((3, bit_levels.SOURCES), np.int64)
    size = LANES << ((len(hops) - 1) // LANES).bit_length()
    while size > LANES:
        landmarks.project(hops, order, size, sums, keys)
        order, size = order[np.argsort((np.arange(len(hops)) // size << 32) + keys, kind="stable")], size // 2
    return order
