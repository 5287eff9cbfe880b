"""The engine of the 2D algorithm, with each rank's searches on its device."""

from collections.abc import Callable

import numpy as np

from graphbc.analyses.betweenness.algebraic.engine import AlgebraicEngine
from graphbc.analyses.betweenness.device.batch_shape import MOST_LANES, DeviceGraph, fit_batches
from graphbc.analyses.betweenness.device.block_search import BlockSearch
from graphbc.analyses.betweenness.device.chunks import chunked
from graphbc.analyses.betweenness.device.search import NO_SOURCE
from graphbc.analyses.betweenness.engine import score_sums
from graphbc.kernels.common.arrays import Array
from graphbc.runs.run import Run
from graphbc.runtime.devices.device import Device
from graphbc.sweep.engine import Worker

_LIKELY_DEPTH = 10  # of a small world. No rank knows the real one before the searches
_HOST_BYTES_PER_CELL = 64  # for the copies of the rows that travel, with room to spare for the graph


class DeviceGridEngine(AlgebraicEngine):
    """If path counts overflow on any rank, the whole batch goes to the CPU's 2D algorithm."""

    def __init__(self, run: Run, device: Device) -> None:
        super().__init__(run, batch_size=MOST_LANES)  # the size of that algorithm's rows
        self._device = device

    def choose_batch_size(self) -> int:
        run, block, vertices = self.run, self.block, len(self.block.positions)
        by_vertex = {
            "target_weight": np.pad(self.weights.target, (0, vertices - block.own)),
            "multiplicity": np.ones(vertices),
        }
        sums = {"vertex": block.own, "arc": self.rows["arc"], "reach": 0}
        self._graph = DeviceGraph(chunked(block.out, block.into) | by_vertex, sums, on_grid=True)
        most_sources = min(self.sources / run.grid.copies, run.memory / _HOST_BYTES_PER_CELL / max(vertices, 1))
        self._shape = fit_batches(run, self._device, self._graph, _LIKELY_DEPTH, most_sources)
        return self._shape.sources

    def worker(self, outputs: dict[str, Array], is_interrupted: Callable[[], bool]) -> Worker:
        self._sums, lockstep = score_sums(outputs), self.new_lockstep(is_interrupted)
        on_cpu = self.worker_on_cpu(self._sums, lockstep)
        with self.run.team.propagate_errors(), self._device.reporting_errors():
            self._search = BlockSearch(
                self._device, self._graph, self._shape, self.cutoff, self.weights.shift, lockstep
            )

        def run_batch(batch: int) -> None:
            batched = self.sources_of(batch)
            if not batched.lanes:
                return
            sources = np.full(batched.lanes, NO_SOURCE, np.uint32)
            sources[batched.first_lane :][: len(batched.own)] = batched.own
            with self._device.reporting_errors():
                self._search.count_paths(sources, batched.weights.ravel()[: batched.lanes])
                overflows = lockstep.greatest(len(self._search.unserved()))[0]
                if not overflows:
                    self._search.accumulate()
                if self.group_of_batch is not None:
                    self._search.move_sums(self._sums)
            if overflows:
                self._device.counts["sources_left_to_cpu"] += len(batched.own)
                on_cpu(batch)

        return run_batch

    def flush(self) -> None:
        with self.run.team.propagate_errors(), self._device.reporting_errors():
            self._search.move_sums(self._sums)
