"""A thread's way through its batches, by whichever search was chosen."""

import functools
from collections.abc import Iterator
from typing import Protocol

from graphbc.analyses.betweenness.brandes.batching import SourceStrips
from graphbc.analyses.betweenness.brandes.by_hierarchy import HierarchyPasses
from graphbc.analyses.betweenness.brandes.by_levels import PassesByLevels
from graphbc.analyses.betweenness.brandes.by_regions import RegionPasses
from graphbc.analyses.betweenness.brandes.by_tight_arcs import PassesByTightArcs
from graphbc.analyses.betweenness.brandes.by_topological_order import AcyclicPasses
from graphbc.analyses.betweenness.brandes.method import Method
from graphbc.analyses.betweenness.brandes.one_by_one import CarefulSearch, SingleSearch
from graphbc.analyses.betweenness.engine import Layer, score_sums
from graphbc.analyses.betweenness.problem import Problem
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.crew import Crew
from graphbc.search.graph import SearchGraph
from graphbc.search.useful_arcs import UsefulArcs


class Passes(Protocol):
    """Brandes's two passes, on top of one of the searches."""

    def run(self, numbers: Array) -> Iterator[Array]:
        """Search from the strips of these `numbers`. Yields the sources that it cannot serve, which add nothing."""


class BatchSearcher:
    """Adds a batch's dependencies to a worker's sums.

    Its memory is allocated by the thread that uses it, and so lies nearest to that thread's core.
    """

    def __init__(
        self,
        graph: SearchGraph,
        problem: Problem,
        strips: SourceStrips,
        method: Method,
        useful: UsefulArcs | None,
        cutoffs: tuple[float, ...],
        outputs: dict[str, Array],
        threads: int,
    ) -> None:
        """Only the search by levels can use several `threads`."""
        self._graph, self._problem, self._strips, self._method = graph, problem, strips, method
        self._useful, self._outputs, self._threads = useful, outputs, threads
        self._layers = [Layer(cutoff, score_sums(outputs, number)) for number, cutoff in enumerate(cutoffs)]

    @functools.cached_property
    def _chosen(self) -> Passes:
        graph, problem, strips, method = self._graph, self._problem, self._strips, self._method
        if method.hierarchy:
            return HierarchyPasses(method.hierarchy, strips, self._layers[0].sums)
        if method.dag:
            return AcyclicPasses(method.dag, strips, graph.likely_paths, self._layers[0].sums)
        if method.regions:
            return RegionPasses(method.regions, problem, strips, self._outputs)
        if self._useful:
            return PassesByTightArcs(graph, problem, strips, self._useful, method.distances, self._layers)
        return PassesByLevels(Crew(self._threads), method.room, graph, problem, strips, self._layers)

    @functools.cached_property
    def _single(self) -> SingleSearch:
        return SingleSearch(self._problem, self._method.unit, self._layers)

    @functools.cached_property
    def _careful(self) -> CarefulSearch:
        return CarefulSearch(self._problem, self._layers)

    def free(self) -> None:
        """Drop the searches' memory. The next batch allocates it again."""
        for name in "_chosen", "_single", "_careful":
            vars(self).pop(name, None)

    def run(self, numbers: Array) -> None:
        """Search from the strips of these `numbers`, which are all of one kind."""
        if self._method.search == "single" or numbers[0] >= self._strips.in_lanes:
            self._single.run(self._strips.sources_in_all(numbers))
            return
        for sources in self._chosen.run(numbers):
            self._careful.run(sources)
