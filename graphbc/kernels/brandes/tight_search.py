"""Brandes's two passes from sixteen sources at once, over the tight arcs of known distances.

One comparison of rows per arc finds the lanes in which it is tight; about n arcs are, in each lane.
A vertex is counted once its predecessors are, by depth-first recursion, so lanes share a step
wherever their shortest paths agree, even at different distances. That suits weights, and roads.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.brandes.dependency import LARGEST_COUNT, ScoreSums, VertexWeights, accumulate_dependency
from graphbc.kernels.brandes.distances import Distances
from graphbc.kernels.common.arrays import LANES, Array, Csr, signed, unsigned, zero_rows
from graphbc.kernels.common.csr import find_arc, length
from graphbc.kernels.common.ties import tight_lanes
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import Row, lane_sum, load, splat, store
from graphbc.kernels.simd.masked_rows import add_lanes, masked, store_lanes

BYTES_PER_VERTEX = 8 * LANES + 16 + 2 + 6 * LANES + 14
BYTES_PER_ARC = 6  # if every arc is tight; pages past the last tight arc are never touched


class Dag(NamedTuple):
    """One thread's memory: the tight arcs into each vertex, and the order in which paths were counted."""

    paths: Array
    span: Array  # per vertex, its first tight arc and the end of them
    tail: Array  # per tight arc
    tight: Array  # per tight arc, its lanes
    uncounted: Array  # per vertex, the lanes still to count
    vertex: Array  # the steps of the count; the recursion's stack grows down from the far end
    lanes: Array
    resume: Array  # per depth of the recursion, the next tight arc


def allocate(vertices: int, arcs: int) -> Dag:
    steps = LANES * vertices
    return Dag(
        *(zero_rows(vertices), np.empty((vertices, 2), np.uint64)),
        *(np.empty(arcs + 1, np.uint32), np.empty(arcs + 1, np.uint16), np.zeros(vertices, np.uint16)),
        *(np.empty(steps, np.uint32), np.empty(steps, np.uint16), np.empty(vertices + 1, np.uint64)),
    )


@kernel
def find_tight_arcs(into: Csr, distances: Distances, reached: int, dag: Dag) -> int:
    """List the tight arcs into each reached vertex. Returns an arc that is too light to judge, or -1."""
    count = unsigned(0)
    for position in range(reached):
        v = distances.reached[position]
        here, any_tight = load(distances.rows, v), 0
        dag.span[v, 0] = count
        for arc in range(into.indptr[v], into.indptr[v + 1]):
            u = into.indices[arc]
            tight = tight_lanes(load(distances.rows, u), length(into, arc), here)
            if tight < 0:
                return signed(arc)
            dag.tail[count], dag.tight[count] = u, tight
            count += unsigned(tight != 0)
            any_tight |= tight
        dag.span[v, 1], dag.uncounted[v] = count, any_tight
    return -1


@helper
def count_step(vertex_weights: VertexWeights, dag: Dag, v: int, lanes: int) -> int:
    """Count the paths to v in `lanes`. Returns the lanes that overflow."""
    paths = splat(0.0)
    for arc in range(dag.span[v, 0], dag.span[v, 1]):
        paths = add_lanes(dag.tight[arc], paths, load(dag.paths, dag.tail[arc]))
    paths = masked(lanes, paths) * splat(vertex_weights.multiplicity[v])
    store_lanes(lanes, dag.paths, v, paths)
    dag.uncounted[v] &= ~lanes
    return int(splat(LARGEST_COUNT) < paths)


@kernel
def count_paths(vertex_weights: VertexWeights, distances: Distances, reached: int, dag: Dag, sources: Array) -> int:
    """Count shortest paths along the tight arcs. Returns the number of steps, or -1 on overflow."""
    for lane in range(len(sources)):
        dag.paths[sources[lane], lane] = 1.0
    steps = overflow = 0
    top = len(dag.vertex)
    for position in range(reached):
        v = distances.reached[position]
        lanes, arc, depth = signed(dag.uncounted[v]), dag.span[v, 0], 0
        while lanes:
            missing = 0
            while not missing and arc < dag.span[v, 1]:
                missing = lanes & dag.tight[arc] & dag.uncounted[dag.tail[arc]]
                arc += unsigned(1)
            if missing:  # descend into a predecessor
                depth += 1
                dag.vertex[top - depth], dag.lanes[top - depth], dag.resume[depth] = v, lanes, arc
                v, lanes = dag.tail[arc - unsigned(1)], missing
                arc = dag.span[v, 0]
                continue
            overflow |= count_step(vertex_weights, dag, v, lanes)
            dag.vertex[steps], dag.lanes[steps] = v, lanes
            steps, lanes = steps + 1, 0
            if depth:
                v, lanes, arc = dag.vertex[top - depth], signed(dag.lanes[top - depth]), dag.resume[depth]
                depth -= 1
    return -1 if overflow else steps


@helper
def collected(rows: Array, v: int) -> Row:
    """The distance rows collect shares on the way back, stored negated: what is not below zero is none."""
    row = load(rows, v)
    return masked(row < splat(0.0), row)


@helper
def score_arcs(out: Csr, dag: Dag, v: int, lanes: int, share: Row, sums: ScoreSums) -> None:
    for arc in range(dag.span[v, 0], dag.span[v, 1]):
        u, used = dag.tail[arc], lanes & dag.tight[arc]
        if used:
            add_to(sums.arc, find_arc(out, u, v), lane_sum(masked(used, load(dag.paths, u) * share)))


@kernel
def accumulate(
    out: Csr, vertex_weights: VertexWeights, distances: Distances, dag: Dag, steps: int, weights: Array, sums: ScoreSums
) -> None:
    """Add the dependencies to the sums. Overwrites the distances.

    `weights` is one row of the sources' weights, or else for each vertex those of the pairs that end there.
    """
    for step in range(steps - 1, -1, -1):
        v, lanes = dag.vertex[step], signed(dag.lanes[step])
        onward = splat(0.0) - collected(distances.rows, v)
        ending = load(weights, v) if len(weights) > 1 else load(weights, 0) * splat(vertex_weights.target[v])
        share = accumulate_dependency(vertex_weights, v, lanes, load(dag.paths, v), onward, ending, sums)
        for arc in range(dag.span[v, 0], dag.span[v, 1]):
            u = dag.tail[arc]
            store(distances.rows, u, collected(distances.rows, u) - masked(lanes & dag.tight[arc], share))
        if len(sums.arc):
            score_arcs(out, dag, v, lanes, share, sums)


@kernel
def add_reach(distances: Distances, sources: Array, sums: ScoreSums) -> None:
    """After `accumulate`, what a source reaches is the sum of the shares that it has collected."""
    for lane in range(len(sources)):
        add_to(sums.reach, sources[lane], -distances.rows[sources[lane], lane])
