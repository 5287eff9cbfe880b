"""Brandes's recurrence for the dependencies, which all searches share, and the weights and sums that it uses."""

from typing import NamedTuple

from graphbc.kernels.brandes.credit import LevelCredit
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.fixed_point import add_to, move
from graphbc.kernels.simd.lanes import Row, lane_sum, masked, product, quotient, splat


class VertexWeights(NamedTuple):
    """Per-vertex weights that account for the vertices which reductions removed. All ones in a plain graph."""

    target: Array  # how much a path that ends here counts
    multiplicity: Array  # the number of twins that this vertex stands for
    shift: float = 0.0  # of the credit, as `credit.py` has it. Only searches by hops take one


class ScoreSums(NamedTuple):
    """The dependencies that one worker has added up, in fixed point. An array that is not wanted is empty."""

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
    dependency = masked(lanes, product(path_counts, successor_shares))
    add_to(sums.vertex, v, lane_sum(dependency))
    return masked(lanes, quotient((ending + dependency) * splat(weights.multiplicity[v]), path_counts))


@helper
def accumulate_credited(
    weights: VertexWeights,
    credit: LevelCredit,
    v: int,
    lanes: int,
    path_counts: Row,
    successor_shares: Row,
    starting: Row,
    sums: ScoreSums,
) -> Row:
    """`accumulate_dependency` for a search by levels. `starting` has the sources' weights times `credit.ending`."""
    dependency = masked(lanes, product(path_counts, successor_shares))
    add_to(sums.vertex, v, credit.vertex * lane_sum(dependency))
    handed_back = starting * splat(weights.target[v]) + dependency * splat(credit.onward)
    return masked(lanes, quotient(handed_back * splat(weights.multiplicity[v]), path_counts))


@helper
def leaf_share(weights: VertexWeights, v: int, lanes: int, path_counts: Row, source_weights: Row) -> Row:
    """The share of a vertex that has no successor in `lanes`, and so no dependency."""
    return masked(lanes, quotient(source_weights * splat(weights.target[v] * weights.multiplicity[v]), path_counts))


@kernel
def move_sums(arc_start: Array, vertices: Array, part: ScoreSums, sums: ScoreSums) -> None:
    """Empty a `part`, which has nothing but at these `vertices` and their arcs, into the sums."""
    for v in vertices:
        if v < len(sums.vertex):
            move(part.vertex, sums.vertex, v)
        if len(sums.arc):
            for arc in range(arc_start[v], arc_start[v + 1]):
                move(part.arc, sums.arc, arc)
