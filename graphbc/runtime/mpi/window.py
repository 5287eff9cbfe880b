"""Memory that other ranks read: in place if they are on the same node, and else with one-sided gets."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, option
from graphbc.kernels.common.arrays import Array, even_ranges, offsets
from graphbc.runtime.job import Job
from graphbc.runtime.mpi import buffers
from graphbc.runtime.mpi.launch import mpi
from graphbc.runtime.mpi.shared_memory import NoSharedMemory
from graphbc.runtime.mpi.team import Team, on_all_ranks, poll

_ALIGNMENT = 16  # items


class RmaWindow:
    """Holds `items` 32-bit integers on each rank of `team`. All ranks of the job create theirs together.

    A get may wait until its target next calls MPI, so every rank's main thread must keep calling `make_progress`.
    """

    def __init__(self, job: Job, team: Team, items: int, *, in_place: bool) -> None:
        """Allocate the window. With `in_place`, the ranks of a node read each other's items in shared memory."""
        self._job, self._team = job, team
        self._requests: list[Any] = []
        padded = -(-max(items, 1) // _ALIGNMENT) * _ALIGNMENT
        self.near_starts = np.full(team.size, -1)  # where in `near` each rank's items start, or -1
        self._window: Any = None
        self._is_shared = in_place and self._share(padded)
        if not self._is_shared:
            self.near: Array = self._allocate(padded)  # the items of all ranks that can be read in place
            self.near_starts[team.rank] = 0
        self.items = self.near[self.near_starts[team.rank] :][:items]
        self.is_all_near = bool((self.near_starts >= 0).all())

    def _share(self, items: int) -> bool:
        """Put the items of this node's ranks side by side in shared memory, if there is any."""
        node = self._team.split()
        if self._job.team.allreduce_max(node.size) == 1:
            return False
        ranks, sizes = np.array(node.allgather((self._team.rank, items))).T
        try:
            self.near = self._job.shared_memory.allocate(node, 4 * int(sizes.sum())).view(np.uint32)
        except NoSharedMemory as reason:
            self._job.note(f"{reason}, so ranks on one node fetch each other's lists too, which is slower")
            return False
        self.near_starts[ranks] = offsets(sizes)[:-1]
        return True

    def _allocate(self, items: int) -> Array:
        """Allocate from MPI if /dev/shm has room, because a get within a node then needs no help from its target."""
        if self._job.shared_memory.has_room(4 * items):
            with contextlib.suppress(mpi().Exception):
                self._window = mpi().Win.Allocate(4 * items, 1, comm=self._team.comm)
                return np.frombuffer(self._window.tomemory(), np.uint32)
        return np.empty(items, np.uint32)

    @contextlib.contextmanager
    def exposed(self, everyone: Team) -> Iterator[None]:
        """Let other ranks read `items`, which must be filled, during the block (`MPI_Win_lock_all`).

        The block must call no collective. It ends once all ranks of `everyone` have left it.
        """
        if self._is_shared:
            self._job.shared_memory.publish()
        self._open(everyone)
        try:
            with everyone.propagate_errors():
                yield
        except GraphbcError:
            self._close()
            raise
        self._close()

    def _open(self, everyone: Team) -> None:
        if self._window is None and not self.is_all_near:
            with contextlib.suppress(mpi().Exception):
                self._window = mpi().Win.Create(self.items, 1, comm=self._team.comm)
        if everyone.allreduce_max(int(self._window is None and not self.is_all_near)):
            raise on_all_ranks(
                GraphbcError(f"this MPI cannot make a window for one-sided gets. Use {option('grid', '1x1')}")
            )
        if self._window is not None:
            self._window.Lock_all(mpi().MODE_NOCHECK)
            self._window.Sync()
        everyone.barrier()

    def _close(self) -> None:
        if self._window is not None:
            self._window.Unlock_all()
            self._window.Free()

    def get(self, rank: int, starts: Array, lengths: Array, into: Array) -> None:
        """Start an `MPI_Rget` of the ranges of `rank`'s items with these `starts` and `lengths`.

        They arrive back to back in `into`, which must stay alive until `flush`.
        """
        ends = offsets(lengths)
        for low, high in even_ranges(ends, buffers.LARGEST_MESSAGE // 8):
            if ends[low] == ends[high]:
                continue
            displacements = 4 * starts[low:high]
            datatype = mpi().UINT32_T.Create_hindexed(lengths[low:high].tolist(), displacements.tolist()).Commit()
            size = 4 * int(ends[high] - ends[low])
            with self._team.traffic.transferring(size, 1, size, 1):  # counted here, as the target never learns of it
                origin = [into[ends[low] : ends[high]], mpi().UINT32_T]
                self._requests.append(self._window.Rget(origin, rank, (0, 1, datatype)))
            datatype.Free()

    def flush(self) -> None:
        """Wait until this rank's gets have completed. It sleeps, where `MPI_Win_flush` would spin on a busy core."""
        self._team.wait_until(lambda: mpi().Request.Testall(self._requests))
        self._requests.clear()
        self._window.Flush_local_all()  # returns at once, and lets MPI free what it kept for the gets

    def make_progress(self) -> None:
        """Call into MPI without blocking, so that it can serve other ranks' gets."""
        poll(self._team.comm.Iprobe)
