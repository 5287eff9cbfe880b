"""The degree-1 reduction: peeling the trees off an undirected graph (after Algorithm 8 of the thesis).

A peeled leaf adds its weights to its parent's. Every path out of a subtree passes its root, so the scores
on a tree follow from the weights of its subtrees and of its component. It works on slabs, and so on any grid.

The thesis is "Graph Analytics on Modern Massively Parallel Systems", a doctoral dissertation.
"""

import dataclasses

import numpy as np

from graphbc.analyses.betweenness.problem import Dependencies, Problem
from graphbc.analyses.betweenness.reductions.reduction import Reduced, Reduction, separated_pairs
from graphbc.graph.distributed.components import component_totals
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.reductions import degree1_peeling
from graphbc.kernels.reductions.degree1_peeling import PEELED, Forest


def peel_trees(graph: Slabs, problem: Problem) -> Reduced:
    """The `problem` has the vertices of the `graph`, and may lack some of its edges. Collective."""
    scored, graph = graph.csr, dataclasses.replace(graph, csr=problem.arcs)
    if not graph.team.allreduce_sum(np.any(graph.csr.degrees() == 1))[0]:
        return None
    own = np.column_stack([problem.source, problem.vertex_weights.target]).astype(np.int64)
    forest = _peel(graph, own)
    peeled, subtree = forest.degree == PEELED, forest.weights
    component = component_totals(graph, own)
    tree_scores = separated_pairs(component, own, subtree - own, forest.within)

    def restore(scores: Dependencies) -> None:
        scores.vertex += tree_scores
        if len(scores.arc):  # the edge to a parent carries all pairs with one end in the subtree
            tails = scored.tails()
            to_parent = peeled[tails] & (scored.indices == forest.neighbours[tails])
            outside = (component - subtree).astype(np.float64)
            scores.arc[to_parent] += (subtree * outside[:, ::-1]).sum(axis=1)[tails[to_parent]]

    source, target = np.where(peeled, 0.0, subtree.T).copy()
    core = dataclasses.replace(
        problem,
        arcs=_without(graph, peeled),
        source=source,
        vertex_weights=problem.vertex_weights._replace(target=target),
    )
    return core, Reduction({"vertices_peeled": graph.team.allreduce_sum(np.count_nonzero(peeled))[0]}, restore)


def _peel(graph: Slabs, weights: Array) -> Forest:
    """Peel in rounds. A new round is needed each time that a branch crosses from one slab to another."""
    csr, degrees = graph.csr, graph.csr.degrees()
    neighbours, connected = np.zeros(len(degrees), np.int64), np.flatnonzero(degrees)
    neighbours[connected] = np.bitwise_xor.reduceat(csr.indices, csr.indptr.view(np.int64)[connected])
    forest = Forest(graph.first, degrees, neighbours, weights.copy(), np.zeros_like(neighbours))
    leaves, arrived = np.flatnonzero(degrees == 1), np.empty((0, 4), np.int64)
    while graph.team.allreduce_sum(len(leaves) + len(arrived))[0]:
        messages = np.empty((len(leaves) + len(arrived), 4), np.int64)
        messages = messages[: degree1_peeling.peel(forest, leaves, arrived, messages)]
        (arrived,) = graph.team.alltoallv_by_rank(graph.owners(messages[:, 1]), messages)
        leaves = leaves[:0]
    return forest


def _without(graph: Slabs, peeled: Array) -> Csr:
    """This slab's arcs between vertices that are not `peeled`."""
    by_chunk = [graph.fetch_repeated(peeled, rows.indices) for _, rows in graph.row_chunks()]
    head_is_peeled = np.concatenate([peeled[:0], *by_chunk])
    return graph.csr.keeping(~(head_is_peeled | np.repeat(peeled, graph.csr.degrees())))
