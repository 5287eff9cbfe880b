"""The distances from sixteen sources in a contraction hierarchy, by the method known as PHAST.

Each shortest path is exactly one walk that rises in the hierarchy and then falls. Few vertices lie above the sources,
and all others are swept once, from the top. The order is always the same, so there is no heap, and the sources may
lie anywhere.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common import reachable
from graphbc.kernels.common.arrays import LANES, Array, Csr, empty_rows, unsigned
from graphbc.kernels.common.reachable import Reachable, list_reachable
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.hierarchy.contraction import NO_ARC
from graphbc.kernels.search.arc_list import longest_ties
from graphbc.kernels.simd.lanes import Row, either, load, minimum, splat_from, splat_like, store

BYTES_PER_VERTEX = reachable.BYTES_PER_VERTEX + 8 * LANES + 4


class SweptArcs(NamedTuple):
    """Vertices are numbered from the top. The arcs are numbered through both lists, the falling ones first."""

    falling: Csr  # by their heads
    rising: Csr  # by their tails
    tolerance: float  # within which lengths tie
    cutoff: float  # finite, and below the length that stands for "not reached"


class SweptRows(NamedTuple):
    """The rows and lists that one thread reuses from strip to strip."""

    above: Reachable  # what the sources reach by rising
    distances: Array
    only_arc: Array  # per vertex, the one arc by which all shortest paths of all lanes arrive, or `NO_ARC`


def allocate(arcs: SweptArcs) -> SweptRows:
    vertices = arcs.falling.vertices
    distances = empty_rows(vertices, arcs.falling.weights.dtype)
    return SweptRows(reachable.allocate(vertices), distances, np.empty(vertices, np.uint32))


@helper
def over(graph: Csr, arc: int, tail: int, distances: Array) -> Row:
    return load(distances, tail) + splat_from(graph.weights, arc)


@helper
def rise(rising: Csr, sources: Array, above: Array, distances: Array) -> None:
    for v in above:
        store(distances, v, splat_like(distances, np.inf))
    for lane in range(LANES):
        distances[sources[lane], lane] = 0
    for u in above[::-1]:
        for arc in range(rising.indptr[u], rising.indptr[u + 1]):
            v = rising.indices[arc]
            store(distances, v, minimum(load(distances, v), over(rising, arc, u, distances)))


@helper
def pull(arcs: SweptArcs, sweep: SweptRows, v: int, nearest: Row) -> None:
    """An arc is the only one if it beats the earlier ones in every lane, and no later one comes near it in any."""
    falling, distances = arcs.falling, sweep.distances
    winner = contender = unsigned(NO_ARC)
    for arc in range(falling.indptr[v], falling.indptr[v + unsigned(1)]):
        through = over(falling, arc, falling.indices[arc], distances)
        winner = either(nearest <= longest_ties(distances, through, arcs.tolerance), winner, arc)
        contender = either(through <= longest_ties(distances, nearest, arcs.tolerance), arc, contender)
        nearest = minimum(nearest, through)
    store(distances, v, nearest)
    sweep.only_arc[v] = either(winner == contender, winner, unsigned(NO_ARC))


@kernel
def find_distances(arcs: SweptArcs, sources: Array, low: int, high: int, sweep: SweptRows) -> int:
    """From a source in every lane, which reach only vertices low..high. Returns the number of vertices above them."""
    above = sweep.above.listed[: list_reachable(arcs.rising, sources, sweep.above)]
    rise(arcs.rising, sources, above, sweep.distances)
    swept, out_of_reach = unsigned(low), splat_like(sweep.distances, arcs.cutoff)
    for place in range(len(above) + 1):
        risen = unsigned(above[place] if place < len(above) else high)
        for v in range(swept, risen):
            pull(arcs, sweep, v, out_of_reach)
        if place < len(above):
            pull(arcs, sweep, risen, load(sweep.distances, risen))
            sweep.only_arc[risen], swept = NO_ARC, risen + unsigned(1)
    return len(above)


@helper
def fall(falling: Csr, distances: Array, v: int, nearest: Row) -> None:
    for arc in range(falling.indptr[v], falling.indptr[v + unsigned(1)]):
        nearest = minimum(nearest, over(falling, arc, falling.indices[arc], distances))
    store(distances, v, nearest)


@kernel
def find_plain_distances(arcs: SweptArcs, sources: Array, low: int, high: int, sweep: SweptRows) -> None:
    """The same without the `only_arc`. What is not reached keeps the largest value of the rows' type."""
    above, distances = sweep.above.listed[: list_reachable(arcs.rising, sources, sweep.above)], sweep.distances
    rise(arcs.rising, sources, above, distances)
    swept = unsigned(low)
    for risen in above:
        for v in range(swept, unsigned(risen)):
            fall(arcs.falling, distances, v, splat_like(distances, np.inf))
        fall(arcs.falling, distances, unsigned(risen), load(distances, risen))
        swept = risen + unsigned(1)
    for v in range(swept, unsigned(high)):
        fall(arcs.falling, distances, v, splat_like(distances, np.inf))
