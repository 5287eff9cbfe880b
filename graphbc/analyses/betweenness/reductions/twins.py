"""Merging the vertices of an undirected problem that have the same neighbours at the same lengths.

One stands for its class, with the sum of their weights, and multiplies the paths through it by their
number. They share its score evenly. Only the pairs within a class are scored apart.
"""

import dataclasses

import numpy as np

from graphbc.analyses.betweenness.brandes.reorder import Problem
from graphbc.analyses.betweenness.reductions.reduction import Reduction, Sums
from graphbc.kernels.brandes.dependency import VertexWeights
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.reductions import twins
from graphbc.runtime.job import Job


def merge_twins(job: Job, problem: Problem) -> tuple[Problem, Reduction] | None:
    count, leader = problem.vertices, _leaders(problem.out)
    leads = leader == np.arange(count)
    if leads.all():
        return None
    own_pairs = problem.source * problem.roles.target
    source, target, own_pairs = (
        np.bincount(leader, column, count) for column in (problem.source, problem.roles.target, own_pairs)
    )
    size, between = np.maximum(np.bincount(leader, minlength=count), 1.0), np.zeros(count)
    twins.score_between_twins(problem.out, leader, np.where(size > 1, source * target - own_pairs, 0.0), between)

    def restore(sums: Sums) -> None:
        sums.vertex = (sums.vertex / size)[leader] + between

    merged = problem.with_arcs(job, leads[problem.out.indices] & np.repeat(leads, problem.out.degrees()))
    removed = {"vertices_merged": count - int(leads.sum())}
    return dataclasses.replace(merged, source=source, roles=VertexWeights(target, size)), Reduction(removed, restore)


def _leaders(graph: Csr) -> Array:
    """The first twin of each vertex."""
    keys, leader = np.empty((2, graph.vertices), np.uint64), np.arange(graph.vertices)
    twins.hash_neighbourhoods(graph, graph.weights.view(np.uint64), keys)
    for row in keys:
        twins.join_twins(graph, row, np.argsort(row, kind="stable"), leader)
    return leader
