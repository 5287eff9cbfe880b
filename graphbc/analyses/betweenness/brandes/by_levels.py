"""The search by levels, for graphs without weights: bits for four strips at once, and then two passes for each."""

from collections.abc import Iterator

import numpy as np

from graphbc.algebra.lane_widths import PathCounts
from graphbc.analyses.betweenness.brandes.batching import SourceStrips
from graphbc.analyses.betweenness.problem import Problem
from graphbc.kernels.brandes import level_edges, level_search
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import LANES, Array, empty_rows, view_rows
from graphbc.kernels.reductions.degree1_sinks import score_sinks
from graphbc.kernels.search import bit_levels, strip_levels
from graphbc.search.graph import SearchGraph
from graphbc.search.levels import LevelSearch

_HALF = LANES // 2
_ENTRIES_PER_VERTEX = _HALF  # so half a strip always has room. Four strips in a small world need about three

BYTES_PER_VERTEX = (
    (_ENTRIES_PER_VERTEX + 1) * bit_levels.BYTES_PER_ENTRY
    + _ENTRIES_PER_VERTEX * strip_levels.BYTES_PER_ENTRY
    + bit_levels.BYTES_PER_VERTEX
    + strip_levels.BYTES_PER_VERTEX
    + 3 * 8 * LANES
)


class PassesByLevels:
    """The rows and lists that one thread reuses from strip to strip."""

    def __init__(
        self, graph: SearchGraph, problem: Problem, strips: SourceStrips, cutoff: float, sums: ScoreSums
    ) -> None:
        self._graph, self._problem, self._strips, self._sums = graph, problem, strips, sums
        vertices, self._search = graph.vertices, LevelSearch(graph, _ENTRIES_PER_VERTEX * graph.vertices, cutoff)
        self._counts = PathCounts(vertices, at_least=graph.likely_paths)
        self._shares, self._pending = empty_rows(vertices), empty_rows(vertices)
        self._sieve = level_edges.allocate(vertices if len(sums.arc) else 0)
        self._strips_share_levels = True  # until they have run out of room

    def run(self, numbers: Array) -> Iterator[Array]:
        """Search from up to four strips. Yields the sources whose path counts overflow, which add nothing."""
        strips = self._strips
        sources, weights = [strips.sources_in(number) for number in numbers], strips.weights[numbers]
        span = int(strips.span[numbers, 0].min()), int(strips.span[numbers, 1].max())
        if len(numbers) > 1 and self._strips_share_levels:
            self._strips_share_levels = self._search.run(np.concatenate(sources), *span)
            if self._strips_share_levels:
                for place, own in enumerate(sources):
                    yield from self._score(place, own, weights[place : place + 1])
                return
        for place, own in enumerate(sources):
            yield from self._run_alone(own, weights[place : place + 1], span)

    def _run_alone(self, sources: Array, weights: Array, span: tuple[int, int]) -> Iterator[Array]:
        if self._search.run(sources, *span):
            yield from self._score(0, sources, weights)
        else:
            yield from self._run_alone(sources[:_HALF], weights, span)
            yield from self._run_alone(sources[_HALF:], np.roll(weights, -_HALF), span)

    def _score(self, place: int, sources: Array, weights: Array) -> Iterator[Array]:
        """Both passes for the strip at this `place` in the levels."""
        problem, counts, self._strip = self._problem, self._counts, self._search.strip(place)
        fits = any(self._count_paths() < limit for limit in counts.attempts())
        if fits:
            self._accumulate(weights)
            if len(problem.sinks):
                score_sinks(problem.sinks, sources, weights, self._search.reached, counts.rows, self._sums)
        level_search.clear(counts.rows, self._search.reached)
        if not fits:
            yield sources

    def _count_paths(self) -> float:
        problem, counts = self._problem, self._counts.rows
        arriving = view_rows(self._shares, counts.dtype)  # the shares are not yet in use
        return level_search.count_paths(
            self._graph.out,
            self._graph.into,
            problem.vertex_weights,
            self._strip,
            self._search.depth,
            self._search.reached,
            counts,
            arriving,
        )

    def _accumulate(self, weights: Array) -> None:
        problem = self._problem
        levels = problem.vertex_weights, self._strip, self._search.depth
        rows = self._counts.rows, self._counts.as_shares(self._shares), self._counts.as_shares(self._pending), weights
        if len(self._sums.arc):
            level_edges.accumulate(self._graph.out, *levels, self._sieve, *rows, self._sums)
        else:
            push_cost = level_search.share_push_cost(self._shares)
            level_search.accumulate(
                self._graph.out, self._graph.into, *levels, self._search.reached, *rows, self._sums, push_cost
            )
