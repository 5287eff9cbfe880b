"""The three searches, each with one thread's memory, and which of them suits a problem.

`forward` takes any batch of distinct sources, and says whether their path counts fit the lanes.
If they do, `backward` adds their dependencies to the sums.
"""

import functools

import numpy as np

from graphbc.analyses.betweenness.problem import Problem
from graphbc.kernels import distances, level_search, single_search, tight_search
from graphbc.kernels.arrays import LANES, Array, Csr

SWEEPS = 30  # a small world settles within about ten
_SHARING_SOURCES = 8 * LANES


class TooLight(Exception):
    """Carries the positions in the graph of an edge's ends, and its length."""


def _too_light(problem: Problem, arcs: Csr, arc: int) -> TooLight:
    ends = [np.searchsorted(arcs.indptr, arc, "right") - 1, arcs.indices[arc]]
    return TooLight(*problem.origin[ends if arcs is problem.out else ends[::-1]].tolist(), float(arcs.weights[arc]))


class LevelSearch:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._levels = problem, level_search.allocate(problem.vertices)
        self._arguments = problem.out, problem.into, problem.roles, self._levels

    def forward(self, sources: Array) -> bool:
        self._depth = level_search.forward(*self._arguments, sources, *self._problem.span(sources))
        return self._depth > 0

    def backward(self, weights: Array, sums: Array) -> None:
        level_search.backward(*self._arguments, self._depth, weights, sums)


class TightSearch:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._reached = problem, 0
        self._distances = distances.allocate(problem.vertices)
        self._dag = tight_search.allocate(problem.vertices, len(problem.out.indices))

    def forward(self, sources: Array) -> bool:
        problem, state, sweeps = self._problem, self._distances, 0 if self._problem.deep else SWEEPS
        distances.forget_distances(state, self._reached)
        self._reached = distances.find_distances(problem.out, state, sources, *problem.span(sources), sweeps)
        if (arc := tight_search.find_tight_arcs(problem.into, state, self._reached, self._dag)) >= 0:
            raise _too_light(problem, problem.into, arc)
        self._steps = tight_search.count_paths(problem.roles, state, self._reached, self._dag, sources)
        return self._steps >= 0

    def backward(self, weights: Array, sums: Array) -> None:
        tight_search.accumulate(self._problem.roles, self._distances, self._dag, self._steps, weights, sums)


class SingleSearch:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._state = problem, single_search.allocate(problem.vertices)
        self._arguments = problem.out, problem.roles, self._state

    def forward(self, source: int) -> None:
        if not self._problem.out.weighted:
            self._reached = single_search.count_by_hops(*self._arguments, source)
            return
        self._reached, arc = single_search.count_by_length(*self._arguments, source)
        if arc >= 0:
            raise _too_light(self._problem, self._problem.out, arc)

    def backward(self, weight: float, sums: Array) -> None:
        single_search.accumulate(*self._arguments, self._reached, weight, sums)


def choose_search(problem: Problem, sources: int) -> str:
    """On a deep graph lanes pay only where sources lie close, or where the alternative is Dijkstra's heap."""
    if not problem.deep:
        return "tight" if problem.out.weighted else "levels"
    close = 4 * sources >= problem.vertices
    if problem.out.weighted:
        return "tight" if close or sources >= _SHARING_SOURCES else "single"
    is_mesh = len(problem.out.indices) > 3.5 * problem.vertices
    return "single" if not close else "levels" if is_mesh else "tight"


def search_bytes(search: str, vertices: int, arcs: int) -> int:
    """One thread's memory, with that of the single search which stands in on overflow."""
    tight = (distances.BYTES_PER_VERTEX + tight_search.BYTES_PER_VERTEX) * vertices + tight_search.BYTES_PER_ARC * arcs
    lanes = {"levels": level_search.BYTES_PER_VERTEX * vertices, "tight": tight, "single": 0}[search]
    return lanes + single_search.BYTES_PER_VERTEX * vertices


class Searcher:
    """Adds a batch's dependencies to a thread's sums, by the quickest search that is right for it."""

    def __init__(self, problem: Problem, search: str) -> None:
        self._problem, self._search = problem, search
        self._weights = np.zeros((1, LANES))

    @functools.cached_property
    def _lanes(self) -> LevelSearch | TightSearch:
        """Allocated by the thread that uses it, and so in the memory nearest to its core."""
        return LevelSearch(self._problem) if self._search == "levels" else TightSearch(self._problem)

    @functools.cached_property
    def _single(self) -> SingleSearch:
        return SingleSearch(self._problem)

    def run(self, sources: Array, sums: Array) -> None:
        weights = self._problem.source[sources]
        if self._search != "single" and self._lanes.forward(sources):
            self._weights[0, : len(sources)] = weights
            self._lanes.backward(self._weights, sums)
            return
        for source, weight in zip(sources.tolist(), weights.tolist(), strict=True):
            self._single.forward(source)
            self._single.backward(weight, sums)
