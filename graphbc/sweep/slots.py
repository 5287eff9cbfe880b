"""The places of a sweep's numbers in a checkpoint: output after output, layer after layer, and column after column.

A layer has all columns of an output, such as for one of several cutoffs. Within a column the slots follow the vertices
or arcs of the slabs. So they depend on neither the batches, the ranks nor the order of an engine's rows.
"""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from graphbc.formats.hdf5.checkpoint_file import PartialSums
from graphbc.graph.distributed.slabs import move_slabs
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.runtime.mpi.team import Team
from graphbc.sweep.outputs import Output, Per


class Slots:
    """The slots of this rank's slab. The first output is per vertex, and its first column marks the sources."""

    def __init__(
        self,
        team: Team,
        outputs: Sequence[Output],
        lengths: Mapping[Per, int],
        digest: str,
        *,
        layers: int = 1,
        only: Array | None = None,
    ) -> None:
        """The `digest` is of the work to do. A checkpoint with another cannot be resumed. Collective.

        If `only` lists some vertices of the slab, the others have no slots. They must be no sources, and get nothing.
        """
        self._team, self.outputs, self.digest, self._only = team, outputs, digest, only
        self.layers, self._vertices = layers, lengths["vertex"]
        by_rank = team.allgather((dict(lengths), {**lengths, **({} if only is None else {"vertex": len(only)})}))
        self._number_starts, self._slab_starts = (
            {per: offsets(np.array([each[per] for each in counts])) for per in lengths}
            for counts in zip(*by_rank, strict=True)
        )
        starts = [self._slab_starts[output.per] for output in outputs for _ in range(layers * output.columns)]
        column_starts = offsets(np.array([each[-1] for each in starts]))
        self._bounds = [each + first for each, first in zip(starts, column_starts, strict=False)]  # by column and rank
        self._own = offsets(np.array([each[team.rank + 1] - each[team.rank] for each in starts]))
        self._stored = np.sum(starts, axis=0)  # a checkpoint is read and written in one run of slots a rank
        self.first, self.count = int(self._stored[team.rank]), int(self._own[-1])
        self._is_one_run = len(starts) == 1 or self._stored[1] == self._stored[-1]

    def by_output(self, array: Array) -> Iterator[tuple[Output, Array]]:
        """Views of an array that has a row for each of this rank's slots: by layer, column, and vertex or arc."""
        first = 0
        for output in self.outputs:
            length = int(np.diff(self._slab_starts[output.per])[self._team.rank])
            end = first + self.layers * output.columns * length
            yield output, array[first:end].reshape(self.layers, output.columns, length, *array.shape[1:])
            first = end

    def finished(self, sums: PartialSums) -> Array:
        """A view of the flags of the finished sources, by layer and slot."""
        return next(self.by_output(sums.finished))[1][:, 0]

    def locate(self, per: Per, numbers: Array) -> tuple[Array, Array]:
        """The rank that has each of these vertices or arcs, and its place in that rank's slab."""
        ranks = np.searchsorted(self._number_starts[per][:-1], numbers, "right") - 1
        return ranks, numbers - self._number_starts[per][ranks]

    def in_column(self, per: Per, places: Array, *rows: Array) -> list[Array]:
        """The slots within a column for these `places` in the slab, and their `rows`. Those with none are left out."""
        if per == "arc" or self._only is None:
            return [places, *rows]
        slots = self._slot_of_vertex[places]
        has_slot, arrays = slots < len(self._only), [slots.astype(np.int64), *rows]
        return arrays if has_slot.all() else [array[has_slot] for array in arrays]

    @functools.cached_property
    def _slot_of_vertex(self) -> Array:
        assert self._only is not None
        slots = np.full(self._vertices, len(self._only), np.uint32)
        slots[self._only] = np.arange(len(self._only))
        return slots

    def for_slab(self, columns: Array) -> Array:
        """One or more `columns` of vertices' slots, with zeros for the vertices that have none."""
        if self._only is None:
            return columns
        values = np.zeros((*columns.shape[:-1], self._vertices), columns.dtype)
        values[..., self._only] = columns
        return values

    def as_stored(self, sums: PartialSums) -> PartialSums:
        """This rank's run of the checkpoint, which starts at `first`. Collective."""
        return sums if self._is_one_run else PartialSums(*map(self._to_runs, sums))

    def _to_runs(self, array: Array) -> Array:
        columns = zip(itertools.pairwise(self._own), self._bounds, strict=True)
        return np.concatenate(
            [move_slabs(self._team, array[low:high], bounds, self._stored) for (low, high), bounds in columns]
        )

    def from_stored(self, sums: PartialSums) -> PartialSums:
        """The inverse of `as_stored`. Collective."""
        return sums if self._is_one_run else PartialSums(*map(self._from_runs, sums))

    def _from_runs(self, array: Array) -> Array:
        columns = []
        for bounds in self._bounds:
            in_column = np.clip(self._stored, bounds[0], bounds[-1])
            low, high = np.maximum(in_column[self._team.rank : self._team.rank + 2] - self.first, 0)
            columns.append(move_slabs(self._team, array[low:high], in_column, bounds))
        return np.concatenate(columns)
