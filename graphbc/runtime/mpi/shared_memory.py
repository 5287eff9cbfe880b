"""Memory that the ranks of a node share, in MPI shared-memory windows, and broadcasting arrays into it."""

import contextlib
import shutil
from collections.abc import Callable
from typing import Any

import numpy as np

from graphbc.kernels.common.arrays import Array, offsets
from graphbc.runtime import pages
from graphbc.runtime.mpi.buffers import deserialise, serialise
from graphbc.runtime.mpi.launch import mpi
from graphbc.runtime.mpi.team import Team

SMALLEST = 1 << 20  # bytes. Less is not worth a window, and is copied to each rank
_ALIGNMENT = 64


class NoSharedMemory(Exception):
    """Raised on all ranks. Its text is the reason, for the user."""


class NodeMemory:
    """Owns a job's shared-memory windows. Its methods are collective, and shared arrays are valid until `free`."""

    def __init__(self, team: Team, node: Team, cores: frozenset[int]) -> None:
        self._team, self._node, self._cores = team, node, cores
        self._windows: list[Any] = []

    @property
    def in_use(self) -> bool:
        return bool(self._windows)

    def share(
        self, value: Any, fill: Callable[[Array, Array], None], before_copying: Callable[[int, str], None]
    ) -> Any:
        """Rank 0's `value`, on every rank. Rank 0 calls `fill` with each shared array, and the bytes that go there.

        Without shared memory, each rank calls `before_copying` with the size and the reason, and gets its own copy.
        """
        team, node = self._team, self._node
        if team.is_single or team.allreduce_max(node.size) == 1:
            return team.bcast(value)
        parts = serialise(value)
        sizes = np.array(team.bcast([len(part) for part in parts]))
        starts = offsets(-(-sizes // _ALIGNMENT) * _ALIGNMENT)
        total = int(starts[-1])
        if total < SMALLEST:
            return team.bcast(value)
        try:
            memory = self.allocate(node, total)
        except NoSharedMemory as reason:
            before_copying(total, str(reason))
            return team.bcast(value)
        shared_parts = [memory[start : start + size] for start, size in zip(starts[:-1], sizes, strict=True)]
        node_roots = team.split(node.is_root)
        if node.is_root:
            pages.spread(memory, self._cores)
            for index, shared_part in enumerate(shared_parts):
                if team.is_root:
                    fill(shared_part, parts[index])
                node_roots.bcast_into(shared_part)
        self.publish()
        return deserialise(shared_parts)

    def has_room(self, size: int) -> bool:
        """Whether every node has room for windows in which each rank has its `size` bytes."""
        (on_node,) = self._node.allreduce_sum(size)
        return not self._team.allreduce_max(int(on_node > _room()))

    def allocate(self, sharers: Team, size: int) -> Array:
        """`size` bytes for `sharers`, who are some of this node's ranks. Every rank of the job must ask for some."""
        own_size = size + _ALIGNMENT if sharers.is_root else 0
        if not self.has_room(own_size):
            raise NoSharedMemory("/dev/shm has no room")
        window = None
        if sharers.comm:
            with contextlib.suppress(mpi().Exception):  # as under Open MPI with OMPI_MCA_osc=rdma
                window = mpi().Win.Allocate_shared(own_size, 1, comm=sharers.comm)
        if self._team.allreduce_max(int(window is None)):
            raise NoSharedMemory("this MPI cannot make a shared-memory window")
        assert window is not None
        self._windows.append(window)
        window.Fence()
        memory = np.frombuffer(window.Shared_query(0)[0], np.uint8)
        padding = -memory.ctypes.data % _ALIGNMENT  # the same on every rank, since mappings start on a page
        return memory[padding : padding + size]

    def publish(self) -> None:
        """Wait until all ranks have written their parts of the last allocation, and can see those of the others."""
        self._team.barrier()
        self._windows[-1].Fence()

    def free(self) -> None:
        while self._windows:
            self._windows.pop().Free()


def _room() -> float:
    """The bytes that a window may take. It is a file in /dev/shm, which containers keep small.

    Overfilling /dev/shm would kill the process with a bus error.
    """
    with contextlib.suppress(OSError):
        return 0.9 * shutil.disk_usage("/dev/shm").free
    return np.inf
