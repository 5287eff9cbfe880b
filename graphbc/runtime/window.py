"""Memory that other ranks read with one-sided gets, under a passive-target lock."""

import contextlib
from collections.abc import Iterator

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.kernels.common.arrays import Array, even_ranges, offsets
from graphbc.runtime import team as teams
from graphbc.runtime.launch import mpi
from graphbc.runtime.team import Team


class RmaWindow:
    """An MPI window that holds `items` 32-bit integers on each rank. Creating it is collective.

    A get may wait until its target next calls MPI, so every rank's main thread must keep calling `make_progress`.
    """

    def __init__(self, team: Team, items: int) -> None:
        self._team = team
        # MPI allocates the memory, because a get within a node then needs no help from its target.
        self._window = mpi().Win.Allocate(4 * max(items, 1), 1, comm=team.comm)
        self.items = np.frombuffer(self._window.tomemory(), np.uint32)[:items]

    @contextlib.contextmanager
    def exposed(self, everyone: Team) -> Iterator[None]:
        """Let other ranks get from `items`, which must be filled, during the block (`MPI_Win_lock_all`).

        The block must call no collective. The window is freed once all ranks of `everyone` have left it.
        """
        self._window.Lock_all(mpi().MODE_NOCHECK)
        self._window.Sync()
        self._team.allreduce_sum(0)  # a barrier: every rank has now filled its items
        try:
            with everyone.propagate_errors():
                yield
        except GraphbcError:
            self._close()
            raise
        self._close()

    def _close(self) -> None:
        self._window.Unlock_all()
        self._window.Free()

    def get(self, rank: int, starts: Array, lengths: Array, into: Array) -> None:
        """Start an `MPI_Get` of the ranges of `rank`'s items with these `starts` and `lengths`.

        They arrive back to back in `into`, which must stay alive until `flush`.
        """
        ends = offsets(lengths)
        for low, high in even_ranges(ends, teams.LARGEST_MESSAGE // 8):
            displacements = 4 * starts[low:high]
            datatype = mpi().UINT32_T.Create_hindexed(lengths[low:high].tolist(), displacements.tolist()).Commit()
            with self._team.traffic.fetching(4 * int(ends[high] - ends[low])):
                self._window.Get([into[ends[low] : ends[high]], mpi().UINT32_T], rank, (0, 1, datatype))
            datatype.Free()

    def flush(self) -> None:
        """Wait until this rank's gets have completed (`MPI_Win_flush_all`)."""
        with self._team.traffic.fetching(0):
            self._window.Flush_all()

    def make_progress(self) -> None:
        """Call into MPI without blocking, so that it can serve other ranks' gets."""
        self._team.try_recv(teams.RELAY_TAG)
