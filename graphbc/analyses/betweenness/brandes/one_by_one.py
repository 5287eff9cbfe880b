"""The searches from one source at a time: a lean one, and a careful one for the sources that no other can serve."""

from collections.abc import Iterator

import numpy as np

from graphbc.algebra.lane_widths import COUNT_LIMITS, LengthUnit
from graphbc.analyses.betweenness.brandes.batching import SourceStrips
from graphbc.analyses.betweenness.engine import Layer
from graphbc.analyses.betweenness.problem import Problem
from graphbc.errors import TooLight
from graphbc.kernels.brandes import careful_search, single_search
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr


def too_light(problem: Problem, arcs: Csr, arc: int, *, reverse: bool = False) -> TooLight:
    """The refusal of one of `arcs`, which are listed by their heads if `reverse`."""
    ends = [np.searchsorted(arcs.indptr, arc, "right") - 1, arcs.indices[arc]]
    tail, head = problem.origin[ends[::-1] if reverse and problem.directed else ends].tolist()
    return TooLight(tail, head, float(arcs.weights[arc]))


class SinglePasses:
    """The lists that one thread reuses from source to source."""

    def __init__(self, problem: Problem, strips: SourceStrips, unit: LengthUnit, layers: list[Layer]) -> None:
        self._problem, self._strips, self._layers = problem, strips, layers
        self._limits = single_search.Limits(layers[0].cutoff, *unit.unscaled().plain_ties(), COUNT_LIMITS[np.float64])
        weights = problem.vertex_weights
        self._weights = weights if weights.multiplicity.max() > 1 else weights._replace(multiplicity=NO_WEIGHTS)
        self._memory = single_search.allocate(problem.arcs, len(layers[0].sums.arc) > 0)

    def run(self, numbers: Array) -> Iterator[Array]:
        """Search from the sources of these strips. Yields those that need more care, which add nothing."""
        problem, sources = self._problem, self._strips.sources_in_all(numbers)
        graph, unserved = (problem.arcs, self._weights, problem.sinks), np.empty(len(sources), np.bool_)
        for cutoff, sums in self._layers:
            limits = self._limits._replace(cutoff=cutoff)
            single_search.search_each(*graph, limits, *self._memory, sources, problem.source, unserved, sums)
            if unserved[: len(sources)].any():  # only ever with the longest cutoff
                yield sources[unserved]
                sources = sources[~unserved]


class CarefulSearch:
    """For the sources that no other search can serve. Its counts never overflow, and it has the full rule for ties."""

    def __init__(self, problem: Problem, layers: list[Layer]) -> None:
        self._problem, self._layers, self._state = problem, layers, careful_search.allocate(problem.vertices, np.inf)

    def run(self, sources: Array) -> None:
        problem = self._problem
        graph = problem.arcs, problem.vertex_weights, problem.sinks
        for cutoff, sums in self._layers:
            arc = careful_search.search_each(*graph, self._state._replace(cutoff=cutoff), sources, problem.source, sums)
            if arc >= 0:
                raise too_light(problem, problem.arcs, arc)
