"""Grouping sources into batches whose searches move in step. The grouping depends on the problem alone."""

import numpy as np

from graphbc.analyses.betweenness.problem import Problem
from graphbc.kernels import renumber
from graphbc.kernels.arrays import LANES, Array

_BALL_EFFORT = 12 * LANES  # arcs scanned for a batch, in units of the arcs per source


def order_sources(problem: Problem) -> Array:
    """The sources that have an arc out. Each run of sixteen is a batch."""
    sources = np.flatnonzero((problem.source > 0) & (problem.out.degrees() > 0)).astype(np.uint32)
    if len(sources) <= LANES:
        return sources
    return _by_balls(problem, sources) if problem.deep else _by_hubs(problem, sources)


def _by_hubs(problem: Problem, sources: Array) -> Array:
    """Sources with the same largest neighbours are equally far from nearly everything."""
    indptr, indices = problem.out.indptr.view(np.int64), problem.out.indices

    def neighbour(vertices: Array, rank: int) -> Array:
        start, end = indptr[vertices], indptr[1:][vertices]
        return np.where(start < end, indices[np.minimum(start + rank, end - 1)], vertices)

    largest = neighbour(sources, 0)
    ordered: Array = sources[np.lexsort([neighbour(sources, 2), neighbour(sources, 1), largest, neighbour(largest, 0)])]
    return ordered


def _by_balls(problem: Problem, sources: Array) -> Array:
    waiting = np.zeros(problem.vertices, np.bool_)
    waiting[sources] = True
    stamp, queue = np.zeros((2, problem.vertices), np.uint32)
    ordered, effort = np.empty_like(sources), _BALL_EFFORT * len(problem.out.indices) // len(sources)
    renumber.gather_balls(problem.out, sources, waiting, effort, LANES, stamp, queue, ordered)
    return ordered
