"""Maximal Frontier Betweenness Centrality (Solomonik, Besta, Vella and Hoefler, 2017), a batch at a time.

No step waits for a level or a bucket: whatever has changed goes into the next product. That takes
as many products as the longest shortest path has edges, with weights or without.
"""

from graphbc.algebra.matrix import Matrix
from graphbc.algebra.monoids import CENTPATH, MULTPATH, SUM
from graphbc.algebra.product import Adjacency
from graphbc.analyses.betweenness.algebraic.state import MultpathState
from graphbc.kernels.common.arrays import ALL_LANES


def mfbc(adjacency: Adjacency, sources: Matrix, state: MultpathState) -> None:
    """Add the dependencies of `sources` to the scores in `state` (Algorithm 3)."""
    mfbf(adjacency, sources, state)
    if not state.whole_lengths:
        recount(adjacency, sources, state)
    mfbr(adjacency, state)


def mfbf(adjacency: Adjacency, sources: Matrix, state: MultpathState) -> None:
    """Distances and path counts: Maximal Frontier Bellman-Ford (Algorithm 1)."""
    unsettled = adjacency.mask(ALL_LANES)
    frontier = state.start(sources)
    while state.any_rank_has_frontier(frontier, "forward"):
        if adjacency.weighted:
            reached = adjacency.multiply(frontier, MULTPATH, unsettled, state.output_buffer(frontier), state.wide)
        else:  # the frontier has one distance, which need not travel, and no later path is as short
            unsettled.remove(frontier)
            reached = adjacency.multiply(
                frontier.with_values(frontier.fields[0]), SUM, unsettled, state.output_buffer(frontier), state.wide
            )
        frontier = state.absorb(reached)


def recount(adjacency: Adjacency, sources: Matrix, state: MultpathState) -> None:
    """Count paths along the tight arcs. Lengths that tie within a tolerance form no monoid, so MFBF cannot."""
    tight, on_paths, _ = adjacency.tight(state.distances, state.output_buffer(sources))
    frontier = state.restart_counts(sources)
    while state.any_rank_has_frontier(frontier, "recount"):
        frontier = state.add_counts(tight.multiply(frontier, SUM, on_paths, state.output_buffer(frontier), state.wide))


def mfbr(adjacency: Adjacency, state: MultpathState) -> None:
    """Scores, from the leaves of the shortest paths to their roots: Maximal Frontier Brandes (Algorithm 2)."""
    distances = state.distances
    tight, waiting, successors = adjacency.transposed.tight(distances, state.output_buffer(distances))
    frontier = state.leaves(successors)
    while state.any_rank_has_frontier(frontier, "backward"):
        reported = tight.multiply(frontier, CENTPATH, waiting, state.backward_buffer(successors), state.wide)
        frontier = state.count_down(successors, reported)
        waiting.remove(frontier)
