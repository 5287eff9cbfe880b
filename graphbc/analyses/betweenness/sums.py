"""The sums of a run under way. They are in fixed point, so the order of the batches does not change their bits."""

import functools

import numpy as np

from graphbc.analyses.betweenness.engine import Batches, Engine, Plan
from graphbc.analyses.betweenness.slots import Slots
from graphbc.analyses.common.run import Run
from graphbc.formats.hdf5.checkpoint_file import PartialSums
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.simd import fixed_point


class RunningSums:
    """What a checkpoint held, and what this rank's workers have added since."""

    def __init__(self, run: Run, engine: Engine, plan: Plan, slots: Slots, earlier: PartialSums, done: int) -> None:
        self._run, self._engine, self._plan, self._slots, self._earlier = run, engine, plan, slots, earlier
        self._by_worker: list[Array] = []
        self._finished_batches = np.empty(0, np.int64)
        self.done, self._was_resumed = done, done > 0

    def for_new_worker(self) -> ScoreSums:
        """Each worker has sums of its own, so adding needs no lock."""
        self._by_worker.append(fixed_point.zeros(sum(self._plan.rows)))
        return ScoreSums(*self._plan.rows.split(self._by_worker[-1]))

    def record(self, finished: Batches) -> None:
        self._finished_batches = np.append(self._finished_batches, finished.numbers)
        self.done += int(finished.sizes.sum())

    def combined(self) -> PartialSums:
        """This rank's slots of the sums of all workers on all ranks. Collective."""
        slots, finished_slots, rows = self._rows_for_own_slots()
        finished = self._earlier.finished.copy()
        finished[finished_slots] = True
        sums = fixed_point.scattered(rows, slots, len(finished))
        return PartialSums(finished, fixed_point.plus(sums, self._earlier.sums) if self._was_resumed else sums)

    def to_store(self) -> PartialSums:
        """Collective."""
        return self._slots.as_stored(self.combined())

    def _rows_for_own_slots(self) -> tuple[Array, Array, Array]:
        """The slots that have sums, the slots of the finished sources, and the sums."""
        grid, team = self._run.grid, self._run.team
        rows = functools.reduce(fixed_point.plus, self._by_worker)
        if not grid.across.is_single:
            rows = fixed_point.narrow(grid.across.allreduce(fixed_point.widen(rows)))
        if grid.copy_index == 0:
            slots = self._engine.slots_of_rows()
            finished = slots[np.flatnonzero(np.isin(self._plan.batch_of_source, self._finished_batches))]
            if np.any(slots < 0):
                slots, rows = slots[slots >= 0], rows[slots >= 0]
        else:  # every copy now has the same rows, and the first hands them in
            slots = finished = np.empty(0, np.int64)
            rows = rows[:0]
        if not self._run.on_grid:
            return slots, finished, rows
        slots, rows = team.alltoallv_by_rank(*self._slots.locate(slots), rows)
        (finished,) = team.alltoallv_by_rank(*self._slots.locate(finished))
        return slots, finished, rows
