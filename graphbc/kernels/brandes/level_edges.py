"""The backward pass of the level search that also scores arcs. An arc carries its tail's paths × its head's share."""

from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights, accumulate_dependency
from graphbc.kernels.brandes.level_search import Levels, entries, mark, reset
from graphbc.kernels.common.arrays import Array, Csr, unsigned
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import Row, lane_sum, load, splat
from graphbc.kernels.simd.masked_rows import masked, store_lanes


@helper
def score_arcs(out: Csr, levels: Levels, v: int, lanes: int, paths: Row, sums: ScoreSums) -> Row:
    """Score the arcs from v to its marked successors, and return the sum of their shares."""
    first, count, onward = out.indptr[v], unsigned(0), splat(0.0)
    for arc in range(first, out.indptr[v + 1]):
        levels.sifted[count] = arc - first
        count += unsigned(levels.marked[out.indices[arc]] & lanes != 0)
    for position in range(count):
        arc = first + levels.sifted[position]
        w = out.indices[arc]
        share = masked(levels.marked[w] & lanes, load(levels.rows, w))
        add_to(sums.arc, arc, lane_sum(paths * share))
        onward = onward + share
    return onward


@kernel
def backward(
    out: Csr, vertex_weights: VertexWeights, levels: Levels, depth: int, weights: Array, sums: ScoreSums
) -> None:
    source_weights = load(weights, 0)
    for level in range(depth - 1, -1, -1):
        mark(levels, level + 1)
        for entry in entries(levels, level):
            v, lanes = levels.vertex[entry], levels.lanes[entry]
            paths = masked(lanes, load(levels.rows, v))
            onward = score_arcs(out, levels, v, lanes, paths, sums)
            if level:
                share = accumulate_dependency(
                    vertex_weights, v, lanes, paths, onward, source_weights * splat(vertex_weights.target[v]), sums
                )
                store_lanes(lanes, levels.rows, v, share)
        reset(levels.marked, 0, levels, level + 1, level + 2)
