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
    """A get may wait until its target next calls MPI, so every rank's main thread must keep doing so."""

    def __init__(self, team: Team, items: int) -> None:
        self._team = team
        # Allocated by MPI, because gets within a node then need no help from their target.
        self._window = mpi().Win.Allocate(4 * max(items, 1), 1, comm=team.comm)
        self.items = np.frombuffer(self._window.tomemory(), np.uint32)[:items]

    @contextlib.contextmanager
    def exposed(self, everyone: Team) -> Iterator[None]:
        """Open the filled `items` to gets. The block runs no collective, and frees the window with `everyone`."""
        self._window.Lock_all(mpi().MODE_NOCHECK)
        self._window.Sync()
        self._team.allreduce_sum(0)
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
        """Start to fetch runs of a rank's items, side by side. `into` must live until `flush`."""
        ends = offsets(lengths)
        for low, high in even_ranges(ends, teams.LARGEST_MESSAGE // 8):
            runs = mpi().UINT32_T.Create_hindexed(lengths[low:high].tolist(), (4 * starts[low:high]).tolist()).Commit()
            with self._team.traffic.fetching(4 * int(ends[high] - ends[low])):
                self._window.Get([into[ends[low] : ends[high]], mpi().UINT32_T], rank, (0, 1, runs))
            runs.Free()

    def flush(self) -> None:
        with self._team.traffic.fetching(0):
            self._window.Flush_all()

    def make_progress(self) -> None:
        self._team.try_recv(teams.RELAY)
