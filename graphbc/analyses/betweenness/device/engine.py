"""Brandes's algorithm as an engine, where each rank's device holds the whole graph."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from graphbc.analyses.betweenness.brandes.one_by_one import CarefulSearch
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem, reorder
from graphbc.analyses.betweenness.device.batch_shape import DeviceGraph, fit_batches
from graphbc.analyses.betweenness.device.chunks import chunked
from graphbc.analyses.betweenness.device.search import DeviceSearch
from graphbc.analyses.betweenness.engine import NO_BATCH, Batches, Engine, Plan, SumsSoFar, Worker
from graphbc.analyses.betweenness.lengths import refuse_overflow
from graphbc.analyses.betweenness.problem import Problem, SearchInput, SumLengths
from graphbc.analyses.betweenness.source_order import order_sources
from graphbc.analyses.common.run import Run
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.devices.device import Device

_BATCHES_PER_RANK = 2  # at least, so that ranks which are done early can take over work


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
        out, weights, needs_reach = self._problem.out, self._problem.vertex_weights, run.team.bcast(problem.needs_reach)
        self._slots = SumLengths(problem.vertices, problem.scored_arcs)
        self._rows = SumLengths(out.vertices, len(out.indices) * asked.edges, out.vertices * needs_reach)
        by_vertex = {"target_weight": weights.target, "multiplicity": weights.multiplicity}
        graph = DeviceGraph(chunked(out, self._problem.into) | by_vertex, self._rows, on_grid=False)
        fewest_batches = 1 if run.team.is_single else _BATCHES_PER_RANK * run.team.size
        shape = fit_batches(run, device, graph, self._problem.depth, len(self._sources) / fewest_batches)
        with run.team.propagate_errors(), device.reporting_errors():
            self._search, self._size = DeviceSearch(device, graph, shape, asked.cutoff), shape.sources
        batch_of_source = np.full(out.vertices, NO_BATCH)
        batch_of_source[self._sources] = np.arange(len(self._sources)) // self._size
        return Plan(self._rows, batch_of_source, {"search": "device", "batch_size": self._size}, {})

    def _order(self, reduced: Problem, finished: Array) -> tuple[SearchProblem, Array]:
        graph = self.run.whole
        refuse_overflow(graph.origin, len(graph.vertex), graph.csr.weights.max(initial=0))
        problem = reorder(self.run, SearchProblem.of(self.run, reduced))
        is_waiting = (problem.source > 0) & (problem.out.degrees() > 0) & ~finished[problem.slot]
        return problem, order_sources(problem.out, np.flatnonzero(is_waiting).astype(np.uint32), deep=problem.deep)

    def batches(self, so_far: SumsSoFar) -> Iterator[Batches]:
        starts = np.arange(0, len(self._sources), self._size)
        sizes = np.minimum(len(self._sources) - starts, self._size)
        yield Batches(np.arange(len(starts)), sizes, so_far.done + len(self._sources))

    def worker(self, sums: ScoreSums, is_interrupted: Callable[[], bool]) -> Worker:
        self._sums, careful = sums, functools.cache(functools.partial(CarefulSearch, self._problem, self._cutoff, sums))

        def run_batch(batch: int) -> None:
            sources = self._sources[batch * self._size :][: self._size]
            with self._device.reporting_errors():
                self._search.count_paths(sources, self._problem.source[sources])
                self._search.accumulate()
                beyond = self._search.beyond()
            if len(beyond):
                self._device.counts["sources_left_to_cpu"] += len(beyond)
                careful().run(sources[beyond])

        return run_batch

    def flush(self) -> None:
        with self.run.team.propagate_errors(), self._device.reporting_errors():
            self._search.move_sums(self._sums)

    def slots_of_rows(self) -> Array:
        return self._problem.slots_of_rows(self._rows, self._slots, self.run)

    def finish(self, done: int) -> int:
        (sources,) = self.run.team.allreduce_max_each(
            np.count_nonzero(self._problem.source * self._problem.out.degrees())
        )
        return int(sources)
