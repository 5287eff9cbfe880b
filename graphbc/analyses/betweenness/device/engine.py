"""Brandes's algorithm as an engine, where each rank's device holds the whole graph."""

import functools
from collections.abc import Callable

import numpy as np

from graphbc.analyses.betweenness.brandes.engine import slots_of_rows
from graphbc.analyses.betweenness.brandes.one_by_one import CarefulSearch
from graphbc.analyses.betweenness.brandes.prepare import renumber_problem
from graphbc.analyses.betweenness.device.batch_shape import DeviceGraph, fit_batches
from graphbc.analyses.betweenness.device.chunks import chunked
from graphbc.analyses.betweenness.device.search import DeviceSearch
from graphbc.analyses.betweenness.engine import BetweennessEngine, Layer, score_sums
from graphbc.analyses.betweenness.problem import Problem, Request
from graphbc.kernels.common.arrays import Array
from graphbc.runs.run import Run
from graphbc.runtime.devices.device import Device
from graphbc.search.graph import SearchGraph
from graphbc.search.source_order import order_sources
from graphbc.sweep.engine import NO_BATCH, Worker
from graphbc.sweep.groups import cut_groups
from graphbc.sweep.outputs import Per

_BATCHES_PER_RANK = 2  # at least, so that ranks which are done early can take over work


class DeviceEngine(BetweennessEngine):
    """A batch is a run of consecutive sources. One thread of each rank drives its device."""

    def __init__(self, run: Run, device: Device) -> None:
        super().__init__(run)
        self._device = device

    @property
    def workers(self) -> int:
        return 1

    def prepare(self, problem: Problem, request: Request, finished: Array) -> None:
        run, device, self._cutoff = self.run, self._device, request.cutoff
        self.graph, self.problem, self._sources = run.share_arrays(lambda: self._order(problem, finished))
        out, weights = self.graph.out, self.problem.vertex_weights
        self.rows = {"vertex": out.vertices, "arc": len(out.indices)}
        sums = {
            "vertex": out.vertices,
            "arc": len(out.indices) * request.edges,
            "reach": out.vertices * self.problem.needs_reach,
        }
        by_vertex = {"target_weight": weights.target, "multiplicity": weights.multiplicity}
        graph = DeviceGraph(chunked(out, self.graph.into) | by_vertex, sums, on_grid=False)
        fewest_batches = 1 if run.team.is_single else _BATCHES_PER_RANK * run.team.size
        shape = fit_batches(run, device, graph, self.graph.depth, len(self._sources) / fewest_batches)
        with run.team.propagate_errors(), device.reporting_errors():
            self._search = DeviceSearch(device, graph, shape, request.cutoff, weights.shift)
        self.batch_of_source = np.full(out.vertices, NO_BATCH)
        self._starts, group_of_batch = cut_groups(self.problem.group_sizes(self._sources), shape.sources)
        self.batch_of_source[self._sources] = np.repeat(np.arange(len(group_of_batch)), np.diff(self._starts))
        self.group_of_batch = None if self.problem.group is None else group_of_batch
        self.parameters = {"search": "device", "batch_size": shape.sources}

    def _order(self, reduced: Problem, finished: Array) -> tuple[SearchGraph, Problem, Array]:
        graph, problem = renumber_problem(self.run, reduced)
        is_waiting = (problem.searched_sources() > 0) & ~finished[graph.order]
        return graph, problem, problem.by_group(order_sources(graph, np.flatnonzero(is_waiting).astype(np.uint32)))

    def worker(self, outputs: dict[str, Array], is_interrupted: Callable[[], bool]) -> Worker:
        self._sums = score_sums(outputs)
        careful = functools.cache(functools.partial(CarefulSearch, self.problem, [Layer(self._cutoff, self._sums)]))

        def run_batch(batch: int) -> None:
            sources = self._sources[self._starts[batch] : self._starts[batch + 1]]
            with self._device.reporting_errors():
                self._search.count_paths(sources, self.problem.source[sources])
                self._search.accumulate()
                unserved = self._search.unserved()
                if self.group_of_batch is not None:
                    self._search.move_sums(self._sums)
            if len(unserved):
                self._device.counts["sources_left_to_cpu"] += len(unserved)
                careful().run(sources[unserved])

        return run_batch

    def slots_of_rows(self, per: Per) -> Array:
        return slots_of_rows(self.run, self.graph, self.problem, per)

    def flush(self) -> None:
        with self.run.team.propagate_errors(), self._device.reporting_errors():
            self._search.move_sums(self._sums)

    def finish(self, done: int) -> int:
        return int(np.count_nonzero(self.problem.searched_sources()))
