"""Brandes's two passes from sixteen sources at once, over their tight arcs.

A vertex is counted once its predecessors are, by depth-first recursion, so lanes share a step
wherever their shortest paths agree, even at different distances. That suits weights, and roads.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights, accumulate_dependency
from graphbc.kernels.common.arrays import LANES, Array, Csr, signed, unsigned
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.tight_arcs import TightArcs, arcs_into
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import (
    Row,
    lane_max,
    lane_sum,
    load,
    masked,
    maximum,
    product,
    splat,
    splat_like,
    store,
    times,
)
from graphbc.kernels.simd.neighbour_rows import clear_rows

BYTES_PER_VERTEX = 6 * LANES + 8


class Steps(NamedTuple):
    """The order in which a strip's paths were counted. The recursion's stack grows down from the end of the arrays."""

    vertex: Array
    lanes: Array
    resume: Array  # per depth of the recursion, the next tight arc


def allocate(vertices: int) -> Steps:
    steps = LANES * vertices
    return Steps(np.empty(steps, np.uint32), np.empty(steps, np.uint16), np.empty(vertices + 1, np.uint64))


@helper
def count_step(weights: VertexWeights, tight: TightArcs, counts: Array, v: int, lanes: int) -> Row:
    """Count the paths to v in `lanes`, and return them."""
    paths = splat_like(counts, 0.0)
    for arc in arcs_into(tight, v):
        paths = paths + masked(tight.lanes[arc] & lanes, load(counts, tight.tail[arc]))
    if weights.multiplicity[v] != 1.0:
        paths = times(paths, weights.multiplicity[v])
    store(counts, v, load(counts, v) + paths)
    return paths


@helper
def count_empty_paths(counts: Array, sources: Array, first_lane: int) -> None:
    for place in range(len(sources)):
        one = masked(1 << first_lane + place, splat_like(counts, 1.0))
        store(counts, sources[place], load(counts, sources[place]) + one)


@kernel
def start_counts(counts: Array, sources: Array, first_lane: int) -> None:
    count_empty_paths(counts, sources, first_lane)


@kernel
def count_paths(
    weights: VertexWeights, tight: TightArcs, sources: Array, reached: Array, counts: Array, steps: Steps
) -> tuple[int, float]:
    """Fill `counts`, and use up `tight.entered`. Returns the number of steps, and the largest count."""
    clear_rows(counts, reached)
    count_empty_paths(counts, sources, 0)
    uncounted, taken, top, largest = tight.entered, 0, len(steps.vertex), splat_like(counts, 1.0)
    for v in reached:
        lanes, arc, depth = signed(uncounted[v]), tight.span[v, 0], 0
        while lanes:
            missing = 0
            while not missing and arc < tight.span[v, 1]:
                missing = lanes & tight.lanes[arc] & uncounted[tight.tail[arc]]
                arc += unsigned(1)
            if missing:  # descend into a predecessor
                depth += 1
                steps.vertex[top - depth], steps.lanes[top - depth], steps.resume[depth] = v, lanes, arc
                v, lanes = tight.tail[arc - unsigned(1)], missing
                arc = tight.span[v, 0]
                continue
            largest = maximum(largest, count_step(weights, tight, counts, v, lanes))
            uncounted[v] &= ~lanes
            steps.vertex[taken], steps.lanes[taken] = v, lanes
            taken, lanes = taken + 1, 0
            if depth:
                v, lanes, arc = steps.vertex[top - depth], signed(steps.lanes[top - depth]), steps.resume[depth]
                depth -= 1
    return taken, lane_max(largest)


@kernel
def keep_within(steps: Steps, taken: int, distances: Array, cutoff: float) -> int:
    """Keep the steps of a shorter `cutoff`, for another backward pass. Returns their number."""
    kept = unsigned(0)
    for step in range(unsigned(taken)):
        v = steps.vertex[step]
        lanes = steps.lanes[step] & (load(distances, v) <= splat_like(distances, cutoff))
        steps.vertex[kept], steps.lanes[kept], kept = v, lanes, kept + unsigned(lanes != 0)
    return signed(kept)


@kernel
def accumulate(
    into: Csr,
    arc_rows: Array,
    weights: VertexWeights,
    tight: TightArcs,
    steps: Steps,
    taken: int,
    reached: Array,
    counts: Array,
    shares: Array,
    pair_weights: Array,
    sums: ScoreSums,
) -> None:
    """Add the dependencies to the sums. The arcs of `into` are scored in the `arc_rows` of the sums.

    `pair_weights` is one row of the sources' weights, or else for each vertex those of the pairs that end there.
    """
    clear_rows(shares, reached)
    for step in range(taken - 1, -1, -1):
        v, lanes = steps.vertex[step], signed(steps.lanes[step])
        ending = load(pair_weights, v) if len(pair_weights) > 1 else load(pair_weights, 0) * splat(weights.target[v])
        share = accumulate_dependency(weights, v, lanes, load(counts, v), load(shares, v), ending, sums)
        for arc in arcs_into(tight, v):
            u, carried = tight.tail[arc], masked(tight.lanes[arc], share)
            store(shares, u, load(shares, u) + carried)
            if len(sums.arc):
                flow = lane_sum(product(load(counts, u), carried))
                add_to(sums.arc, arc_rows[into.indptr[v] + tight.offset[arc]], flow)


@kernel
def add_reach(sources: Array, shares: Array, sums: ScoreSums) -> None:
    """After `accumulate`, what a source reaches is the sum of the shares that it has collected."""
    for lane in range(len(sources)):
        reach = product(splat_like(shares, 1.0), load(shares, sources[lane]))
        add_to(sums.reach, sources[lane], lane_sum(masked(1 << lane, reach)))
