"""What a vertex stands for in a betweenness search, and the step of the recurrence that all searches share."""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import Row, splat, total, where
from graphbc.kernels.simd.masked_rows import only

# Past this, 1/count would lose bits, and the batch goes to the search that keeps exponents apart.
LARGEST_COUNT = 1e280


class VertexWeights(NamedTuple):
    """All ones in a plain graph. A reduced graph uses them to speak for the vertices that it lacks."""

    target: Array  # how much a path that ends here counts
    multiplicity: Array  # how many parallel copies a path through here can take


class Tally(NamedTuple):
    """Where a thread adds up its searches, in fixed point. What is not wanted is empty."""

    vertex: Array
    arc: Array
    reach: Array  # per source, its weight × that of the targets which it reaches


@helper
def settle(roles: VertexWeights, v: int, lanes: int, paths: Row, onward: Row, ending: Row, tally: Tally) -> Row:
    """Score v in `lanes`, and return its share: what each path into v is worth to a predecessor.

    `paths` counts the paths through all copies of v, `onward` sums its successors' shares, and `ending`
    weighs the pairs that end at v. In Brandes's terms δ is paths × onward, and the share is (1 + δ)/σ.
    """
    paths = where(lanes, paths, splat(1.0))
    dependency = paths * only(lanes, onward)
    add_to(tally.vertex, v, total(dependency))
    return (ending + dependency) * splat(roles.multiplicity[v]) / paths
