"""The degree-1 reduction: peeling the trees off an undirected graph (after Algorithm 8 of the thesis).

A peeled leaf adds its weights to its parent's. Every path out of a subtree passes its root, so the scores
on a tree follow from the weights of its subtrees and of its component. It works on slabs, and so on any grid.

The thesis is "Graph Analytics on Modern Massively Parallel Systems", a doctoral dissertation.
"""

import dataclasses

import numpy as np

from graphbc.analyses.betweenness.pair_weights import Digits
from graphbc.analyses.betweenness.problem import Dependencies, Problem
from graphbc.analyses.betweenness.reductions.reduction import (
    Reduced,
    Reduction,
    pairs_from_branches,
    pairs_into_branches,
)
from graphbc.graph.distributed.components import component_totals
from graphbc.graph.distributed.slabs import Slabs
from graphbc.graph.rearranging import between, row_tasks
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.reductions import degree1_peeling
from graphbc.kernels.reductions.degree1_peeling import PEELED, Forest
from graphbc.runtime.job import Job


def peel_trees(job: Job, graph: Slabs, problem: Problem, *, edges: bool) -> Reduced:
    """The `problem` has the vertices of the `graph`, and may lack some of its edges. Collective."""
    scored, graph = graph.csr, dataclasses.replace(graph, csr=problem.arcs)
    if not graph.team.allreduce_sum(np.any(graph.csr.degrees() == 1))[0]:
        return None
    digits = problem.digits(graph.team)
    peeled, subtree, tree_scores, arc_scores = _score_trees(job, graph, digits, scored if edges else None)
    on_paths = np.flatnonzero(tree_scores).astype(np.uint32)  # most vertices have no tree
    tree_scores = tree_scores[on_paths]

    def restore(scores: Dependencies) -> None:
        scores.vertex[on_paths] += tree_scores
        if arc_scores and len(scores.arc):
            scores.arc[arc_scores[0]] += arc_scores[1]

    subtree[peeled] = 0
    source, target = digits.source(subtree), digits.target(subtree)
    del digits, subtree
    weights = problem.vertex_weights._replace(target=target)
    core = problem.with_arcs(_without(job, graph, peeled, problem.owns_arcs), source=source, vertex_weights=weights)
    return core, Reduction({"vertices_peeled": graph.team.allreduce_sum(np.count_nonzero(peeled))[0]}, restore)


def _score_trees(
    job: Job, graph: Slabs, digits: Digits, scored: Csr | None
) -> tuple[Array, Array, Array, tuple[Array, Array] | None]:
    """Per vertex: whether it is peeled, its subtree's digits and its score. Last, trees' `scored` arcs and theirs."""
    own = digits.rows
    component, forest = component_totals(job, graph, own), _peel(job, graph, own)
    peeled, subtree = forest.degree == PEELED, forest.weights
    branches = np.flatnonzero(peeled)
    parents = forest.neighbours[branches].astype(np.int64)
    leaving = pairs_from_branches(digits, component[branches], graph.fetch(own, parents), subtree[branches])
    scores = graph.scatter_add(parents, leaving)

    def add_entering(part: slice) -> None:
        scores[part] += pairs_into_branches(digits, component[part], own[part], subtree[part] - own[part])

    job.in_pieces(add_entering, len(scores))
    if scored is None:
        return peeled, subtree, scores, None
    tails = scored.tails()  # the edge to a parent carries all pairs with one end in the subtree
    arcs = np.flatnonzero(peeled[tails] & (scored.indices == forest.neighbours[tails]))
    inside, outside = subtree[tails[arcs]], component[tails[arcs]] - subtree[tails[arcs]]
    return peeled, subtree, scores, (arcs, digits.pairs(inside, outside) + digits.pairs(outside, inside))


def _peel(job: Job, graph: Slabs, weights: Array) -> Forest:
    """Peel in rounds. A new round is needed each time that a branch crosses from one slab to another."""
    csr, degrees = graph.csr, graph.csr.degrees()
    forest = Forest(graph.first, degrees, np.empty(len(degrees), np.uint32), weights.copy())
    job.map(lambda rows: degree1_peeling.combine_neighbours(csr, *rows, forest), row_tasks(job, csr))
    leaves, arrived = np.flatnonzero(degrees == 1), np.empty((0, 2 + weights.shape[1]), np.int64)
    while graph.team.allreduce_sum(len(leaves) + len(arrived))[0]:
        messages = np.empty((len(leaves) + len(arrived), arrived.shape[1]), np.int64)
        messages = messages[: degree1_peeling.peel(forest, leaves, arrived, messages)]
        (arrived,) = graph.team.alltoallv_by_rank(graph.owners(messages[:, 1]), messages)
        leaves = leaves[:0]
    return forest


def _without(job: Job, graph: Slabs, peeled: Array, consume: bool) -> Csr:
    """This slab's arcs between vertices that are not `peeled`."""
    if graph.team.is_single:
        return between(job, graph.csr, ~peeled, ~peeled, consume=consume)
    by_chunk = [graph.fetch_repeated(peeled, rows.indices) for _, rows in graph.row_chunks()]
    head_is_peeled = np.concatenate([peeled[:0], *by_chunk])
    return graph.csr.keeping(~(head_is_peeled | np.repeat(peeled, graph.csr.degrees())))
