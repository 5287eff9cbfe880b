"""Brandes's two passes from sixteen sources at once in a graph without cycles, such as one of citations.

Every arc leads to a lower number. That order suits every lane, so each pass comes to each vertex once, however the
distances differ. Rows go by *slots* in the part that a strip reaches, so a strip costs only what it reaches.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights, accumulate_dependency
from graphbc.kernels.common import reachable
from graphbc.kernels.common.arrays import ALL_LANES, LANES, Array, Csr, empty_rows, signed, unsigned
from graphbc.kernels.common.reachable import Reachable, list_reachable
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search import arc_list
from graphbc.kernels.search.arc_list import ARC, HEAD, TAIL, TIGHT_IN, append, longest_ties
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import (
    Row,
    lane_max,
    lane_sum,
    load,
    masked,
    maximum,
    minimum,
    prefetch,
    product,
    splat,
    splat_from,
    splat_like,
    store,
)

BYTES_PER_VERTEX = reachable.BYTES_PER_VERTEX + 6 + 3 * 8 * LANES

_AHEAD = 8  # slots, for which a pass asks the memory early


class Dag(NamedTuple):
    graph: Csr  # with lengths in the type of the distances, or with none if all are 1
    weights: VertexWeights
    sinks: Array
    tolerance: float  # within which lengths tie
    cutoff: float  # finite, and below the length that stands for "not reached"


class Reach(NamedTuple):
    """The part of the graph that a strip reaches. Each of its vertices has a slot, in ascending order."""

    found: Reachable
    slot: Array  # per vertex
    distances: Array  # per slot
    starting: Array  # per slot, the lane in which it is the source, as a mask
    arcs: Array  # an `arc_list`, with the slots of the ends


class Strips(NamedTuple):
    sources: Array
    start: Array  # per strip, its first place in `sources`
    weights: Array  # per strip, a row


def allocate(graph: Csr) -> Reach:
    vertices = graph.vertices
    by_slot = empty_rows(vertices, graph.weights.dtype), np.empty(vertices, np.uint16)
    listed = arc_list.allocate(len(graph.indices))
    return Reach(reachable.allocate(vertices), np.empty(vertices, np.uint32), *by_slot, listed)


@helper
def start_from(reach: Reach, sources: Array, slots: int, counts: Array) -> None:
    for slot in range(slots):
        reach.slot[reach.found.listed[slot]], reach.starting[slot] = slot, 0
        store(reach.distances, slot, splat_like(reach.distances, np.inf))
        store(counts, slot, splat_like(counts, 0.0))
    for lane in range(len(sources)):
        slot = reach.slot[sources[lane]]
        reach.distances[slot, lane], reach.starting[slot] = 0, 1 << lane
        store(counts, slot, masked(1 << lane, splat_like(counts, 1.0)))


@helper
def extended(dag: Dag, reach: Reach, distance: Row, arc: int) -> Row:
    if len(dag.graph.weights):
        return distance + splat_from(dag.graph.weights, arc)
    return distance + splat_like(reach.distances, 1.0)


@helper
def find_distances(dag: Dag, reach: Reach, slots: int) -> int:
    """Also lists all the arcs that are reached, and returns their number."""
    graph, end = dag.graph, unsigned(0)
    for step in range(slots):
        here = slots - step - unsigned(1)
        u, distance = reach.found.listed[here], load(reach.distances, here)
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            there = reach.slot[graph.indices[arc]]
            store(reach.distances, there, minimum(load(reach.distances, there), extended(dag, reach, distance, arc)))
            end = append(reach.arcs, end, here, there, arc, signed(ALL_LANES))
    return end


@helper
def keep_tight(dag: Dag, reach: Reach, listed: int) -> int:
    end, arcs, distances = unsigned(0), reach.arcs, reach.distances
    cutoff = splat_like(distances, dag.cutoff)
    for place in range(listed):
        here, there, arc = arcs[place, TAIL], arcs[place, HEAD], arcs[place, ARC]
        longest = minimum(longest_ties(distances, load(distances, there), dag.tolerance), cutoff)
        end = append(arcs, end, here, there, arc, extended(dag, reach, load(distances, here), arc) <= longest)
    return end


@helper
def count_paths(tight: Array, listed: int, counts: Array) -> float:
    """Count the shortest paths from a strip's sources, and return the largest count."""
    largest = splat_like(counts, 0.0)
    for place in range(listed):
        paths = load(counts, tight[place, HEAD]) + masked(tight[place, TIGHT_IN], load(counts, tight[place, TAIL]))
        store(counts, tight[place, HEAD], paths)
        largest = maximum(largest, paths)
    return float(lane_max(largest))


@helper
def successor_shares(tight: Array, end: int, here: int, paths: Row, shares: Array, sums: ScoreSums) -> tuple[Row, int]:
    """Their sum, and where the arcs to them start, which are the last before `end`. It scores those if need be."""
    share_sum = splat_like(shares, 0.0)
    while end and tight[end - unsigned(1), TAIL] == here:
        end -= unsigned(1)
        share = masked(tight[end, TIGHT_IN], load(shares, tight[end, HEAD]))
        share_sum = share_sum + share
        if len(sums.arc):
            add_to(sums.arc, tight[end, ARC], lane_sum(product(paths, share)))
    return share_sum, end


@helper
def accumulate(
    dag: Dag, reach: Reach, slots: int, listed: int, counts: Array, shares: Array, weights: Row, sums: ScoreSums
) -> None:
    for here in range(slots):
        v, paths, own = reach.found.listed[here], load(counts, here), signed(reach.starting[here])
        later = reach.found.listed[min(here + unsigned(_AHEAD), slots - unsigned(1))]
        prefetch(dag.weights.target, later)
        prefetch(dag.weights.multiplicity, later)
        prefetch(sums.vertex, 2 * signed(later))
        share_sum, listed = successor_shares(reach.arcs, listed, here, paths, shares, sums)
        lanes, ending = (splat_like(counts, 0.0) < paths) & ~own, weights * splat(dag.weights.target[v])
        store(shares, here, accumulate_dependency(dag.weights, v, lanes, paths, share_sum, ending, sums))
        sinks = dag.sinks[v] if len(dag.sinks) else 0.0
        if sinks:
            add_to(sums.vertex, v, sinks * lane_sum(masked(lanes, weights)))
        if own and len(sums.reach):
            add_to(sums.reach, v, lane_sum(masked(own, product(paths, share_sum) + weights * splat(sinks))))


@kernel
def search_strips(
    dag: Dag, strips: Strips, numbers: Array, reach: Reach, counts: Array, limit: float, shares: Array, sums: ScoreSums
) -> int:
    """Search from each strip, until one has a count that reaches the `limit`. Returns how many came before it."""
    for done, number in enumerate(numbers):
        sources = strips.sources[strips.start[number] : strips.start[number + 1]]
        slots = unsigned(list_reachable(dag.graph, sources, reach.found))
        start_from(reach, sources, slots, counts)
        listed = keep_tight(dag, reach, find_distances(dag, reach, slots))
        if count_paths(reach.arcs, listed, counts) >= limit:
            return done
        accumulate(dag, reach, slots, listed, counts, shares, load(strips.weights, number), sums)
    return len(numbers)
