"""Brandes's two passes along the tight arcs of a hierarchy.

Far from a strip, its sixteen searches agree, and nothing ties: most vertices hang in trees that all lanes enter by one
arc. Those are folded into their roots as plain numbers. Only the rest, the *trunk*, needs rows of counts and shares.

An arc's *flow* is the weight of the pairs whose paths use it. It is kept for each single one of the paths that the arc
stands for, and no score is ever found by subtracting.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import LANES, Array, signed, unsigned
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.hierarchy.contraction import NO_ARC
from graphbc.kernels.hierarchy.sweeps import SweptArcs, SweptRows, over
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
    product,
    quotient,
    splat,
    splat_like,
    store,
    times,
)

BYTES_PER_VERTEX, BYTES_PER_ARC = 22, arc_list.BYTES_PER_ARC + 8


class Weights(NamedTuple):
    paths: Array  # per arc, how many it stands for
    target: Array  # per vertex, without its folded sinks
    sinks: Array  # per vertex, their weight


class Trunk(NamedTuple):
    """The vertices and tight arcs that a strip's two passes visit. A thread reuses it from strip to strip."""

    vertex: Array
    tight: Array  # an `arc_list`, in which each arc precedes those into its tail
    folded: Array  # per vertex, the weight of the targets that are folded into it. Between strips, its sinks'
    starting: Array  # per vertex, the lanes in which it is the source. Zero between strips


class Flows(NamedTuple):
    """The weight that a batch's paths put on the hierarchy's arcs and vertices. Between batches it is zero."""

    arc: Array
    through: Array  # per vertex, the weight of the pairs whose paths pass it


def allocate(weights: Weights) -> tuple[Trunk, Flows]:
    vertices, arcs = len(weights.target), len(weights.paths)
    by_vertex = weights.sinks.copy(), np.zeros(vertices, np.uint16)
    trunk = Trunk(np.empty(vertices, np.uint32), arc_list.allocate(arcs), *by_vertex)
    return trunk, Flows(np.zeros(arcs), np.zeros(vertices))


@helper
def longest_to(arcs: SweptArcs, distances: Array, v: int) -> Row:
    return minimum(longest_ties(distances, load(distances, v), arcs.tolerance), splat_like(distances, arcs.cutoff))


@helper
def list_falling(arcs: SweptArcs, sweep: SweptRows, v: int, tight: Array, end: int) -> int:
    """List the tight arcs into a vertex of the trunk. Their tails join the trunk."""
    falling, longest, first = arcs.falling, longest_to(arcs, sweep.distances, v), end
    for arc in range(falling.indptr[v], falling.indptr[v + 1]):
        u = falling.indices[arc]
        end = append(tight, end, u, v, arc, over(falling, arc, u, sweep.distances) <= longest)
    for place in range(first, end):
        sweep.only_arc[tight[place, TAIL]] = NO_ARC
    return end


@helper
def list_rising(arcs: SweptArcs, above: Array, distances: Array, tight: Array, end: int) -> int:
    rising, first_arc = arcs.rising, unsigned(len(arcs.falling.indices))
    for u in above:
        for arc in range(rising.indptr[u], rising.indptr[u + 1]):
            v = rising.indices[arc]
            lanes = over(rising, arc, u, distances) <= longest_to(arcs, distances, v)
            end = append(tight, end, u, v, first_arc + arc, lanes)
    return end


@kernel
def fold_trees(
    arcs: SweptArcs,
    weights: Weights,
    sweep: SweptRows,
    above: Array,
    low: int,
    high: int,
    weight: float,
    trunk: Trunk,
    flows: Flows,
) -> tuple[int, int, int]:
    """Add the flows in the trees, for sources of this `weight` in all, and list the trunk.

    Returns the number of its vertices, and where its falling arcs end and then its rising ones.
    """
    vertices, end = unsigned(0), unsigned(0)
    for step in range(high - low):
        v = unsigned(high - 1 - step)
        arc = sweep.only_arc[v]
        if arc == NO_ARC:
            trunk.vertex[vertices], vertices = v, vertices + unsigned(1)
            end = list_falling(arcs, sweep, v, trunk.tight, end)
            continue
        folded, trunk.folded[v] = trunk.folded[v], weights.sinks[v]
        targets = weights.target[v] + folded
        flows.through[v] += weight * folded
        flows.arc[arc] += weight * targets / weights.paths[arc]
        trunk.folded[arcs.falling.indices[arc]] += targets
    return signed(vertices), signed(end), signed(list_rising(arcs, above, sweep.distances, trunk.tight, end))


@helper
def along(row: Row, paths: float) -> Row:
    return row if paths == 1.0 else times(row, paths)


@kernel
def start_counts(vertices: Array, starting: Array, counts: Array) -> None:
    for v in vertices:
        store(counts, v, masked(starting[v], splat_like(counts, 1.0)))


@kernel
def count_paths(tight: Array, paths: Array, counts: Array) -> float:
    """Extend the paths in `counts` along the `tight` arcs. Returns the largest count."""
    largest = splat_like(counts, 1.0)
    for step in range(len(tight)):
        place = unsigned(len(tight) - 1 - step)
        arriving = masked(tight[place, TIGHT_IN], load(counts, tight[place, TAIL]))
        total = load(counts, tight[place, HEAD]) + along(arriving, paths[tight[place, ARC]])
        store(counts, tight[place, HEAD], total)
        largest = maximum(largest, total)
    return float(lane_max(largest))


@kernel
def start_shares(
    weights: Weights, trunk: Trunk, vertices: Array, source_weights: Array, counts: Array, shares: Array, flows: Flows
) -> None:
    """Give each vertex of the trunk the share of the paths that end there, or in what is folded into it."""
    for v in vertices:
        paths, own, folded = load(counts, v), signed(trunk.starting[v]), trunk.folded[v]
        reached, trunk.folded[v] = splat_like(counts, 0.0) < paths, weights.sinks[v]
        others = masked(reached & ~own, load(source_weights, 0))
        ending = others * splat(weights.target[v]) + load(source_weights, 0) * splat(folded)
        store(shares, v, masked(reached, quotient(ending, paths)))
        flows.through[v] += folded * lane_sum(others)


@kernel
def accumulate(tight: Array, paths: Array, starting: Array, counts: Array, shares: Array, flows: Flows) -> None:
    """Hand the shares back along the `tight` arcs, and add up the flows."""
    for place in range(unsigned(len(tight))):
        u, arc = tight[place, TAIL], tight[place, ARC]
        share = masked(tight[place, TIGHT_IN], load(shares, tight[place, HEAD]))
        store(shares, u, load(shares, u) + along(share, paths[arc]))
        by_lane = product(load(counts, u), share)
        flow = lane_sum(by_lane)
        flows.arc[arc] += flow
        flows.through[u] += paths[arc] * (lane_sum(masked(~starting[u], by_lane)) if starting[u] else flow)


@kernel
def add_reach(vertex: Array, sources: Array, shares: Array, sums: ScoreSums) -> None:
    """What a source reaches is the sum of the shares that it has collected. The sums number it as `vertex` does."""
    for lane in range(LANES):
        reach = product(splat_like(shares, 1.0), load(shares, sources[lane]))
        add_to(sums.reach, vertex[sources[lane]], lane_sum(masked(1 << lane, reach)))
