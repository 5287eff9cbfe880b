"""The 2D algorithm: batched Brandes on a grid, for graphs without weights (Vella's thesis, §4.2).

Each level is one product: expand the frontier along one axis of the grid, and fold along the other.
"""

from graphbc.algebra.matrix import NOTHING, Matrix
from graphbc.algebra.monoids import SUM
from graphbc.algebra.product import Adjacency
from graphbc.analyses.betweenness.algebraic.state import BatchState
from graphbc.kernels.common.arrays import ALL_LANES


def brandes(adjacency: Adjacency, sources: Matrix, state: BatchState) -> None:
    """Add the dependencies of `sources` to the scores in `state`."""
    levels = _count_paths(adjacency, sources, state)
    backward = adjacency.transposed
    in_level, shares = backward.mask(0), NOTHING.with_values(state.counts)
    for level in reversed(levels[1:]):
        with in_level.opened(level):
            factors = backward.multiply(shares, SUM, in_level, state.output_buffer(shares), state.wide)
        shares = state.settle(level, factors)
        state.any_rank_has_frontier(shares, "backward")  # for the profile, and to notice a request to stop


def _count_paths(adjacency: Adjacency, sources: Matrix, state: BatchState) -> list[Matrix]:
    levels, unseen = [], adjacency.mask(ALL_LANES)
    frontier = state.start(sources)
    while state.any_rank_has_frontier(frontier, "forward"):
        levels.append(frontier)
        unseen.remove(frontier)
        reached = adjacency.multiply(frontier, SUM, unseen, state.output_buffer(frontier), state.wide)
        frontier = state.add_counts(reached).with_values(state.counts)
    return levels
