"""Brandes's recurrence for the dependencies, which all searches share, and the weights and sums that it uses."""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import Row, lane_sum, splat, where
from graphbc.kernels.simd.masked_rows import masked

# Past this, 1/count would lose bits, so the batch is searched again with an exponent beside each count.
LARGEST_COUNT = 1e280


class VertexWeights(NamedTuple):
    """Per-vertex weights that account for the vertices which reductions removed. All ones in a plain graph."""

    target: Array  # how much a path that ends here counts
    multiplicity: Array  # the number of twins that this vertex stands for


class ScoreSums(NamedTuple):
    """One worker's sums of dependencies, in fixed point. What is not wanted is empty."""

    vertex: Array
    arc: Array
    reach: Array  # per source, its weight × that of the targets which it reaches


@helper
def accumulate_dependency(
    vertex_weights: VertexWeights,
    v: int,
    lanes: int,
    path_counts: Row,
    successor_shares: Row,
    end_weights: Row,
    sums: ScoreSums,
) -> Row:
    """Add v's dependency δ in `lanes` to the sums, and return its share (1 + δ)/σ.

    With σ as `path_counts`, δ(v) is σ(v) times the sum of its successors' shares. In a reduced graph the 1 becomes
    `end_weights`, the weight of the pairs that end at v, and σ counts the paths through all of v's twins.
    """
    path_counts = where(lanes, path_counts, splat(1.0))
    dependency = path_counts * masked(lanes, successor_shares)
    add_to(sums.vertex, v, lane_sum(dependency))
    return (end_weights + dependency) * splat(vertex_weights.multiplicity[v]) / path_counts
