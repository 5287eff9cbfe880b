"""The searches from one source at a time: a lean one, and a careful one for the sources that no other can serve."""

import functools

import numpy as np

from graphbc.algebra.lane_widths import COUNT_LIMITS, LengthUnit
from graphbc.analyses.betweenness.engine import Layer
from graphbc.analyses.betweenness.problem import Problem
from graphbc.errors import TooLight
from graphbc.kernels.brandes import careful_search, single_search
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr
from graphbc.search.trial import Work


def too_light(problem: Problem, arcs: Csr, arc: int, *, reverse: bool = False) -> TooLight:
    """The refusal of one of `arcs`, which are listed by their heads if `reverse`."""
    ends = [np.searchsorted(arcs.indptr, arc, "right") - 1, arcs.indices[arc]]
    tail, head = problem.origin[ends[::-1] if reverse and problem.directed else ends].tolist()
    return TooLight(tail, head, float(arcs.weights[arc]))


def single_cost(visits: Work, weighted: bool) -> float:
    """In nanoseconds, as in `search/choice.py`."""
    return visits.cost(per_vertex=65, per_arc=7) if weighted else visits.cost(per_vertex=20, per_arc=3)


class SingleSearch:
    """The lists that one thread reuses from source to source."""

    def __init__(self, problem: Problem, unit: LengthUnit, layers: list[Layer]) -> None:
        self._problem, self._layers = problem, layers
        self._limits = single_search.Limits(layers[0].cutoff, *unit.unscaled().plain_ties(), COUNT_LIMITS[np.float64])
        weights = problem.vertex_weights
        self._weights = weights if problem.has_twins else weights._replace(multiplicity=NO_WEIGHTS)
        self._memory = single_search.allocate(problem.arcs, len(layers[0].sums.arc) > 0)

    @functools.cached_property
    def _careful(self) -> "CarefulSearch":
        return CarefulSearch(self._problem, self._layers)

    def run(self, sources: Array) -> None:
        problem, unserved = self._problem, np.empty(len(sources), np.bool_)
        graph = problem.arcs, self._weights, problem.sinks
        for cutoff, sums in self._layers:
            limits = self._limits._replace(cutoff=cutoff)
            single_search.search_each(*graph, limits, *self._memory, sources, problem.source, unserved, sums)
            if unserved[: len(sources)].any():  # only ever with the longest cutoff
                self._careful.run(sources[unserved])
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
