"""Brandes's recurrence for the dependencies, which all searches share, and the weights and sums that it uses."""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import Row, as_doubles, lane_sum, masked, splat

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
    weights: VertexWeights, v: int, lanes: int, path_counts: Row, successor_shares: Row, ending: Row, sums: ScoreSums
) -> Row:
    """Add v's dependency δ in `lanes` to the sums. Returns its share (1 + δ)/σ, with zero in the other lanes.

    With σ as `path_counts`, δ(v) is σ(v) times the sum of its successors' shares. In a reduced graph the 1 becomes
    the weight of the pairs `ending` at v, and σ counts the paths through all of v's twins.
    """
    paths = as_doubles(path_counts)
    dependency = masked(lanes, paths * successor_shares)
    add_to(sums.vertex, v, lane_sum(dependency))
    return masked(lanes, (ending + dependency) * (splat(weights.multiplicity[v]) / paths))


@helper
def leaf_share(weights: VertexWeights, v: int, lanes: int, path_counts: Row, source_weights: Row) -> Row:
    """The share of a vertex that has no successor in `lanes`, and so no dependency."""
    return masked(lanes, source_weights * splat(weights.target[v] * weights.multiplicity[v]) / as_doubles(path_counts))
