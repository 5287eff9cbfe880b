"""Merging twins: the vertices of an undirected problem that have the same neighbours at the same lengths.

One twin represents its class. It gets the sum of their weights, and multiplies the paths through it by their
number. The twins share its score evenly. The pairs within a class are scored without a search.
"""

import dataclasses

import numpy as np

from graphbc.analyses.betweenness.problem import Dependencies, Problem
from graphbc.analyses.betweenness.reductions.reduction import Reduced, Reduction
from graphbc.kernels.brandes.dependency import VertexWeights
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.reductions import twins


def merge_twins(problem: Problem) -> Reduced:
    count, arcs = problem.vertices, problem.arcs
    representative = _representatives(arcs)
    kept = representative == np.arange(count)
    if kept.all():
        return None

    def by_class(weights: Array | None) -> Array:
        return np.bincount(representative, weights, count)

    source, target = by_class(problem.source), by_class(problem.vertex_weights.target)
    class_size = np.maximum(by_class(None), 1.0)
    inner_pairs = source * target - by_class(problem.source * problem.vertex_weights.target)
    inner_scores = np.zeros(count)
    twins.score_between_twins(arcs, representative, np.where(class_size > 1, inner_pairs, 0.0), inner_scores)

    def restore(scores: Dependencies) -> None:
        scores.vertex = (scores.vertex / class_size)[representative] + inner_scores

    remaining = arcs.keeping(kept[arcs.indices] & np.repeat(kept, arcs.degrees()))
    merged = dataclasses.replace(
        problem, arcs=remaining, source=source, vertex_weights=VertexWeights(target, class_size)
    )
    return merged, Reduction({"vertices_merged": count - int(kept.sum())}, restore)


def _representatives(graph: Csr) -> Array:
    """The first twin of each vertex."""
    representative = np.arange(graph.vertices)
    hashes = np.empty((2, graph.vertices), np.uint64)
    twins.hash_neighbourhoods(graph, graph.weights.view(np.uint64), hashes)
    for row in hashes:
        twins.join_twins(graph, row, np.argsort(row, kind="stable"), representative)
    return representative
