"""Batched Brandes on a grid, for graphs without weights (Vella's thesis, §4.2).

Each level is one product: expand the frontier along one axis of the grid, and fold along the other.
"""

from graphbc.algebra.matrix import NOTHING, Matrix
from graphbc.algebra.monoids import SUM
from graphbc.algebra.product import Adjacency
from graphbc.analyses.betweenness.algebraic.state import Batch
from graphbc.kernels.common.arrays import ALL_LANES


def brandes(adjacency: Adjacency, sources: Matrix, batch: Batch) -> None:
    """Add the dependencies of `sources` to the batch's scores."""
    levels = _count_paths(adjacency, sources, batch)
    backward = adjacency.transposed
    in_level, shares = backward.mask(0), NOTHING.with_values(batch.counts)
    for level in reversed(levels[1:]):
        with in_level.opened(level):
            factors = backward.multiply(shares, SUM, in_level, batch.output_buffer(shares), batch.wide)
        shares = batch.settle(level, factors)
        batch.any_rank_has_frontier(shares, "backward")


def _count_paths(adjacency: Adjacency, sources: Matrix, batch: Batch) -> list[Matrix]:
    levels, unseen = [], adjacency.mask(ALL_LANES)
    frontier = batch.start(sources)
    while batch.any_rank_has_frontier(frontier, "forward"):
        levels.append(frontier)
        unseen.remove(frontier)
        reached = adjacency.multiply(frontier, SUM, unseen, batch.output_buffer(frontier), batch.wide)
        frontier = batch.add_counts(reached).with_values(batch.counts)
    return levels
