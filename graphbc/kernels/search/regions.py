"""The distances from sixteen sources that lie close together, up to a short cutoff.

What they reach is a small *region*. Its vertices get numbers as they are found, the sources first, and its arcs go on a
flat list. So all that follows works in the CPU's cache, however large the graph is. The region grows ring by ring, and
sweeps down the list then correct what came by a longer way. A sweep has no branch, and so beats a queue or a heap.
"""

from typing import Any, NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array, Csr, empty_rows, signed, unsigned
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.search import arc_list
from graphbc.kernels.search.arc_list import ARC, HEAD, TAIL, append
from graphbc.kernels.simd.lanes import Row, either, load, minimum, plain_sum, splat_from, splat_like, store

BYTES_PER_VERTEX, BYTES_PER_ARC = 8 * LANES + 16, arc_list.BYTES_PER_ARC

FIRST = 1  # of the numbers. A vertex that has not been found has 0
_INNER_RINGS = 3  # among which the sources' paths cross. They are settled first, so that less needs correcting


class Region(NamedTuple):
    """The arrays that one thread reuses from strip to strip. Between searches `number` is zero."""

    number: Array  # per vertex of the graph
    vertex: Array  # per number
    distances: Array  # per number. A lane that is not reached has the length `beyond`
    reached: Array  # the numbers that some lane has reached
    rim: Array  # and the others
    arcs: Array  # an `arc_list` of those out of the reached, tail by tail
    beyond: float  # the least length past the cutoff


class Extent(NamedTuple):
    """How much of each of a region's lists is filled."""

    numbers: int
    reached: int
    rim: int
    arcs: int


def allocate(graph: Csr, cutoff: float) -> Region:
    """The rows have the type of the graph's lengths."""
    width: Any = graph.weights.dtype
    room, beyond = graph.vertices + 2, np.floor(cutoff) + 1 if width.kind == "u" else np.nextafter(cutoff, np.inf)
    number, vertex, reached, rim = np.zeros((4, room), np.uint32)
    return Region(
        number, vertex, empty_rows(room, width), reached, rim, arc_list.allocate(len(graph.indices)), float(beyond)
    )


@helper
def start_from(region: Region, sources: Array) -> Extent:
    for lane, source in enumerate(sources):
        region.number[source] = region.reached[lane] = here = FIRST + lane
        store(region.distances, here, splat_like(region.distances, region.beyond))
        region.vertex[here], region.distances[here, lane] = source, 0
    return Extent(unsigned(FIRST + len(sources)), unsigned(len(sources)), unsigned(0), unsigned(0))


@helper
def list_arcs(graph: Csr, region: Region, first: int, extent: Extent) -> Extent:
    """Of the reached vertices from the `first` on. The heads that are new join the rim."""
    end, reached, rim, listed = extent
    for place in range(first, reached):
        here = region.reached[place]
        u = region.vertex[here]
        for arc in range(graph.indptr[u], graph.indptr[u + unsigned(1)]):
            v = graph.indices[arc]
            is_new = region.number[v] == 0
            there = either(is_new, end, unsigned(region.number[v]))
            region.number[v], region.vertex[end], end = there, v, end + unsigned(is_new)
            listed = append(region.arcs, listed, here, there, arc, 1)
    for here in range(extent.numbers, end):
        store(region.distances, here, splat_like(region.distances, region.beyond))
        region.rim[rim], rim = here, rim + unsigned(1)
    return Extent(end, reached, rim, listed)


@helper
def over(graph: Csr, rows: Array, arcs: Array, place: int) -> Row:
    """The lengths of the paths along a listed arc."""
    return plain_sum(load(rows, arcs[place, TAIL]), splat_from(graph.weights, arcs[place, ARC]))


@helper
def relax(graph: Csr, rows: Array, arcs: Array, place: int) -> int:
    """Returns the lanes that have come nearer."""
    there = arcs[place, HEAD]
    known, through = load(rows, there), over(graph, rows, arcs, place)
    store(rows, there, minimum(through, known))
    return int(through < known)


@helper
def sweep(graph: Csr, region: Region, first: int, end: int) -> bool:
    """Relax the arcs first..end. Returns whether any lane has come nearer."""
    nearer = 0
    for place in range(first, end):
        nearer |= relax(graph, region.distances, region.arcs, place)
    return nearer != 0


@helper
def sweep_inward(graph: Csr, region: Region, end: int) -> None:
    for step in range(end):
        relax(graph, region.distances, region.arcs, end - unsigned(1) - step)


@helper
def admit(region: Region, extent: Extent) -> Extent:
    """Move from the rim the vertices that a lane has now reached."""
    reached, kept = extent.reached, unsigned(0)
    for place in range(extent.rim):
        region.reached[reached] = region.rim[kept] = here = region.rim[place]
        is_reached = (load(region.distances, here) < splat_like(region.distances, region.beyond)) != 0
        reached, kept = reached + unsigned(is_reached), kept + unsigned(not is_reached)
    return Extent(extent.numbers, reached, kept, extent.arcs)


@helper
def find_distances(graph: Csr, region: Region, sources: Array) -> Extent:
    extent, listed, rings, none = start_from(region, sources), unsigned(0), signed(0), unsigned(0)
    while listed < extent.reached or sweep(graph, region, none, extent.arcs):
        first_new, listed, extent = extent.arcs, extent.reached, list_arcs(graph, region, listed, extent)
        if rings < _INNER_RINGS:
            sweep(graph, region, none, extent.arcs)
            sweep_inward(graph, region, extent.arcs)
        sweep(graph, region, none if rings < _INNER_RINGS else first_new, extent.arcs)
        extent, rings = admit(region, extent), rings + 1
    return extent


@helper
def forget(region: Region, extent: Extent) -> None:
    for here in range(unsigned(FIRST), extent.numbers):
        region.number[region.vertex[here]] = 0
