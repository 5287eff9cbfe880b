"""Which of the three searches suits a problem, and a thread's way through its batches."""

import functools
from collections.abc import Iterator

from graphbc.analyses.betweenness.brandes import by_levels, by_tight_arcs
from graphbc.analyses.betweenness.brandes.batching import SourceStrips
from graphbc.analyses.betweenness.brandes.by_levels import LevelSearch
from graphbc.analyses.betweenness.brandes.by_tight_arcs import TightSearch
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem
from graphbc.analyses.betweenness.brandes.useful_arcs import UsefulArcs
from graphbc.kernels.brandes import level_edges, single_search, tight_arcs
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import LANES, Array

_SHARING_SOURCES = 8 * LANES


def choose_search(problem: SearchProblem, strips: SourceStrips) -> str:
    """On a deep graph lanes pay only where sources lie close, or where the alternative is Dijkstra's heap."""
    sources = len(strips.sources)
    if strips.chains:
        return "tight"  # chains need the distances, which only this search keeps
    if not problem.deep:
        return "tight" if problem.out.weighted else "levels"
    close = 4 * sources >= problem.vertices
    if problem.out.weighted:
        return "tight" if close or sources >= _SHARING_SOURCES else "single"
    is_mesh = len(problem.out.indices) > 3.5 * problem.vertices
    return "single" if not close else "levels" if is_mesh else "tight"


def search_bytes(search: str, vertices: int, arcs: int, edges: bool) -> int:
    """The most that one thread takes, with the single search which stands in on overflow."""
    levels = (by_levels.BYTES_PER_VERTEX + edges * level_edges.BYTES_PER_VERTEX) * vertices
    per_arc = tight_arcs.BYTES_PER_ARC + edges * tight_arcs.BYTES_PER_SCORED_ARC
    lanes = {"levels": levels, "tight": by_tight_arcs.BYTES_PER_VERTEX * vertices + per_arc * arcs, "single": 0}
    return lanes[search] + single_search.BYTES_PER_VERTEX * vertices


class BatchSearcher:
    """Adds a batch's dependencies to a thread's sums, by the quickest search that is right for it.

    Its memory is allocated by the thread that uses it, and so lies nearest to that thread's core.
    """

    def __init__(
        self,
        problem: SearchProblem,
        strips: SourceStrips,
        search: str,
        useful: UsefulArcs | None,
        cutoff: float,
        sums: ScoreSums,
    ) -> None:
        self._problem, self._strips, self._search, self._useful = problem, strips, search, useful
        self._cutoff, self._sums = cutoff, sums

    @functools.cached_property
    def _lanes(self) -> LevelSearch | TightSearch:
        if self._useful:
            return TightSearch(self._problem, self._strips, self._useful, self._cutoff, self._sums)
        return LevelSearch(self._problem, self._strips, self._cutoff, self._sums)

    @functools.cached_property
    def _single(self) -> single_search.SingleSourceState:
        return single_search.allocate(self._problem.vertices, self._cutoff)

    def run(self, numbers: Array) -> None:
        """Search from the strips of these `numbers`, which are all of one kind."""
        if self._search == "single" or numbers[0] >= self._strips.in_lanes:
            one_by_one: Iterator[Array] = map(self._strips.sources_in, numbers)
        else:
            one_by_one = self._lanes.run(numbers)
        for sources in one_by_one:
            self._search_each(sources)

    def _search_each(self, sources: Array) -> None:
        problem = self._problem
        arc = single_search.search_each(
            problem.out, problem.vertex_weights, problem.sinks, self._single, sources, problem.source, self._sums
        )
        if arc >= 0:
            raise problem.too_light(problem.out, arc)
