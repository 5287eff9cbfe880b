"""Merging twins: the vertices of an undirected problem that have the same neighbours at the same lengths.

One twin represents its class. It gets the sum of their weights, and multiplies the paths through it by their
number. The twins share its score evenly. The pairs within a class are scored without a search.
"""

import numpy as np

from graphbc.analyses.betweenness.problem import Dependencies, Problem
from graphbc.analyses.betweenness.reductions.reduction import Reduced, Reduction
from graphbc.graph.rearranging import between, row_tasks
from graphbc.kernels.brandes.dependency import VertexWeights
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.reductions import twins
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team


def merge_twins(job: Job, problem: Problem) -> Reduced:
    count, arcs = problem.vertices, problem.arcs
    representative = _representatives(job, arcs)
    kept = representative == np.arange(count)
    if kept.all():
        return None

    def by_class(weights: Array | None) -> Array:
        return np.bincount(representative, weights, count)

    source, target = by_class(problem.source), by_class(problem.vertex_weights.target)
    class_size = np.maximum(by_class(None), 1.0)
    digits, merged = problem.digits(Team()), np.flatnonzero(class_size[representative] > 1)
    of_class = np.column_stack([by_class(column)[representative[merged]] for column in digits.rows.T])
    to_twins = digits.pairs(digits.rows[merged], of_class - digits.rows[merged])
    inner_pairs = np.bincount(representative[merged], to_twins, count)
    inner_scores = np.zeros(count)
    twins.score_between_twins(arcs, representative, inner_pairs, inner_scores)

    def restore(scores: Dependencies) -> None:
        scores.vertex = (scores.vertex / class_size)[representative] + inner_scores

    remaining = between(job, arcs, kept, kept, consume=problem.owns_arcs)
    smaller = problem.with_arcs(remaining, source=source, vertex_weights=VertexWeights(target, class_size))
    return smaller, Reduction({"vertices_merged": count - int(kept.sum())}, restore)


def _representatives(job: Job, graph: Csr) -> Array:
    """The first twin of each vertex."""
    representative = np.arange(graph.vertices)
    hashes = np.empty((2, graph.vertices), np.uint64)
    bits = graph.weights.view(np.uint64)
    job.map(lambda rows: twins.hash_neighbourhoods(graph, bits, *rows, hashes), row_tasks(job, graph))
    connected = np.flatnonzero(graph.degrees())
    orders = job.map(lambda row: connected[np.argsort(row[connected], kind="stable")], hashes)
    for row, order in zip(hashes, orders, strict=True) if len(connected) else ():
        twins.join_twins(graph, row, order, representative)
    return representative
