"""Brandes's algorithm as an engine, where each rank's device holds the whole graph."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from graphbc.analyses.betweenness.brandes.one_by_one import CarefulSearch
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem, reorder
from graphbc.analyses.betweenness.device.search import MOST_LANES, DeviceSearch, fitting_lanes
from graphbc.analyses.betweenness.engine import NO_BATCH, Batches, Engine, Plan, SumsSoFar, Worker
from graphbc.analyses.betweenness.lengths import refuse_overflow
from graphbc.analyses.betweenness.problem import Problem, SearchInput, SumLengths
from graphbc.analyses.betweenness.source_order import order_sources
from graphbc.analyses.common.run import Run
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.simd import fixed_point
from graphbc.runtime.device import Device


class DeviceEngine(Engine):
    """A batch is a run of consecutive sources. One thread of each rank drives its device."""

    def __init__(self, run: Run, device: Device) -> None:
        super().__init__(run)
        self._device = device

    @property
    def workers(self) -> int:
        return 1

    def prepare(self, problem: Problem, asked: SearchInput, finished: Array) -> Plan:
        run, device, self._cutoff = self.run, self._device, asked.cutoff
        self._problem, self._sources = run.share_arrays(lambda: self._order(problem, finished))
        out, into, weights = self._problem.out, self._problem.into, self._problem.vertex_weights
        remedy = "Use --device cpu" if out.weighted else "Spread it over more devices with --grid, or use --device cpu"
        with run.team.propagate_errors(), device.reporting_errors():
            lanes = fitting_lanes(device, out, into, scores_arcs=asked.edges, remedy=remedy)
            self._search = DeviceSearch(device, out, into, weights, lanes, asked.cutoff, asked.edges)
        self._slots = SumLengths(problem.vertices, problem.scored_arcs)
        needs_reach = run.team.bcast(problem.needs_reach)
        self._rows = SumLengths(out.vertices, len(out.indices) * asked.edges, out.vertices * needs_reach)
        batch_of_source = np.full(out.vertices, NO_BATCH)
        batch_of_source[self._sources] = np.arange(len(self._sources)) // MOST_LANES
        return Plan(self._rows, batch_of_source, {"search": "device"}, {})

    def _order(self, reduced: Problem, finished: Array) -> tuple[SearchProblem, Array]:
        graph = self.run.whole
        refuse_overflow(graph.origin, len(graph.vertex), graph.csr.weights.max(initial=0))
        problem = reorder(self.run, SearchProblem.of(self.run, reduced))
        is_waiting = (problem.source > 0) & (problem.out.degrees() > 0) & ~finished[problem.slot]
        return problem, order_sources(problem.out, np.flatnonzero(is_waiting).astype(np.uint32), deep=problem.deep)

    def batches(self, so_far: SumsSoFar) -> Iterator[Batches]:
        starts = np.arange(0, len(self._sources), MOST_LANES)
        sizes = np.minimum(len(self._sources) - starts, MOST_LANES)
        yield Batches(np.arange(len(starts)), sizes, so_far.done + len(self._sources))

    def worker(self, sums: ScoreSums, is_interrupted: Callable[[], bool]) -> Worker:
        careful = functools.cache(lambda: CarefulSearch(self._problem, self._cutoff, sums))

        def search(sources: Array) -> None:
            with self._device.reporting_errors():
                scores = self._search.run(sources, 0, self._problem.source[sources])
            fixed_point.add_all(sums.vertex, scores.vertex)
            fixed_point.add_all(sums.arc, scores.arc)
            if len(sums.reach):
                reach = np.zeros(len(sums.reach))
                reach[sources] = scores.reach[: len(sources)]
                fixed_point.add_all(sums.reach, reach)
            if scores.beyond:
                careful().run(sources[scores.beyond >> np.arange(len(sources)) & 1 == 1])

        def run_batch(batch: int) -> None:
            sources, lanes = self._sources[batch * MOST_LANES :][:MOST_LANES], self._search.lanes
            for first in range(0, len(sources), lanes):
                search(sources[first : first + lanes])

        return run_batch

    def slots_of_rows(self) -> Array:
        return self._problem.slots_of_rows(self._rows, self._slots, self.run)

    def finish(self, done: int) -> int:
        (sources,) = self.run.team.allreduce_max_each(
            np.count_nonzero(self._problem.source * self._problem.out.degrees())
        )
        return int(sources)
