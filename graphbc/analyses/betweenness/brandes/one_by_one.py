"""The searches from one source at a time: a lean one, and a careful one for what is beyond every other search."""

from collections.abc import Iterator

import numpy as np

from graphbc.algebra.lane_widths import COUNT_LIMITS, LengthUnit
from graphbc.analyses.betweenness.brandes.batching import SourceStrips
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem
from graphbc.kernels.brandes import careful_search, single_search
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array


class SingleSearch:
    """One thread's."""

    def __init__(
        self, problem: SearchProblem, strips: SourceStrips, unit: LengthUnit, cutoff: float, sums: ScoreSums
    ) -> None:
        self._problem, self._strips, self._sums = problem, strips, sums
        self._limits = single_search.Limits(cutoff, *unit.unscaled().plain_ties(), COUNT_LIMITS[np.float64])
        weights = problem.vertex_weights
        self._weights = weights if weights.multiplicity.max() > 1 else weights._replace(multiplicity=NO_WEIGHTS)
        self._memory = single_search.allocate(problem.out, len(sums.arc) > 0)

    def run(self, numbers: Array) -> Iterator[Array]:
        """Search from the sources of these strips. Yields those that need more care, which add nothing."""
        problem, sources = self._problem, self._strips.sources_in_all(numbers)
        graph, beyond = (problem.out, self._weights, problem.sinks), np.empty(len(sources), np.bool_)
        single_search.search_each(*graph, self._limits, *self._memory, sources, problem.source, beyond, self._sums)
        if beyond.any():
            yield sources[beyond]


class CarefulSearch:
    """One thread's."""

    def __init__(self, problem: SearchProblem, cutoff: float, sums: ScoreSums) -> None:
        self._problem, self._sums, self._state = problem, sums, careful_search.allocate(problem.vertices, cutoff)

    def run(self, sources: Array) -> None:
        problem = self._problem
        arc = careful_search.search_each(
            problem.out, problem.vertex_weights, problem.sinks, self._state, sources, problem.source, self._sums
        )
        if arc >= 0:
            raise problem.too_light(problem.out, arc)
