"""Brandes's two passes from sixteen sources at once in a graph with few cycles or none, such as one of citations.

Every arc leads to a lower number. That order suits every lane, so each pass comes to each vertex once, however the
distances differ. Rows go by *slots* in the part that a strip reaches, so a strip costs only what it reaches.
A *knot*, or strong component with a cycle, has consecutive slots. There each pass goes round until nothing changes.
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
    has_bits,
    lane_max,
    lane_sum,
    load,
    masked,
    maximum,
    minimum,
    prefetch,
    product,
    quotient,
    splat,
    splat_from,
    splat_like,
    store,
)

BYTES_PER_VERTEX = reachable.BYTES_PER_VERTEX + 6 + 3 * 8 * LANES

_LOW, _HIGH, _ROUNDS = range(3)
_AHEAD = 8  # slots, for which a pass asks the memory early


class Dag(NamedTuple):
    graph: Csr  # with lengths in the type of the distances, or with none if all are 1
    knot_size: Array  # per vertex that is the highest of a knot, and 0 for the others. Empty if there is none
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
    knots: Array  # those that are reached, from the highest down: the range of slots, and the rounds that counting took


class Strips(NamedTuple):
    sources: Array
    start: Array  # per strip, its first place in `sources`
    weights: Array  # per strip, a row


def allocate(dag: Dag) -> Reach:
    graph, vertices = dag.graph, dag.graph.vertices
    by_slot = empty_rows(vertices, graph.weights.dtype), np.empty(vertices, np.uint16)
    listed = arc_list.allocate(len(graph.indices))
    knots = np.empty((np.count_nonzero(dag.knot_size), 3), np.uint64)
    return Reach(reachable.allocate(vertices), np.empty(vertices, np.uint32), *by_slot, listed, knots)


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
def settle_knot(dag: Dag, reach: Reach, low: int, high: int) -> None:
    graph, nearer = dag.graph, 1
    while nearer:
        nearer = 0
        for here in range(signed(high) - 1, signed(low) - 1, -1):
            u = reach.found.listed[here]
            for arc in range(graph.indptr[u], graph.indptr[u + 1]):
                there = signed(reach.slot[graph.indices[arc]])
                known, through = load(reach.distances, there), extended(dag, reach, load(reach.distances, here), arc)
                store(reach.distances, there, minimum(known, through))
                nearer |= (through < known) * (there > here)


@helper
def find_distances(dag: Dag, reach: Reach, slots: int) -> tuple[int, int]:
    """Also lists all the arcs and the knots that are reached, and returns their numbers."""
    graph, end, knots = dag.graph, unsigned(0), 0
    for step in range(slots):
        here = slots - step - unsigned(1)
        u = reach.found.listed[here]
        if len(dag.knot_size) and dag.knot_size[u]:
            reach.knots[knots, _LOW], reach.knots[knots, _HIGH] = (
                here + unsigned(1) - dag.knot_size[u],
                here + unsigned(1),
            )
            settle_knot(dag, reach, reach.knots[knots, _LOW], reach.knots[knots, _HIGH])
            knots += 1
        distance = load(reach.distances, here)
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            there = reach.slot[graph.indices[arc]]
            store(reach.distances, there, minimum(load(reach.distances, there), extended(dag, reach, distance, arc)))
            end = append(reach.arcs, end, here, there, arc, signed(ALL_LANES))
    return end, knots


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
def count_in_knot(tight: Array, first: int, knot: Array, counts: Array, fresh: Array) -> tuple[int, Row]:
    """Hand on `fresh` paths in rounds, along the arcs from the `first` on. Returns their end, and the most paths."""
    largest, is_fresh, end, knot[_ROUNDS] = splat_like(counts, 0.0), True, first, 0
    for here in range(knot[_LOW], knot[_HIGH]):
        store(fresh, here, load(counts, here))
    while is_fresh:
        is_fresh, end, knot[_ROUNDS] = False, first, knot[_ROUNDS] + unsigned(1)
        for here in range(signed(knot[_HIGH]) - 1, signed(knot[_LOW]) - 1, -1):
            paths = load(fresh, here)
            store(fresh, here, splat_like(counts, 0.0))
            while end < len(tight) and tight[end, TAIL] == here:
                there, arriving, end = tight[end, HEAD], masked(tight[end, TIGHT_IN], paths), end + 1
                store(counts, there, load(counts, there) + arriving)
                store(fresh, there, load(fresh, there) + arriving)
                largest, is_fresh = (
                    maximum(largest, load(counts, there)),
                    is_fresh or (there > here and has_bits(arriving)),
                )
    return end, largest


@helper
def count_paths(tight: Array, knots: Array, counts: Array, scratch: Array) -> float:
    """Count the shortest paths from a strip's sources, and return the largest count."""
    largest, place = splat_like(counts, 0.0), signed(0)
    for knot in range(len(knots) + 1):
        above = knots[knot, _HIGH] if knot < len(knots) else unsigned(0)
        while place < len(tight) and tight[unsigned(place), TAIL] >= above:
            at, place = unsigned(place), place + 1
            paths = load(counts, tight[at, HEAD]) + masked(tight[at, TIGHT_IN], load(counts, tight[at, TAIL]))
            store(counts, tight[at, HEAD], paths)
            largest = maximum(largest, paths)
        if knot < len(knots):
            place, in_knot = count_in_knot(tight, place, knots[knot], counts, scratch)
            largest = maximum(largest, in_knot)
    return float(lane_max(largest))


