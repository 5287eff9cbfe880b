"""The outputs of a sweep that is under way: what a checkpoint held, and what this rank's workers have added since."""

import numpy as np

from graphbc.formats.hdf5.checkpoint_file import PartialSums
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.simd import fixed_point
from graphbc.sweep.engine import Batches, Engine
from graphbc.sweep.outputs import Output, Per
from graphbc.sweep.slots import Slots

_PIECE_ROWS = 1 << 16


class RunningSums:
    def __init__(self, engine: Engine, slots: Slots, earlier: PartialSums, done: int, first_layer: int) -> None:
        self._layers = slice(first_layer, first_layer + engine.layers)
        self._run, self._engine, self._slots, self._earlier = engine.run, engine, slots, earlier
        self._by_worker: list[dict[str, Array]] = []
        self._finished_batches = np.empty(0, np.int64)
        self.done, self._was_resumed = done, done > 0

    def for_new_worker(self) -> dict[str, Array]:
        """Each worker has outputs of its own, so adding needs no lock."""
        outputs, rows = self._slots.outputs, self._engine.rows
        words = {
            output.name: np.zeros((self._slots.layers, output.columns, rows[output.per], 2), np.int64)
            for output in outputs
        }
        self._by_worker.append(words)
        return {output.name: output.for_worker(words[output.name][self._layers]) for output in outputs}

    def for_all_groups(self) -> dict[str, Array]:
        """Outputs for all workers of this rank. They take over the earlier sums, which are as large."""
        outputs = self.for_new_worker()
        if self._was_resumed and not self._run.on_grid:
            for output, earlier in self._slots.by_output(self._earlier.sums):
                numbers = self._numbers(output.per)
                slots, rows = self._to_owners(output.per, numbers, np.arange(len(numbers)))
                for column in np.ndindex(earlier.shape[:2]):
                    self._by_worker[-1][output.name][column][rows] = earlier[column][slots]
            self._earlier, self._was_resumed = self._earlier._replace(sums=fixed_point.zeros(0)), False
        return outputs

    def record(self, finished: Batches) -> None:
        self._finished_batches = np.append(self._finished_batches, finished.numbers)
        self.done += int(finished.sizes.sum())

    def outputs(self) -> dict[str, Array]:
        """Collective."""
        return as_floats(self._slots, self.combined())

    def combined(self) -> PartialSums:
        """This rank's slots, from all workers on all ranks. Collective.

        They go a piece at a time, to the first copy of the graph, and on a grid from there to the slots' owners.
        """
        self._engine.flush()
        total = PartialSums(self._earlier.finished.copy(), fixed_point.zeros(len(self._earlier.finished)))
        if self._was_resumed:
            total.sums[:] = self._earlier.sums
        for output, words in self._slots.by_output(total.sums):
            numbers = self._numbers(output.per)
            for first in range(0, self._run.team.allreduce_max(self._engine.rows[output.per]), _PIECE_ROWS):
                for column in np.ndindex(words.shape[:2]):
                    self._combine_piece(output, column, slice(first, first + _PIECE_ROWS), numbers, words[column])
        numbers = self._numbers("vertex")
        is_finished = np.isin(self._engine.batch_of_source[: len(numbers)], self._finished_batches)
        (places,) = self._to_owners("vertex", numbers[np.flatnonzero(is_finished)])
        self._slots.finished(total)[self._layers, places] = True
        return total

    def _numbers(self, per: Per) -> Array:
        """The vertex or arc of each of the engine's rows. Only the first copy hands rows on, so others get none."""
        return np.empty(0, np.int64) if self._run.grid.copy_index else self._engine.slots_of_rows(per)

    def _combine_piece(
        self, output: Output, column: tuple[int, ...], piece: slice, numbers: Array, words: Array
    ) -> None:
        parts, numbers = [own[output.name][column][piece] for own in self._by_worker], numbers[piece]
        if output.combine == "sum":
            wide = np.zeros((len(parts[0]), 3), np.int64)
            for part in parts:
                fixed_point.add_widened(part, wide)
            self._run.grid.across.reduce_to_root(wide)
            places, arrived = self._to_owners(output.per, numbers, wide[: len(numbers)])
            fixed_point.add_narrowed(places, arrived, words)
        else:
            greatest = np.max([part[:, 0] for part in parts], axis=0)
            self._run.grid.across.reduce_to_root(greatest, np.maximum)
            np.maximum.at(words[:, 0], *self._to_owners(output.per, numbers, greatest[: len(numbers)]))

    def _to_owners(self, per: Per, numbers: Array, *rows: Array) -> list[Array]:
        """The places in this rank's slab that any rank has named, and their `rows`. Padding is left out."""
        if np.any(numbers < 0):
            numbers, *rows = (array[numbers >= 0] for array in (numbers, *rows))  # type: ignore[assignment]
        if self._run.on_grid:
            numbers, *rows = self._run.team.alltoallv_by_rank(*self._slots.locate(per, numbers), *rows)  # type: ignore[assignment]
        return self._slots.in_column(per, numbers, *rows)


def as_floats(slots: Slots, combined: PartialSums) -> dict[str, Array]:
    """Each output by its name, by layer, column and row."""
    return {output.name: output.as_floats(words) for output, words in slots.by_output(combined.sums)}
