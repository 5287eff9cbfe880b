"""The search by levels, for graphs without weights: bits for four strips at once, and then two passes for each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import PathCounts
from graphbc.analyses.betweenness.brandes.batching import SourceStrips
from graphbc.analyses.betweenness.engine import Layer
from graphbc.analyses.betweenness.problem import Problem
from graphbc.kernels.brandes import careful_search, level_edges, level_product, level_search, level_shares
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import LANES, Array, empty_rows, view_rows
from graphbc.kernels.reductions.degree1_sinks import score_sinks
from graphbc.kernels.search import bit_levels, strip_levels
from graphbc.runtime.crew import Crew
from graphbc.search.graph import SearchGraph
from graphbc.search.levels import LevelSearch


class Room(NamedTuple):
    """What a search may keep for each vertex. What does not fit is done for fewer sources at a time."""

    lanes: int  # of shares
    count_bytes: int
    entries: int  # levels that it lies in. Four strips in a small world need about three

    def is_in_place(self, vertices: float, deep: bool, *, edges: bool, threads: int = 1) -> bool:
        """Whether the backward pass does without a second row of doubles."""
        is_large = not deep and 8 * LANES * vertices > level_product.LARGE * level_product.HUB_BYTES
        return not edges and (is_large or threads > 1 or self != ROOMS[0])

    def bytes_per_vertex(self, vertices: float, deep: bool, *, edges: bool) -> int:
        shares = 8 * self.lanes * (1 if self.is_in_place(vertices, deep, edges=edges) else 2)
        levels = (self.entries + 1) * bit_levels.BYTES_PER_ENTRY + self.entries * strip_levels.BYTES_PER_ENTRY
        # Only long paths make many levels, or more ties than the widest rows can count.
        by_level = deep * (bit_levels.BYTES_PER_LEVEL + strip_levels.BYTES_PER_LEVEL + careful_search.BYTES_PER_VERTEX)
        sieve = edges * level_edges.BYTES_PER_VERTEX
        return shares + self.count_bytes + levels + by_level + bit_levels.BYTES_PER_VERTEX + sieve


ROOMS = Room(LANES, 8 * LANES, 8), Room(LANES, 4 * LANES, 4), Room(LANES // 2, 2 * LANES, 3)
"""A run takes the first that fits. The second is as quick in most small worlds."""


class PassesByLevels:
    """The rows and lists that one crew reuses from strip to strip."""

    def __init__(
        self,
        crew: Crew,
        room: Room,
        graph: SearchGraph,
        problem: Problem,
        strips: SourceStrips,
        layers: list[Layer],
    ) -> None:
        self._crew, self._graph, self._problem, self._strips, self._layers = crew, graph, problem, strips, layers
        self._others, (cutoff, sums) = crew.threads - 1 or None, layers[0]
        vertices, self._search = graph.vertices, LevelSearch(crew, graph, room.entries * graph.vertices, cutoff)
        self._counts = PathCounts(vertices, at_least=graph.likely_paths, lanes=room.lanes, row_bytes=room.count_bytes)
        self._shares = empty_rows(vertices, lanes=room.lanes)
        is_in_place = room.is_in_place(vertices, graph.deep, edges=len(sums.arc) > 0, threads=crew.threads)
        self._pending = None if is_in_place else empty_rows(vertices, lanes=room.lanes)
        self._sieves = level_edges.allocate(vertices if len(sums.arc) else 0, crew.threads)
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
                    yield from self._score(LANES * place, own, weights[place : place + 1])
                return
        for place, own in enumerate(sources):
            yield from self._run_alone(own, weights[place : place + 1], span)

    def _run_alone(self, sources: Array, weights: Array, span: tuple[int, int]) -> Iterator[Array]:
        if self._search.run(sources, *span):
            yield from self._score(0, sources, weights)
        else:
            half = 1 << (len(sources) - 1).bit_length() - 1
            yield from self._run_alone(sources[:half], weights, span)
            yield from self._run_alone(sources[half:], np.roll(weights, -half), span)

    def _score(self, first: int, sources: Array, weights: Array) -> Iterator[Array]:
        """Both passes for the `sources` that have the lanes from `first` on, as many at a time as a row holds."""
        problem, counts = self._problem, self._counts
        fits = any(self._count_paths(first, len(sources)) < limit for limit in counts.attempts())
        lanes = counts.lanes
        if fits:
            for cutoff, sums in self._layers:
                self._accumulate(weights, int(min(cutoff + 1, self._search.depth)), sums)
            if len(problem.sinks):
                score_sinks(problem.sinks, sources[:lanes], weights, self._search.reached, counts.rows, sums)
        level_search.clear(counts.rows, self._search.reached)
        if not fits:
            yield sources[:lanes]
        if len(sources) > lanes:
            yield from self._score(first + lanes, sources[lanes:], np.roll(weights, -lanes))

    def _count_paths(self, first: int, sources: int) -> float:
        graph, search, counts = self._graph, self._search, self._counts.rows
        self._levels = self._problem.vertex_weights, search.strip(first, min(sources, self._counts.lanes)), search.depth
        arriving = view_rows(self._shares, counts.dtype, counts.shape)  # the shares are not yet in use
        arguments = graph.out, graph.into, *self._levels, search.reached, counts, arriving
        return max(self._crew.together(level_search.count_paths, self._others, *arguments))

    def _accumulate(self, weights: Array, depth: int, sums: ScoreSums) -> None:
        """The backward pass over the first `depth` levels."""
        crew, graph, counts, levels = self._crew, self._graph, self._counts, (*self._levels[:2], depth)
        rows = counts.rows, counts.as_shares(self._shares)
        if self._pending is None:
            crew.together(
                level_shares.accumulate,
                self._others,
                graph.out,
                graph.into,
                *levels,
                self._search.reached,
                *rows,
                weights,
                sums,
            )
            return
        rest: Any = *rows, counts.as_shares(self._pending), weights, sums
        if len(sums.arc):
            sieves = self._sieves
            crew.together(
                lambda member: level_edges.accumulate(member, graph.out, sieves[member.number], *levels, *rest)
            )
        else:
            level_search.accumulate(graph.out, graph.into, *levels, self._search.reached, *rest)
