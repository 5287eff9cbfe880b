"""A thread's way through its batches, by whichever search was chosen."""

import functools
from collections.abc import Iterator
from typing import Protocol

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.betweenness.brandes.batching import SourceStrips
from graphbc.analyses.betweenness.brandes.by_levels import LevelSearch
from graphbc.analyses.betweenness.brandes.by_tight_arcs import TightSearch
from graphbc.analyses.betweenness.brandes.by_topological_order import AcyclicSearch
from graphbc.analyses.betweenness.brandes.hierarchy.search import HierarchySearch
from graphbc.analyses.betweenness.brandes.method import Method
from graphbc.analyses.betweenness.brandes.one_by_one import CarefulSearch, SingleSearch
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem
from graphbc.analyses.betweenness.brandes.useful_arcs import UsefulArcs
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import Array


class Search(Protocol):
    def run(self, numbers: Array) -> Iterator[Array]:
        """Search from the strips of these `numbers`. Yields the sources that it cannot serve, which add nothing."""


class BatchSearcher:
    """Adds a batch's dependencies to a thread's sums.

    Its memory is allocated by the thread that uses it, and so lies nearest to that thread's core.
    """

    def __init__(
        self,
        problem: SearchProblem,
        strips: SourceStrips,
        method: Method,
        unit: LengthUnit,
        useful: UsefulArcs | None,
        cutoff: float,
        sums: ScoreSums,
    ) -> None:
        self._problem, self._strips, self._method, self._unit = problem, strips, method, unit
        self._useful, self._cutoff, self._sums = useful, cutoff, sums

    @functools.cached_property
    def _chosen(self) -> Search:
        problem, strips, method = self._problem, self._strips, self._method
        if method.hierarchy:
            return HierarchySearch(method.hierarchy, strips, self._sums)
        if method.dag:
            return AcyclicSearch(method.dag, strips, problem.likely_paths, self._sums)
        if self._useful:
            return TightSearch(problem, strips, self._useful, method.distances, self._cutoff, self._sums)
        return LevelSearch(problem, strips, self._cutoff, self._sums) if method.search == "levels" else self._single

    @functools.cached_property
    def _single(self) -> Search:
        return SingleSearch(self._problem, self._strips, self._unit, self._cutoff, self._sums)

    @functools.cached_property
    def _careful(self) -> CarefulSearch:
        return CarefulSearch(self._problem, self._cutoff, self._sums)

    def run(self, numbers: Array) -> None:
        """Search from the strips of these `numbers`, which are all of one kind."""
        search = self._chosen if numbers[0] < self._strips.in_lanes else self._single
        for sources in search.run(numbers):
            self._careful.run(sources)
