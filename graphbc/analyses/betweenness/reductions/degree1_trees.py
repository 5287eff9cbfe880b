"""Peeling trees off an undirected graph, in place on its slabs (after Algorithm 8 of Vella's thesis).

A peeled leaf adds its weights to its parent's. Every path out of a subtree passes its root, so the
scores on a tree follow from the weights of its subtrees and of its component.
"""

import numpy as np

from graphbc.analyses.betweenness.brandes.reorder import Weights
from graphbc.analyses.betweenness.reductions.reduction import Reduction, Sums, separated_pairs
from graphbc.graph.distributed.components import component_totals
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.reductions import degree1_peeling


def peel_trees(graph: Slabs, weights: Weights) -> tuple[Csr, Weights, Reduction] | None:
    """This slab's rows and weights without the trees, or None if there are none. Collective."""
    if not graph.team.allreduce_sum(np.any(graph.csr.degrees() == 1))[0]:
        return None
    own = np.column_stack(weights).astype(np.int64)
    forest, whole = _peel(graph, own), component_totals(graph, own)
    peeled, below = forest.degree == degree1_peeling.PEELED, forest.weights
    between = separated_pairs(whole, own, below - own, forest.within)

    def restore(sums: Sums) -> None:
        sums.vertex += between
        if len(sums.arc):
            tails, outside = graph.csr.tails(), (whole - below).astype(np.float64)
            upward = peeled[tails] & (graph.csr.indices == forest.neighbours[tails])
            sums.arc[upward] += (below * outside[:, ::-1]).sum(axis=1)[tails[upward]]

    lost_head = np.concatenate(
        [peeled[:0], *(graph.fetch_repeated(peeled, rows.indices) for _, rows in graph.row_chunks())]
    )
    core = graph.csr.keeping(~(lost_head | np.repeat(peeled, graph.csr.degrees())))
    left = Weights(*np.where(peeled, 0.0, below.T).copy())
    return core, left, Reduction({"vertices_peeled": graph.team.allreduce_sum(np.count_nonzero(peeled))[0]}, restore)


def _peel(graph: Slabs, own: Array) -> degree1_peeling.Forest:
    """It takes a round for each time that a branch crosses between slabs."""
    csr, degrees = graph.csr, graph.csr.degrees()
    neighbours, filled = np.zeros(len(degrees), np.int64), np.flatnonzero(degrees)
    neighbours[filled] = np.bitwise_xor.reduceat(csr.indices, csr.indptr.view(np.int64)[filled])
    forest = degree1_peeling.Forest(graph.first, degrees, neighbours, own.copy(), np.zeros_like(neighbours))
    leaves, arrived = np.flatnonzero(degrees == 1), np.empty((0, 4), np.int64)
    while graph.team.allreduce_sum(len(leaves) + len(arrived))[0]:
        parcels = np.empty((len(leaves) + len(arrived), 4), np.int64)
        parcels = parcels[: degree1_peeling.peel(forest, leaves, arrived, parcels)]
        leaves, (arrived,) = leaves[:0], graph.team.alltoallv_by_rank(graph.owners(parcels[:, 1]), parcels)
    return forest
