"""The sums of a run under way. They are in fixed point, so the order of the batches does not change their bits."""

import numpy as np

from graphbc.analyses.betweenness.engine import Batches, Engine, Plan
from graphbc.analyses.betweenness.slots import Slots
from graphbc.analyses.common.run import Run
from graphbc.formats.hdf5.checkpoint_file import PartialSums
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.simd import fixed_point

_PIECE_ROWS = 1 << 16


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
        """This rank's slots of the sums of all workers on all ranks. Collective.

        They go a piece at a time, to the first copy of the graph, and on a grid from there to the slots' owners.
        """
        self._engine.flush()
        run, is_first_copy = self._run, self._run.grid.copy_index == 0
        slots = self._engine.slots_of_rows() if is_first_copy else np.empty(0, np.int64)
        total = PartialSums(self._earlier.finished.copy(), fixed_point.zeros(len(self._earlier.finished)))
        if self._was_resumed:
            total.sums[:] = self._earlier.sums
        for first in range(0, run.team.allreduce_max(sum(self._plan.rows)), _PIECE_ROWS):
            piece = slice(first, first + _PIECE_ROWS)
            wide = np.zeros((len(self._by_worker[0][piece]), 3), np.int64)
            for sums in self._by_worker:
                fixed_point.add_widened(sums[piece], wide)
            run.grid.across.reduce_to_root(wide)
            places, arrived = self._to_owners(slots[piece], wide[: len(slots[piece])])
            fixed_point.add_narrowed(places, arrived, total.sums)
        is_finished = np.isin(self._plan.batch_of_source, self._finished_batches) & is_first_copy
        (finished,) = self._to_owners(slots[np.flatnonzero(is_finished)])
        total.finished[finished] = True
        return total

    def to_store(self) -> PartialSums:
        """Collective."""
        return self._slots.as_stored(self.combined())

    def _to_owners(self, slots: Array, *rows: Array) -> list[Array]:
        """The places among this rank's slots that any rank has named, and their `rows`. Padding is left out."""
        if np.any(slots < 0):
            slots, *rows = (array[slots >= 0] for array in (slots, *rows))  # type: ignore[assignment]
        return (
            self._run.team.alltoallv_by_rank(*self._slots.locate(slots), *rows) if self._run.on_grid else [slots, *rows]
        )
