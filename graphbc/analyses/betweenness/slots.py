"""The places of a problem's sums in a checkpoint: its vertices, then its arcs, then its sources' reach.

They depend on neither the batches, the ranks nor the order of an engine's rows.
"""

import numpy as np

from graphbc.analyses.betweenness.problem import Problem, Scores, SumLengths
from graphbc.analyses.common.checkpoint import digest
from graphbc.formats.hdf5.checkpoint_file import PartialSums
from graphbc.graph.distributed.slabs import move_slabs
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.kernels.simd import fixed_point
from graphbc.runtime.team import Team


class Slots:
    """This rank's, which are those of its slab. Methods are collective, except `scores` and `locate`."""

    def __init__(self, team: Team, lengths: SumLengths, digest: str) -> None:
        """The `digest` is of the work to do. A checkpoint with another cannot be resumed."""
        self._team, self.lengths, self.digest, self.count = team, lengths, digest, sum(lengths)
        by_rank = np.array(team.allgather(tuple(lengths)))
        self._stored = offsets(by_rank.sum(axis=1))  # a checkpoint is read and written in one run of slots a rank
        self._bounds = [
            offsets(column) + first for column, first in zip(by_rank.T, offsets(by_rank.sum(axis=0)), strict=False)
        ]
        self.first = int(self._stored[team.rank])
        self._is_one_run = not by_rank[:, 1:].any() or not by_rank[1:].any()

    @classmethod
    def of(cls, team: Team, problem: Problem) -> "Slots":
        lengths = SumLengths(problem.vertices, problem.scored_arcs, problem.vertices if problem.needs_reach else 0)
        return cls(team, lengths, digest(team, problem.first, problem.searched_sources()))

    def scores(self, sums: PartialSums) -> Scores:
        return Scores(*self.lengths.split(fixed_point.to_floats(sums.sums)))

    def locate(self, slots: Array) -> tuple[Array, Array]:
        """The rank that has each of these, and its place there."""
        starts = np.array([bounds[:-1] for bounds in self._bounds])
        places = np.cumsum([np.zeros_like(starts[0]), *map(np.diff, self._bounds[:-1])], axis=0)
        run = np.searchsorted(starts.ravel(), slots, "right") - 1
        return run % self._team.size, slots - (starts - places).ravel()[run]

    def as_stored(self, sums: PartialSums) -> PartialSums:
        """This rank's run of the checkpoint, which starts at `first`."""
        if self._is_one_run:
            return sums
        return PartialSums(*(self._to_runs(array) for array in sums))

    def _to_runs(self, array: Array) -> Array:
        parts = zip(self.lengths.split(array), self._bounds, strict=True)
        return np.concatenate([move_slabs(self._team, part, bounds, self._stored) for part, bounds in parts])

    def from_stored(self, sums: PartialSums) -> PartialSums:
        if self._is_one_run:
            return sums
        return PartialSums(*(self._from_runs(array) for array in sums))

    def _from_runs(self, array: Array) -> Array:
        parts = []
        for bounds in self._bounds:
            held = np.clip(self._stored, bounds[0], bounds[-1])
            low, high = np.maximum(held[self._team.rank : self._team.rank + 2] - self.first, 0)
            parts.append(move_slabs(self._team, array[low:high], held, bounds))
        return np.concatenate(parts)
