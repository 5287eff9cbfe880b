"""Broadcasting arrays so that the ranks of a node share one copy, in an MPI shared-memory window."""

import contextlib
import shutil
from collections.abc import Callable
from typing import Any

import numpy as np

from graphbc.kernels.common.arrays import Array, offsets
from graphbc.runtime.launch import mpi
from graphbc.runtime.team import Team, deserialise, serialise

SMALLEST = 1 << 20  # less than this is not worth a window, and is copied to each rank
_ALIGNMENT = 64


class NodeMemory:
    """Owns a job's shared-memory windows. Its methods are collective, and shared arrays are valid until `free`."""

    def __init__(self, team: Team, node: Team) -> None:
        self._team, self._node = team, node
        self._windows: list[Any] = []

    @property
    def in_use(self) -> bool:
        return bool(self._windows)

    def share(self, value: Any, before_copying: Callable[[int], None]) -> Any:
        """Rank 0's `value`, on every rank.

        If there is too little shared memory, each rank calls `before_copying` with the size, and gets its own copy.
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
        if team.allreduce_max(int(total > _room())):
            before_copying(total)
            return team.bcast(value)
        window, memory = self._allocate(total)
        shared_parts = [memory[start : start + size] for start, size in zip(starts[:-1], sizes, strict=True)]
        node_roots = team.split(node.is_root)
        window.Fence()
        if node.is_root:
            for index, shared_part in enumerate(shared_parts):
                if team.is_root:
                    shared_part[:] = parts[index]
                node_roots.bcast_into(shared_part)
        team.barrier()
        window.Fence()
        return deserialise(shared_parts)

    def _allocate(self, size: int) -> tuple[Any, Array]:
        """A new window of `size` bytes on this node's first rank, and an aligned view of it."""
        own_size = size + _ALIGNMENT if self._node.is_root else 0
        window = mpi().Win.Allocate_shared(own_size, 1, comm=self._node.comm)
        self._windows.append(window)
        memory = np.frombuffer(window.Shared_query(0)[0], np.uint8)
        padding = -memory.ctypes.data % _ALIGNMENT  # the same on every rank, since mappings start on a page
        return window, memory[padding:]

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
