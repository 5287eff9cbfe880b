"""The search by levels, for graphs without weights: bits for four strips at once, and then two passes for each."""

from collections.abc import Iterator

import numpy as np

from graphbc.algebra.lane_widths import PathCounts
from graphbc.analyses.betweenness.brandes.batching import SourceStrips
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem
from graphbc.kernels.brandes import bit_levels, level_edges, level_search, strip_levels
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import LANES, Array, empty_rows, view_rows
from graphbc.kernels.reductions.degree1_sinks import score_sinks

_HALF = LANES // 2
_ENTRIES_PER_VERTEX = _HALF  # so half a strip always has room. Four strips in a small world need about three

BYTES_PER_VERTEX = (
    (_ENTRIES_PER_VERTEX + 1) * bit_levels.BYTES_PER_ENTRY
    + _ENTRIES_PER_VERTEX * strip_levels.BYTES_PER_ENTRY
    + bit_levels.BYTES_PER_VERTEX
    + strip_levels.BYTES_PER_VERTEX
    + 3 * 8 * LANES
)


class LevelSearch:
    """One thread's."""

    def __init__(self, problem: SearchProblem, strips: SourceStrips, cutoff: float, sums: ScoreSums) -> None:
        self._problem, self._strips, self._cutoff, self._sums = problem, strips, cutoff, sums
        vertices, entries = problem.vertices, _ENTRIES_PER_VERTEX * problem.vertices
        self._levels, self._strip = bit_levels.allocate(vertices, entries), strip_levels.allocate(vertices, entries)
        self._counts = PathCounts(vertices, at_least=problem.likely_paths)
        self._shares, self._held = empty_rows(vertices), empty_rows(vertices)
        self._sieve = level_edges.allocate(vertices if len(sums.arc) else 0)
        self._strips_share_levels = True  # until they have run out of room

    def run(self, numbers: Array) -> Iterator[Array]:
        """Search from up to four strips. Yields the sources whose path counts overflow, which add nothing."""
        strips = self._strips
        sources, weights = [strips.sources_in(number) for number in numbers], strips.weights[numbers]
        span = int(strips.span[numbers, 0].min()), int(strips.span[numbers, 1].max())
        if len(numbers) > 1 and self._strips_share_levels:
            self._strips_share_levels = self._find_levels(np.concatenate(sources), span)
            if self._strips_share_levels:
                for place, own in enumerate(sources):
                    yield from self._score(place, own, weights[place : place + 1])
                return
        for place, own in enumerate(sources):
            yield from self._run_alone(own, weights[place : place + 1], span)

    def _run_alone(self, sources: Array, weights: Array, span: tuple[int, int]) -> Iterator[Array]:
        if self._find_levels(sources, span):
            yield from self._score(0, sources, weights)
        else:
            yield from self._run_alone(sources[:_HALF], weights, span)
            yield from self._run_alone(sources[_HALF:], np.roll(weights, -_HALF), span)

    def _find_levels(self, sources: Array, span: tuple[int, int]) -> bool:
        """Returns whether they had room."""
        problem, levels = self._problem, self._levels
        self._depth, reached = bit_levels.find_levels(problem.out, problem.into, levels, sources, *span, self._cutoff)
        self._reached = levels.reached[:reached]
        return self._depth != bit_levels.NO_ROOM

    def _score(self, place: int, sources: Array, weights: Array) -> Iterator[Array]:
        """Both passes for the strip at this `place` in the levels."""
        problem, counts = self._problem, self._counts
        strip_levels.cut_strip(problem.out, problem.into, self._levels, self._depth, place, self._strip)
        fits = any(self._count_paths() < limit for limit in counts.attempts())
        if fits:
            self._accumulate(weights)
            if len(problem.sinks):
                score_sinks(problem.sinks, sources, weights, self._reached, counts.rows, self._sums)
        level_search.clear(counts.rows, self._reached)
        if not fits:
            yield sources

    def _count_paths(self) -> float:
        problem, counts = self._problem, self._counts.rows
        arriving = view_rows(self._shares, counts.dtype)  # the shares are not yet in use
        return level_search.count_paths(
            problem.out, problem.into, problem.vertex_weights, self._strip, self._depth, self._reached, counts, arriving
        )

    def _accumulate(self, weights: Array) -> None:
        problem = self._problem
        levels = problem.vertex_weights, self._strip, self._depth
        rows = self._counts.rows, self._counts.as_shares(self._shares), self._counts.as_shares(self._held), weights
        if len(self._sums.arc):
            level_edges.accumulate(problem.out, *levels, self._sieve, *rows, self._sums)
        else:
            push_cost = level_search.share_push_cost(self._shares)
            level_search.accumulate(problem.out, problem.into, *levels, self._reached, *rows, self._sums, push_cost)
