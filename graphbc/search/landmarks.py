"""Ordering the sources of a small world by their hops to its 64 largest hubs."""

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.search import bit_levels
from graphbc.kernels.search.bit_levels import FEWEST_FOR_LANDMARKS
from graphbc.runtime.crew import Crew
from graphbc.search.graph import SearchGraph
from graphbc.search.source_order import MOST_HOPS, by_hops

_LEAST_SHARE = 1 / 8  # of the sources, that a component must hold to get landmarks
_ENTRIES_PER_VERTEX = 12


def order_by_landmarks(crew: Crew, graph: SearchGraph, sources: Array) -> Array:
    component = np.searchsorted(graph.components, sources, "right") - 1
    order = np.argsort(component, kind="stable")
    sources, counts = sources[order], np.bincount(component)
    ends = np.cumsum(counts)
    for large in np.flatnonzero(counts >= max(_LEAST_SHARE * len(sources), FEWEST_FOR_LANDMARKS)):
        first = ends[large] - counts[large]
        own = sources[first + -first % LANES : ends[large]]  # from the start of a strip
        own[:] = own[_order(crew, graph, own, *graph.components[large : large + 2].tolist())]
    return sources


def _order(crew: Crew, graph: SearchGraph, sources: Array, low: int, high: int) -> Array:
    """The hubs are the first vertices of a component. If their levels have no room, all sources look alike."""
    levels = bit_levels.allocate(graph.vertices, _ENTRIES_PER_VERTEX * (high - low), crew.threads)
    hubs = np.arange(low, low + bit_levels.SOURCES, dtype=np.uint32)
    depth, _ = crew.together(bit_levels.find_levels, graph.into, graph.out, levels, hubs, low, high, float(MOST_HOPS))[
        0
    ]
    return by_hops(levels, depth, sources)
