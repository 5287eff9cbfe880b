"""Maximal Frontier Betweenness Centrality (Solomonik, Besta, Vella and Hoefler, 2017), a batch at a time.

No step waits for a level or a bucket: whatever has changed goes into the next product. That takes
as many products as the longest shortest path has edges, with weights or without.
"""

from graphbc.algebra.matrix import Matrix
from graphbc.algebra.monoids import CENTPATH, MULTPATH, SUM
from graphbc.algebra.product import Adjacency
from graphbc.analyses.betweenness.algebraic.state import MultpathBatch
from graphbc.kernels.common.arrays import ALL_LANES


def mfbc(adjacency: Adjacency, sources: Matrix, batch: MultpathBatch) -> None:
    """Add the dependencies of `sources` to the batch's scores (Algorithm 3)."""
    mfbf(adjacency, sources, batch)
    if not batch.whole_lengths:
        recount(adjacency, sources, batch)
    mfbr(adjacency, batch)


def mfbf(adjacency: Adjacency, sources: Matrix, batch: MultpathBatch) -> None:
    """Distances and path counts: Maximal Frontier Bellman-Ford (Algorithm 1)."""
    unsettled = adjacency.mask(ALL_LANES)
    frontier = batch.start(sources)
    while batch.any_rank_has_frontier(frontier, "forward"):
        if adjacency.weighted:
            reached = adjacency.multiply(frontier, MULTPATH, unsettled, batch.output_buffer(frontier), batch.wide)
        else:  # the frontier has one distance, which need not travel, and no later path is as short
            unsettled.remove(frontier)
            reached = adjacency.multiply(
                frontier.with_values(frontier.fields[0]), SUM, unsettled, batch.output_buffer(frontier), batch.wide
            )
        frontier = batch.absorb(reached)


def recount(adjacency: Adjacency, sources: Matrix, batch: MultpathBatch) -> None:
    """Count paths along the tight arcs. Lengths that tie within a tolerance form no monoid, so MFBF cannot."""
    tight, on_paths, _ = adjacency.tight(batch.distances, batch.output_buffer(sources))
    frontier = batch.restart_counts(sources)
    while batch.any_rank_has_frontier(frontier, "recount"):
        frontier = batch.add_counts(tight.multiply(frontier, SUM, on_paths, batch.output_buffer(frontier), batch.wide))


def mfbr(adjacency: Adjacency, batch: MultpathBatch) -> None:
    """Scores, from the leaves of the shortest paths to their roots: Maximal Frontier Brandes (Algorithm 2)."""
    distances = batch.distances
    tight, waiting, successors = adjacency.transposed.tight(distances, batch.output_buffer(distances))
    frontier = batch.leaves(successors)
    while batch.any_rank_has_frontier(frontier, "backward"):
        reported = tight.multiply(frontier, CENTPATH, waiting, batch.room_beside(successors), batch.wide)
        frontier = batch.count_down(successors, reported)
        waiting.remove(frontier)
