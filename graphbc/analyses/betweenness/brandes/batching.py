"""Grouping sources into batches whose searches move in step. The grouping depends on the problem alone."""

from typing import NamedTuple

import numpy as np

from graphbc.analyses.betweenness.brandes.reorder import Problem
from graphbc.analyses.betweenness.reductions.degree2_chains import find_chains, pack_chains
from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.graph import renumber
from graphbc.kernels.reductions.degree2_chains import Chains

_TINY_SOURCES, _TINY_RUN = 256, 8192  # that repay a kernel of their own, and that one call of it takes
_BALL_EFFORT = 12 * LANES  # arcs scanned for a batch, in units of the arcs per source


class Tasks(NamedTuple):
    """What threads take: batches, and after them runs of sources in tiny components."""

    sources: Array  # of the searches, task after task
    start: Array
    batches: int
    of_source: Array  # per vertex, the task that adds its dependencies, or -1
    chains: Chains | None
    listed: Array  # the chains, task after task
    listed_start: Array

    @property
    def number(self) -> int:
        return len(self.start) - 1


def make_tasks(problem: Problem, *, with_chains: bool, insisted: bool) -> Tasks:
    weights, sizes = problem.source * (problem.out.degrees() > 0), np.diff(problem.components)
    tiny = np.repeat(sizes <= LANES, sizes)
    tiny &= np.count_nonzero(weights[tiny]) >= _TINY_SOURCES
    chains = find_chains(problem, ~tiny, insisted) if with_chains else None
    if chains:
        sources, start, of_source, of_chain = pack_chains(problem, chains, weights * ~tiny)
    else:
        sources, of_source, of_chain = (
            _order_sources(problem, weights * ~tiny),
            np.full(len(tiny), -1),
            np.empty(0, np.int64),
        )
        start = np.append(np.arange(0, len(sources), LANES), len(sources))
        of_source[sources] = np.arange(len(sources)) // LANES
    small, batches = np.flatnonzero(weights * tiny).astype(np.uint32), len(start) - 1
    of_source[small] = batches + np.arange(len(small)) // _TINY_RUN
    of_source[weights == 0] = -1
    ends = len(sources) + np.minimum(np.arange(0, len(small), _TINY_RUN) + _TINY_RUN, len(small))
    listed = np.argsort(of_chain, kind="stable")
    listed_start = np.searchsorted(of_chain[listed], np.arange(batches + 1))
    return Tasks(
        np.concatenate([sources, small]),
        np.concatenate([start, ends]),
        batches,
        of_source,
        chains,
        listed,
        listed_start,
    )


def _order_sources(problem: Problem, weights: Array) -> Array:
    sources = np.flatnonzero(weights).astype(np.uint32)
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
