"""One copy of rank 0's arrays for each node, in an MPI shared-memory window."""

import contextlib
import shutil
from collections.abc import Callable
from typing import Any

import numpy as np

from graphbc.kernels.common.arrays import offsets
from graphbc.runtime.launch import mpi
from graphbc.runtime.team import Team, put_together, take_apart

SMALLEST = 1 << 20  # bytes that are worth a window
_ALIGNMENT = 64


class NodeMemory:
    """Methods are collective. What was shared is valid until `free`."""

    def __init__(self, team: Team, node: Team) -> None:
        self._team, self._node = team, node
        self._windows: list[Any] = []

    @property
    def in_use(self) -> bool:
        return bool(self._windows)

    def share(self, value: Any, before_copying: Callable[[int], None]) -> Any:
        """Rank 0's `value`, on every rank. If the system has too little shared memory, each takes a copy."""
        team, node = self._team, self._node
        if team.is_single or team.allreduce_max(node.size) == 1:
            return team.bcast(value)
        parts = take_apart(value)
        sizes = np.array(team.bcast([len(part) for part in parts]))
        starts = offsets(-(-sizes // _ALIGNMENT) * _ALIGNMENT)
        if starts[-1] < SMALLEST:
            return team.bcast(value)
        if team.allreduce_max(int(starts[-1] > _room())):
            before_copying(int(starts[-1]))
            return team.bcast(value)
        window = mpi().Win.Allocate_shared((int(starts[-1]) + _ALIGNMENT) * node.is_root, 1, comm=node.comm)
        self._windows.append(window)
        memory = np.frombuffer(window.Shared_query(0)[0], np.uint8)
        memory = memory[-memory.ctypes.data % _ALIGNMENT :]  # pages are aligned alike on every rank
        places = [memory[start : start + size] for start, size in zip(starts[:-1], sizes, strict=True)]
        leaders = team.split(node.is_root)
        window.Fence()
        for index, place in enumerate(places if node.is_root else ()):
            if team.is_root:
                place[:] = parts[index]
            leaders.bcast_into(place)
        team.barrier()
        window.Fence()
        return put_together(places)

    def free(self) -> None:
        while self._windows:
            self._windows.pop().Free()


def _room() -> float:
    """A window is a file in /dev/shm, which containers keep small. To overfill it is a bus error."""
    with contextlib.suppress(OSError):
        return 0.9 * shutil.disk_usage("/dev/shm").free
    return np.inf
