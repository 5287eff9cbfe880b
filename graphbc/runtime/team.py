"""The ranks of a job. Each MPI collective is called here, once, and counted.

A team of one needs no MPI. Traffic is counted as the payload that a rank must get to the others,
whichever route the MPI library takes: a buffer that goes to k ranks counts k times.
"""

import contextlib
import pickle
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np

from graphbc.errors import GraphbcError, describe
from graphbc.kernels.arrays import Array
from graphbc.runtime.launch import mpi

Value = TypeVar("Value")

LARGEST_MESSAGE = 1 << 30  # bytes. Counts are 32-bit before MPI 4
_LONGEST_NAP = 0.002


@dataclass
class Traffic:
    bytes_sent: int = 0
    messages_sent: int = 0
    wait_seconds: float = 0.0


class Team:
    def __init__(self, comm: Any = None, traffic: Traffic | None = None) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1
        self.traffic = traffic or Traffic()

    @property
    def leads(self) -> bool:
        return self.rank == 0

    @property
    def alone(self) -> bool:
        return self.size == 1

    @contextlib.contextmanager
    def sending(self, size: int, messages: int) -> Iterator[None]:
        self.traffic.bytes_sent += size
        self.traffic.messages_sent += messages
        start = time.perf_counter()
        yield
        self.traffic.wait_seconds += time.perf_counter() - start

    def on_this_node(self) -> "Team":
        if self.alone:
            return Team(None, self.traffic)
        return Team(self.comm.Split_type(mpi().COMM_TYPE_SHARED, key=self.rank), self.traffic)

    def close(self) -> None:
        if self.comm:
            self.comm.Free()

    def collect(self, value: Value) -> list[Value]:
        """Every rank's `value`, on every rank. For small things off the hot path: it pickles."""
        if self.alone:
            return [value]
        with self.sending(len(pickle.dumps(value)) * (self.size - 1), self.size - 1):
            return cast(list[Value], self.comm.allgather(value))

    def broadcast(self, array: Array, root: int = 0) -> None:
        """Fill `array` on every rank from the root's."""
        if self.alone:
            return
        receivers = (self.size - 1) * (self.rank == root)
        for piece in _pieces(array):
            with self.sending(piece.nbytes * receivers, receivers):
                self.comm.Bcast(piece.view(np.uint8), root)

    def share(self, value: Value | None) -> Value:
        """Rank 0's `value`, on every rank. Its arrays travel as they lie, outside the pickle."""
        if self.alone:
            return cast(Value, value)
        buffers: list[pickle.PickleBuffer] = []
        outline = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
        parts = [np.frombuffer(part, np.uint8) for part in (memoryview(outline), *(buffer.raw() for buffer in buffers))]
        sizes = self.collect([len(part) for part in parts] if self.leads else [])[0]
        if not self.leads:
            parts = [np.empty(size, np.uint8) for size in sizes]
        for part in parts:
            self.broadcast(part)
        return cast(Value, value if self.leads else pickle.loads(parts[0].data, buffers=parts[1:]))

    def reduce(self, array: Array, operation: str = "SUM") -> Array:
        """Combine `array` over the ranks, in place and on all of them."""
        if not self.alone:
            for piece in _pieces(array):
                with self.sending(*self._reduction_traffic(piece)):
                    self.comm.Allreduce(mpi().IN_PLACE, piece, getattr(mpi(), operation))
        return array

    def start_sum(self, array: Array) -> Callable[[], bool]:
        """Start to sum a small `array` in place. Returns a function that says whether it is done."""
        if self.alone:
            return lambda: True
        with self.sending(*self._reduction_traffic(array)):
            return cast(Callable[[], bool], self.comm.Iallreduce(mpi().IN_PLACE, array).Test)

    def _reduction_traffic(self, array: Array) -> tuple[int, int]:
        """That of a reduce-scatter and an all-gather."""
        return 2 * array.nbytes * (self.size - 1) // self.size, 2 * (self.size - 1).bit_length()

    def post(self, array: Array, rank: int, tag: int) -> None:
        """Send a small `array` to a rank that keeps looking for it."""
        with self.sending(array.nbytes, 1):
            self.comm.Send(array, rank, tag)

    def pick_up(self, array: Array, tag: int) -> int | None:
        """Receive a posted array, if one has come. Returns its sender."""
        status = mpi().Status()
        if not self.comm.Iprobe(tag=tag, status=status):
            return None
        self.comm.Recv(array, status.source, tag)
        return int(status.source)

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Run a block without collectives. If it fails on any rank, all raise the lowest such rank's error."""
        if self.alone:
            yield
            return
        failure = None
        try:
            yield
        except Exception as error:
            failure = error
        if self._anyone(failure is not None):
            shared = next(filter(None, self.collect(self._portable(failure) if failure else None)))
            shared._on_every_rank = True
            raise shared from failure

    def on_leader(self, work: Callable[[], Value]) -> Value:
        """Do `work` on rank 0, and give every rank its result or its error."""
        with self.together():
            value = work() if self.leads else None
        return self.share(value)

    def _anyone(self, flag: bool) -> bool:
        """Sleeps while it waits: a blocking call would spin, and slow down the ranks that still work."""
        flags = np.array([flag], np.int64)
        done, start = self.start_sum(flags), time.perf_counter()
        with self.sending(0, 0):
            while not done():
                time.sleep(min((time.perf_counter() - start) / 8, _LONGEST_NAP))
        return bool(flags[0])

    def _portable(self, error: Exception) -> GraphbcError:
        return error if isinstance(error, GraphbcError) else GraphbcError(f"rank {self.rank}: {describe(error)}")


def _pieces(array: Array) -> Iterator[Array]:
    flat, step = array.reshape(-1), max(LARGEST_MESSAGE // array.itemsize, 1)
    return (flat[start : start + step] for start in range(0, len(flat), step))
