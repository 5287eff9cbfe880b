"""The three searches, each with one thread's memory, and which of them suits a problem.

`forward` takes any batch of distinct sources, and says whether their path counts fit the lanes.
If they do, `backward` adds their dependencies to the tally.
"""

import functools

import numpy as np

from graphbc.analyses.betweenness.brandes.batching import Tasks
from graphbc.analyses.betweenness.brandes.reorder import Problem
from graphbc.kernels.brandes import distances, level_edges, level_search, single_search, tight_search
from graphbc.kernels.brandes.dependency import Tally
from graphbc.kernels.common.arrays import LANES, Array, Csr, zero_rows
from graphbc.kernels.reductions import degree2_dependencies
from graphbc.kernels.reductions.degree2_chains import Chains

SWEEPS = 30  # a small world settles within about ten
_SHARING_SOURCES = 8 * LANES


class TooLight(Exception):
    """Carries the positions in the graph of an edge's ends, and its length."""


def _too_light(problem: Problem, arcs: Csr, arc: int) -> TooLight:
    ends = [np.searchsorted(arcs.indptr, arc, "right") - 1, arcs.indices[arc]]
    return TooLight(*problem.origin[ends if arcs is problem.out else ends[::-1]].tolist(), float(arcs.weights[arc]))


class LevelSearch:
    def __init__(self, problem: Problem, cutoff: float) -> None:
        self._problem, self._cutoff, self._levels = problem, cutoff, level_search.allocate(problem.vertices)
        self._arguments = problem.out, problem.into, problem.roles, self._levels

    def forward(self, sources: Array) -> bool:
        self._depth = level_search.forward(*self._arguments, sources, *self._problem.span(sources), self._cutoff)
        return self._depth > 0

    def backward(self, weights: Array, tally: Tally) -> None:
        if len(tally.arc):
            level_edges.backward(self._problem.out, self._problem.roles, self._levels, self._depth, weights, tally)
        else:
            level_search.backward(*self._arguments, self._depth, weights, tally)


class TightSearch:
    def __init__(self, problem: Problem, cutoff: float) -> None:
        self._problem, self._reached = problem, 0
        self._distances = distances.allocate(problem.vertices, cutoff)
        self._dag = tight_search.allocate(problem.vertices, len(problem.out.indices))
        self._chain_room: tuple[Array, degree2_dependencies.ChainScratch] | None = None

    def forward(self, sources: Array) -> bool:
        problem, state, sweeps = self._problem, self._distances, 0 if self._problem.deep else SWEEPS
        distances.forget_distances(state, self._reached)
        self._sources = sources
        self._reached = distances.find_distances(problem.out, state, sources, *problem.span(sources), sweeps)
        if (arc := tight_search.find_tight_arcs(problem.into, state, self._reached, self._dag)) >= 0:
            raise _too_light(problem, problem.into, arc)
        self._steps = tight_search.count_paths(problem.roles, state, self._reached, self._dag, sources)
        return self._steps >= 0

    def share_chains(self, chains: Chains, listed: Array, weights: Array, tally: Tally) -> Array:
        """Between the passes. Returns the weights for `backward`, with the chains' sources added."""
        problem, state = self._problem, self._distances
        self._chain_room = self._chain_room or (
            zero_rows(problem.vertices),
            degree2_dependencies.allocate_sheet(chains),
        )
        ending, sheet = self._chain_room
        batch = degree2_dependencies.Searches(
            self._sources, state.reached[: self._reached], state.rows, self._dag.paths, ending
        )
        degree2_dependencies.share_chains(chains, listed, problem.roles, problem.source, weights, batch, sheet, tally)
        return ending

    def backward(self, weights: Array, tally: Tally) -> None:
        problem = self._problem
        tight_search.accumulate(problem.out, problem.roles, self._distances, self._dag, self._steps, weights, tally)
        if len(tally.reach):
            tight_search.tally_reach(self._distances, self._sources, tally)


def choose_search(problem: Problem, tasks: Tasks) -> str:
    """On a deep graph lanes pay only where sources lie close, or where the alternative is Dijkstra's heap."""
    sources = len(tasks.sources)
    if tasks.chains:
        return "tight"  # which alone keeps its distances
    if not problem.deep:
        return "tight" if problem.out.weighted else "levels"
    close = 4 * sources >= problem.vertices
    if problem.out.weighted:
        return "tight" if close or sources >= _SHARING_SOURCES else "single"
    is_mesh = len(problem.out.indices) > 3.5 * problem.vertices
    return "single" if not close else "levels" if is_mesh else "tight"


def search_bytes(search: str, vertices: int, arcs: int) -> int:
    """One thread's memory, with that of the single search which stands in on overflow."""
    per_vertex = distances.BYTES_PER_VERTEX + tight_search.BYTES_PER_VERTEX + 16 * LANES  # the last for chains
    tight = per_vertex * vertices + tight_search.BYTES_PER_ARC * arcs
    lanes = {"levels": level_search.BYTES_PER_VERTEX * vertices, "tight": tight, "single": 0}[search]
    return lanes + single_search.BYTES_PER_VERTEX * vertices


class Searcher:
    """Adds a task's dependencies to a thread's tally, by the quickest search that is right for it."""

    def __init__(self, problem: Problem, tasks: Tasks, search: str, cutoff: float, tally: Tally) -> None:
        self._problem, self._tasks, self._search, self._cutoff, self._tally = problem, tasks, search, cutoff, tally

    @functools.cached_property
    def _lanes(self) -> LevelSearch | TightSearch:
        """Allocated by the thread that uses it, and so in the memory nearest to its core."""
        return (LevelSearch if self._search == "levels" else TightSearch)(self._problem, self._cutoff)

    @functools.cached_property
    def _single(self) -> single_search.Single:
        return single_search.allocate(self._problem.vertices, self._cutoff)

    def run(self, task: int) -> None:
        problem, tasks = self._problem, self._tasks
        sources = tasks.sources[tasks.start[task] : tasks.start[task + 1]]
        if self._search == "single" or task >= tasks.batches:
            self._one_by_one(sources)
        elif self._lanes.forward(sources):
            weights = np.zeros((1, LANES))
            weights[0, : len(sources)] = problem.source[sources] * (tasks.of_source[sources] == task)
            if tasks.chains and isinstance(self._lanes, TightSearch):
                listed = tasks.listed[tasks.listed_start[task] : tasks.listed_start[task + 1]]
                weights = self._lanes.share_chains(tasks.chains, listed, weights, self._tally)
            self._lanes.backward(weights, self._tally)
        else:
            self._one_by_one(np.flatnonzero(tasks.of_source == task).astype(np.uint32))

    def _one_by_one(self, sources: Array) -> None:
        problem = self._problem
        arc = single_search.search_each(problem.out, problem.roles, self._single, sources, problem.source, self._tally)
        if arc >= 0:
            raise _too_light(problem, problem.out, arc)
