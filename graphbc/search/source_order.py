"""Ordering sources so that neighbours in the order, which share a batch, reach most vertices in the same level."""

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array, Csr
from graphbc.kernels.graph import renumber
from graphbc.kernels.search import landmarks
from graphbc.kernels.search.bit_levels import SOURCES, Levels
from graphbc.search.graph import SearchGraph

_BALL_EFFORT = 12 * LANES  # arcs that may be scanned to find sixteen sources, in units of the arcs per source
MOST_HOPS = 250


def order_sources(graph: SearchGraph, sources: Array, together: int = LANES) -> Array:
    """Order the sources so that those searched `together`, so many at a time, share most of their work."""
    if graph.descends and not graph.deep:
        return _by_families(graph.descending_arcs(), sources)
    return _by_balls(graph.local_arcs(), sources, together) if graph.deep else by_hubs(graph.out, sources)


def _by_families(arcs: Csr, sources: Array) -> Array:
    """Put each source near a successor, whose reach it shares. All arcs must lead to lower numbers."""
    parent, size, place = np.ones((3, arcs.vertices), np.int64)
    renumber.place_in_families(arcs, np.empty(arcs.vertices), parent, size, place)
    return sources[np.argsort(place[sources])]


def by_hops(levels: Levels, depth: int, sources: Array) -> Array:
    """An order of the `sources`, given the `levels` of searches towards 64 landmarks.

    Sources that agree on their hops to those reach most vertices in the same level, so a strip of them has few
    entries. In a directed graph this also parts the sources by what they reach. Those that the landmarks cannot tell
    apart keep their order.
    """
    hops, row_of = np.full((len(sources), SOURCES), depth + 2, np.uint8), np.full(len(levels.seen), -1)
    row_of[sources] = np.arange(len(sources))
    landmarks.read_hops(levels, depth, row_of, hops)
    return _by_halving(hops)


def _by_halving(hops: Array) -> Array:
    """Halve the sources again and again, each time along the direction in which they differ most."""
    order, keys = np.arange(len(hops)), np.empty(len(hops), np.int64)
    sums = np.empty((3, SOURCES), np.int64)
    size = LANES << (max(len(hops) - 1, 0) // LANES).bit_length()
    while size > LANES:
        landmarks.project(hops, order, size, sums, keys)
        order, size = order[np.argsort((np.arange(len(hops)) // size << 32) + keys, kind="stable")], size // 2
    return order


def by_hubs(arcs: Csr, sources: Array) -> Array:
    """In a small world numbered by falling degree, group the sources by their hubs, so that their levels agree."""
    return sources if len(sources) <= LANES else sources[np.lexsort(_largest_neighbours(arcs, sources)[::-1])]


def _largest_neighbours(arcs: Csr, sources: Array) -> list[Array]:
    """Per source: the largest neighbour of its largest neighbour, and then its own three largest."""
    indptr = arcs.indptr.view(np.int64)

    def neighbour(vertices: Array, place: int) -> Array:
        start, end = indptr[vertices], indptr[1:][vertices]
        return np.where(start < end, arcs.indices[np.minimum(start + place, end - 1)], vertices)

    largest = neighbour(sources, 0)
    return [neighbour(largest, 0), largest, neighbour(sources, 1), neighbour(sources, 2)]


def _by_balls(arcs: Csr, sources: Array, together: int) -> Array:
    """A mesh or a road network has no hubs, so each batch takes the sources nearest to one of them."""
    if len(sources) <= together:
        return sources
    waiting = np.zeros(arcs.vertices, np.bool_)
    waiting[sources] = True
    stamp, queue = np.zeros((2, arcs.vertices), np.uint32)
    ordered = np.empty_like(sources)
    effort = _BALL_EFFORT * len(arcs.indices) // len(sources)
    renumber.gather_balls(arcs, sources, waiting, effort, together, stamp, queue, ordered)
    return ordered