@helper
def successor_shares(tight: Array, end: int, here: int, paths: Row, shares: Array, by_arc: Array) -> tuple[Row, int]:
    """Their sum, and where the arcs to them start, which are the last before `end`. It scores those if need be."""
    share_sum = splat_like(shares, 0.0)
    while end and tight[end - unsigned(1), TAIL] == here:
        end -= unsigned(1)
        share = masked(tight[end, TIGHT_IN], load(shares, tight[end, HEAD]))
        share_sum = share_sum + share
        if len(by_arc):
            add_to(by_arc, tight[end, ARC], lane_sum(product(paths, share)))
    return share_sum, end


@helper
def share_in_knot(
    dag: Dag, reach: Reach, listed: int, knot: Array, counts: Array, shares: Array, weights: Row, no_sums: Array
) -> None:
    """Give the knot its final shares, and no scores yet. Its arcs are the last that are `listed`."""
    for here in range(knot[_LOW], knot[_HIGH]):
        store(shares, here, splat_like(shares, 0.0))
    for _ in range(knot[_ROUNDS]):
        end = listed
        for here in range(knot[_LOW], knot[_HIGH]):
            v, paths = reach.found.listed[here], load(counts, here)
            share_sum, end = successor_shares(reach.arcs, end, here, paths, shares, no_sums)
            pairs = (weights * splat(dag.weights.target[v]) + product(paths, share_sum)) * splat(
                dag.weights.multiplicity[v]
            )
            store(shares, here, masked(splat_like(counts, 0.0) < paths, quotient(pairs, paths)))


@helper
def accumulate(
    dag: Dag,
    reach: Reach,
    slots: int,
    listed: int,
    knots: int,
    counts: Array,
    shares: Array,
    weights: Row,
    sums: ScoreSums,
) -> None:
    for here in range(slots):
        if knots and here == reach.knots[knots - 1, _LOW]:
            knots -= 1
            share_in_knot(dag, reach, listed, reach.knots[knots], counts, shares, weights, sums.arc[:0])
        v, paths, own = reach.found.listed[here], load(counts, here), signed(reach.starting[here])
        later = reach.found.listed[min(here + unsigned(_AHEAD), slots - unsigned(1))]
        prefetch(dag.weights.target, later)
        prefetch(dag.weights.multiplicity, later)
        prefetch(sums.vertex, 2 * signed(later))
        share_sum, listed = successor_shares(reach.arcs, listed, here, paths, shares, sums.arc)
        lanes, ending = (splat_like(counts, 0.0) < paths) & ~own, weights * splat(dag.weights.target[v])
        store(shares, here, accumulate_dependency(dag.weights, v, lanes, paths, share_sum, ending, sums))
        sinks = dag.sinks[v] if len(dag.sinks) else 0.0
        if sinks:
            add_to(sums.vertex, v, sinks * lane_sum(masked(lanes, weights)))
        if own and len(sums.reach):
            add_to(sums.reach, v, lane_sum(masked(own, product(paths, share_sum) + weights * splat(sinks))))


@kernel
def search_strips(
    dag: Dag,
    strips: Strips,
    numbers: Array,
    reach: Reach,
    counts: Array,
    limit: float,
    scratch: Array,
    shares: Array,
    sums: ScoreSums,
) -> int:
    """Search from each strip, until one has a count that reaches the `limit`. Returns how many came before it.

    `scratch` has rows like the `counts`, and may be the memory of the `shares`.
    """
    for done, number in enumerate(numbers):
        sources = strips.sources[strips.start[number] : strips.start[number + 1]]
        slots = unsigned(list_reachable(dag.graph, sources, reach.found))
        start_from(reach, sources, slots, counts)
        listed, knots = find_distances(dag, reach, slots)
        listed = keep_tight(dag, reach, listed)
        if count_paths(reach.arcs[:listed], reach.knots[:knots], counts, scratch) >= limit:
            return done
        accumulate(dag, reach, slots, listed, knots, counts, shares, load(strips.weights, number), sums)
    return len(numbers)
