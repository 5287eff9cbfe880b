"""The three searches, each with one thread's memory, and which of them suits a problem.

`forward` takes any batch of distinct sources, and says whether their path counts fit the lanes.
If they do, `backward` adds their dependencies to the sums.
"""

import functools

import numpy as np

from graphbc.analyses.betweenness.brandes.batching import SourceBatches
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem
from graphbc.errors import TooLight
from graphbc.kernels.brandes import distances, level_edges, level_search, single_search, tight_search
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import LANES, Array, Csr, zero_rows
from graphbc.kernels.reductions import degree2_dependencies
from graphbc.kernels.reductions.degree2_chains import Chains

SWEEPS = 30  # over all vertices, before a heap takes over. A small world needs about ten
_SHARING_SOURCES = 8 * LANES


def _too_light(problem: SearchProblem, arcs: Csr, arc: int) -> TooLight:
    ends = [np.searchsorted(arcs.indptr, arc, "right") - 1, arcs.indices[arc]]
    return TooLight(*problem.origin[ends if arcs is problem.out else ends[::-1]].tolist(), float(arcs.weights[arc]))


class LevelSearch:
    """Breadth-first search from a batch of sources at once, for graphs without weights."""

    def __init__(self, problem: SearchProblem, cutoff: float) -> None:
        self._problem, self._cutoff, self._levels = problem, cutoff, level_search.allocate(problem.vertices)
        self._arguments = problem.out, problem.into, problem.vertex_weights, self._levels

    def forward(self, sources: Array) -> bool:
        self._depth = level_search.forward(*self._arguments, sources, *self._problem.span(sources), self._cutoff)
        return self._depth > 0

    def backward(self, weights: Array, sums: ScoreSums) -> None:
        if len(sums.arc):
            level_edges.backward(
                self._problem.out, self._problem.vertex_weights, self._levels, self._depth, weights, sums
            )
        else:
            level_search.backward(*self._arguments, self._depth, weights, sums)


class TightSearch:
    """Finds the distances from a batch of sources, and then follows the arcs that lie on shortest paths."""

    def __init__(self, problem: SearchProblem, cutoff: float) -> None:
        self._problem, self._reached = problem, 0
        self._distances = distances.allocate(problem.vertices, cutoff)
        self._dag = tight_search.allocate(problem.vertices, len(problem.out.indices))
        self._chain_memory: tuple[Array, degree2_dependencies.ChainScratch] | None = None

    def forward(self, sources: Array) -> bool:
        problem, state, sweeps = self._problem, self._distances, 0 if self._problem.deep else SWEEPS
        distances.forget_distances(state, self._reached)
        self._sources = sources
        self._reached = distances.find_distances(problem.out, state, sources, *problem.span(sources), sweeps)
        if (arc := tight_search.find_tight_arcs(problem.into, state, self._reached, self._dag)) >= 0:
            raise _too_light(problem, problem.into, arc)
        self._steps = tight_search.count_paths(problem.vertex_weights, state, self._reached, self._dag, sources)
        return self._steps >= 0

    def score_chains(self, chains: Chains, listed: Array, weights: Array, sums: ScoreSums) -> Array:
        """Between the passes. Returns the weights for `backward`, with the chains' sources added."""
        problem, state = self._problem, self._distances
        self._chain_memory = self._chain_memory or (
            zero_rows(problem.vertices),
            degree2_dependencies.allocate_scratch(chains),
        )
        ending, scratch = self._chain_memory
        searches = degree2_dependencies.EndSearches(
            self._sources, state.reached[: self._reached], state.rows, self._dag.paths, ending
        )
        degree2_dependencies.score_chains(
            chains, listed, problem.vertex_weights, problem.source, weights, searches, scratch, sums
        )
        return ending

    def backward(self, weights: Array, sums: ScoreSums) -> None:
        problem = self._problem
        tight_search.accumulate(
            problem.out, problem.vertex_weights, self._distances, self._dag, self._steps, weights, sums
        )
        if len(sums.reach):
            tight_search.add_reach(self._distances, self._sources, sums)


def choose_search(problem: SearchProblem, batches: SourceBatches) -> str:
    """On a deep graph lanes pay only where sources lie close, or where the alternative is Dijkstra's heap."""
    sources = len(batches.sources)
    if batches.chains:
        return "tight"  # chains need the distances, which only this search keeps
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


class BatchSearcher:
    """Adds a batch's dependencies to a thread's sums, by the quickest search that is right for it."""

    def __init__(
        self, problem: SearchProblem, batches: SourceBatches, search: str, cutoff: float, sums: ScoreSums
    ) -> None:
        self._problem, self._batches, self._search, self._cutoff, self._sums = problem, batches, search, cutoff, sums

    @functools.cached_property
    def _lanes(self) -> LevelSearch | TightSearch:
        """Allocated by the thread that uses it, and so in the memory nearest to its core."""
        return (LevelSearch if self._search == "levels" else TightSearch)(self._problem, self._cutoff)

    @functools.cached_property
    def _single(self) -> single_search.SingleSourceState:
        return single_search.allocate(self._problem.vertices, self._cutoff)

    def run(self, batch: int) -> None:
        problem, batches = self._problem, self._batches
        sources = batches.sources_in(batch)
        if self._search == "single" or batch >= batches.lane_batches:
            self._one_by_one(sources)
        elif self._lanes.forward(sources):
            weights = np.zeros((1, LANES))
            weights[0, : len(sources)] = problem.source[sources] * (batches.of_source[sources] == batch)
            if batches.chains and isinstance(self._lanes, TightSearch):
                listed = batches.chains_in(batch)
                weights = self._lanes.score_chains(batches.chains, listed, weights, self._sums)
            self._lanes.backward(weights, self._sums)
        else:
            self._one_by_one(np.flatnonzero(batches.of_source == batch).astype(np.uint32))

    def _one_by_one(self, sources: Array) -> None:
        problem = self._problem
        arc = single_search.search_each(
            problem.out, problem.vertex_weights, self._single, sources, problem.source, self._sums
        )
        if arc >= 0:
            raise _too_light(problem, problem.out, arc)
