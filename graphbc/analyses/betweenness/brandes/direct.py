"""Searching the graph just as it was loaded, one source at a time, where preparing it would take longer than that.

That is so for a small graph, and where no source reaches much: in fragments, in stars, or within a very short cutoff.
"""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.betweenness.brandes.memory import Workload
from graphbc.analyses.betweenness.brandes.method import Method
from graphbc.analyses.betweenness.brandes.one_by_one import SingleSearch, single_cost
from graphbc.analyses.betweenness.engine import BetweennessEngine, Layer, score_sums
from graphbc.analyses.betweenness.problem import Dependencies, Problem, Request
from graphbc.analyses.betweenness.reductions.choice import repay_reductions
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr
from graphbc.kernels.common.ties import TOLERANCE
from graphbc.kernels.search import trial
from graphbc.kernels.simd import fixed_point
from graphbc.runs.run import Run
from graphbc.runs.vertex_selection import ChosenSources
from graphbc.search.trial import Work
from graphbc.sweep.engine import NO_BATCH, Worker
from graphbc.sweep.outputs import Per

# Nanoseconds, as in `search/choice.py`: of reducing and renumbering a graph, and of choosing its search.
_PREPARING, _PER_VERTEX, _PER_ARC = 5_000_000, 1500, 40
_MOST_IN_CACHE = 12_000_000  # a search that costs more has a graph so large that its numbering matters
_SOURCES_PER_TRIED = 32
_BATCH = 8192  # sources


def reach_little(graph: Csr, sources: ChosenSources, cutoff: float) -> bool:
    """Whether searching from all `sources` costs less than preparing the graph would save."""
    if graph.weighted and graph.weights.min() < 4 * TOLERANCE * graph.vertices * float(graph.weights.max()):
        return False  # an edge may be too light to search along, and a reduction may spare that
    whole = Work(graph.vertices, len(graph.indices))
    allowed = _PREPARING + whole.cost(per_vertex=_PER_VERTEX, per_arc=_PER_ARC) / (
        1 + (cutoff < np.inf and graph.weighted)
    )
    if single_cost(whole, graph.weighted) * sources.count < min(allowed, _MOST_IN_CACHE):
        return True
    if not repay_reductions(sources.count, sources.candidates):
        return False
    # Sources that the trial misses altogether are too few to cost much, whatever they reach.
    listed = np.flatnonzero(sources.flags)
    count = -(-len(listed) // _SOURCES_PER_TRIED)
    tried = listed[(np.arange(count) * (5**0.5 - 1) / 2 % 1 * len(listed)).astype(np.int64)]
    costs = float(single_cost(Work(1, 0), graph.weighted)), float(single_cost(Work(0, 1), graph.weighted))
    return trial.stay_within(
        graph, tried, cutoff, costs, allowed * count / len(listed), trial.allocate_walk(graph.vertices)
    )


class DirectEngine(BetweennessEngine):
    """Its rows are the graph's own vertices and arcs, and a batch is a run of its sources."""

    takes_reductions = False

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.parameters = {"search": "single", "threads_per_search": 1}

    def prepare(self, problem: Problem, request: Request, finished: Array) -> None:
        run, self._cutoffs, self.layers = self.run, request.cutoffs, len(request.cutoffs)
        self._problem, is_finished = run.share_arrays(lambda: (_for_kernels(problem), finished))
        arcs = self._problem.arcs
        self._unit, self._sources = _unit_of(arcs), np.flatnonzero(self._problem.searched_sources()).astype(np.uint32)
        self.rows = {"vertex": arcs.vertices, "arc": len(arcs.indices)}
        self.batch_of_source = np.full(arcs.vertices, NO_BATCH, np.int32)
        self.batch_of_source[self._sources] = np.arange(len(self._sources)) // _BATCH
        self.batch_of_source[is_finished] = NO_BATCH
        workload = Workload(run.graph.header, arcs.vertices, request.edges, False, False, 0, self.layers)
        run.fit_threads(workload.memory(Method("single", self._unit)))

    def worker(self, outputs: dict[str, Array], is_interrupted: Callable[[], bool]) -> Worker:
        layers = [Layer(cutoff, score_sums(outputs, number)) for number, cutoff in enumerate(self._cutoffs)]
        search = functools.cache(lambda: SingleSearch(self._problem, self._unit, layers))

        def run_batch(batch: int) -> None:
            sources = self._sources[batch * _BATCH :][:_BATCH]
            search().run(sources[self.batch_of_source[sources] == batch])

        return run_batch

    def slots_of_rows(self, per: Per) -> Array:
        return np.arange(self.rows[per])

    def finish(self, done: int) -> int:
        return len(self._sources)

    def sum_at_once(self, request: Request) -> list[Dependencies] | None:
        if (request.sources.count > _BATCH and self.run.threads > 1) or request.has_weights:
            return None
        problem = Problem.unreduced(self.run, request._replace(keeps_graph=True))
        arcs, sources = problem.arcs, np.flatnonzero(problem.searched_sources()).astype(np.uint32)
        rows = arcs.vertices, len(arcs.indices) * request.edges, 0
        layers = [Layer(cutoff, ScoreSums(*map(fixed_point.zeros, rows))) for cutoff in request.cutoffs]
        with self.run.profile.phase("search"):
            search = SingleSearch(_for_kernels(problem), _unit_of(arcs), layers)
            for first in range(0, len(sources), _BATCH):
                search.run(sources[first : first + _BATCH])
        by_cutoff = ([fixed_point.to_floats(each) if len(each) else NO_WEIGHTS for each in sums] for _, sums in layers)
        return [Dependencies(vertex, arc, reach, len(sources), {}, self.parameters) for vertex, arc, reach in by_cutoff]


def _for_kernels(problem: Problem) -> Problem:
    """Weights that are kept as a single number would be another type to them, and have them compiled again."""
    if problem.vertex_weights.multiplicity.flags.c_contiguous:
        return problem
    target, multiplicity = map(np.ascontiguousarray, problem.vertex_weights[:2])
    return dataclasses.replace(problem, vertex_weights=VertexWeights(target, multiplicity))


def _unit_of(arcs: Csr) -> LengthUnit:
    return LengthUnit.of(arcs.weights, arcs.vertices, may_scale=False)
