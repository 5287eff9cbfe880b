"""The ranks of a job. Each MPI collective is called here, once, and counted. A team of one needs no MPI."""

import contextlib
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, SupportsFloat, SupportsInt, TypeVar, cast

import numpy as np

from graphbc.errors import GraphbcError, describe
from graphbc.kernels.common.arrays import Array, Scratch, offsets
from graphbc.runtime.launch import mpi
from graphbc.runtime.traffic import Traffic

Value = TypeVar("Value")

LARGEST_MESSAGE = 1 << 30  # bytes. Counts are 32-bit before MPI 4
EXCHANGE, ASK, GRANT, RELAY = range(4)  # tags

_LONGEST_NAP = 0.002


class Team:
    def __init__(self, comm: Any = None, traffic: Traffic | None = None) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1
        self.traffic = traffic or Traffic()
        self._offspring: list[Team] = []

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    @property
    def is_single(self) -> bool:
        return self.size == 1

    def split(self, group: int | None = None) -> "Team":
        """The ranks that give the same `group`, or else those of this node, in their present order."""
        if self.is_single:
            return self
        with self.traffic.waiting():
            comm = (
                self.comm.Split_type(mpi().COMM_TYPE_SHARED, self.rank)
                if group is None
                else self.comm.Split(group, self.rank)
            )
        self._offspring.append(Team(comm, self.traffic))
        return self._offspring[-1]

    def free(self) -> None:
        for team in self._offspring:
            team.free()
        if self.comm:
            self.comm.Free()

    def allgather(self, value: Value) -> list[Value]:
        """Every rank's `value`, on every rank. It pickles, so it is for small things off the hot path."""
        if self.is_single:
            return [value]
        with self.traffic.waiting(len(pickle.dumps(value)) * (self.size - 1), self.size - 1):
            return cast(list[Value], self.comm.allgather(value))

    def bcast_into(self, array: Array, root: int = 0) -> None:
        """Fill `array` on every rank from the root's."""
        receivers = (self.size - 1) * (self.rank == root)
        for piece in () if self.is_single else _pieces(array):
            self._meet()
            with self.traffic.moving(len(piece) * receivers, receivers, 2 * len(piece), self._rounds):
                self.comm.Bcast(piece, root)

    def bcast(self, value: Value | None) -> Value:
        """Rank 0's `value`, on every rank. Its arrays travel as they lie, outside the pickle."""
        if self.is_single:
            return cast(Value, value)
        parts = take_apart(value)
        sizes = self.allgather([len(part) for part in parts] if self.is_root else [])[0]
        if not self.is_root:
            parts = [np.empty(size, np.uint8) for size in sizes]
        for part in parts:
            self.bcast_into(part)
        return cast(Value, value if self.is_root else put_together(parts))

    def allreduce(self, array: Array, operation: str = "SUM") -> Array:
        """Combine `array` over the ranks, in place and on all of them."""
        for piece in () if self.is_single else _pieces(array):
            self._meet()
            with self.traffic.moving(self._reduced_bytes(piece), self._rounds, 2 * len(piece), self._rounds):
                self._allreduce(piece.view(array.dtype), operation)
        return array

    def allreduce_sum(self, *numbers: SupportsInt) -> list[int]:
        return list(map(int, numbers)) if self.is_single else self.allreduce(np.array(numbers, np.int64)).tolist()

    def allreduce_max(self, number: SupportsFloat) -> Any:
        return self.allreduce(np.array([number]), "MAX").item()

    def allreduce_min(self, number: SupportsFloat) -> Any:
        return self.allreduce(np.array([number]), "MIN").item()

    def iallreduce(self, array: Array) -> Callable[[], bool]:
        """Start to sum a small `array` in place. Returns a function that says whether it is done."""
        if self.is_single:
            return lambda: True
        with self.traffic.waiting(self._reduced_bytes(array), self._rounds):
            return cast(Callable[[], bool], self.comm.Iallreduce(mpi().IN_PLACE, array).Test)

    def barrier(self) -> None:
        self.wait_until(self.iallreduce(np.zeros(1, np.int64)))

    def _allreduce(self, array: Array, operation: str) -> None:
        self.comm.Allreduce(mpi().IN_PLACE, array, getattr(mpi(), operation))

    def _meet(self) -> None:
        with self.traffic.waiting():
            self._allreduce(self.traffic.path, "MAX")

    @property
    def _rounds(self) -> int:
        """Of a broadcast or a reduction: a scatter and an all-gather, each along a tree."""
        return 2 * (self.size - 1).bit_length()

    def _reduced_bytes(self, array: Array) -> int:
        return 2 * array.nbytes * (self.size - 1) // self.size

    def alltoallv(
        self, arrays: Sequence[Array], counts: Array, room: Scratch | None = None, *, alike: bool = False
    ) -> tuple[list[Array], Array]:
        """Send each rank its run of every array, `counts[array, rank]` long. If `alike`, all runs start at 0.

        Returns what arrives, in the order of the ranks, and its counts. It lies in `room`, if that is given.
        """
        if self.is_single:
            return list(arrays), counts
        incoming = self._announce(counts)
        shapes = [
            ((int(total), *array.shape[1:]), array.dtype)
            for array, total in zip(arrays, incoming.sum(axis=1), strict=True)
        ]
        received = [room.take(index, *shape) if room else np.empty(*shape) for index, shape in enumerate(shapes)]
        sends, receives = [], []
        for array, arrived, out, back in zip(
            arrays, received, map(offsets, counts), map(offsets, incoming), strict=True
        ):
            for step in range(self.size):
                rank = (self.rank + step) % self.size  # so that not all send to rank 0 first
                run = array[0 if alike else out[rank] :][: out[rank + 1] - out[rank]]
                place = arrived[back[rank] : back[rank + 1]]
                if step:
                    sends += [(piece, rank) for piece in _pieces(np.ascontiguousarray(run))]
                    receives += [(piece, rank) for piece in _pieces(place)]
                else:
                    place[...] = run
        self._transfer(sends, receives)
        return received, incoming

    def _announce(self, sizes: Array) -> Array:
        """Tell each rank what is coming. The critical path rides along."""
        told = np.empty((self.size, len(sizes) + len(self.traffic.path)), np.int64)
        told[:, : len(sizes)], told[:, len(sizes) :] = sizes.T, self.traffic.path
        heard = np.empty_like(told)
        with self.traffic.waiting(8 * len(sizes) * (self.size - 1), self.size - 1):
            self.comm.Alltoall(told, heard)
        self.traffic.path[:] = heard[:, len(sizes) :].max(axis=0)
        return heard[:, : len(sizes)].T

    def _transfer(self, sends: list[tuple[Array, int]], receives: list[tuple[Array, int]]) -> None:
        sent, received = (sum(len(piece) for piece, _ in pieces) for pieces in (sends, receives))
        with self.traffic.moving(sent, len(sends), max(sent, received), 1 + max(len(sends), len(receives))):
            requests = [self.comm.Irecv(piece, rank, EXCHANGE) for piece, rank in receives]
            requests += [self.comm.Isend(piece, rank, EXCHANGE) for piece, rank in sends]
            mpi().Request.Waitall(requests)

    def allgatherv(self, array: Array) -> Array:
        """Every rank's `array`, end to end, on every rank."""
        return self.alltoallv([array], np.full((1, self.size), len(array)), alike=True)[0][0]

    def alltoallv_by_rank(self, ranks: Array, *arrays: Array) -> list[Array]:
        """Send row i of each array to `ranks[i]`."""
        return list(arrays) if self.is_single else self._deliver(ranks, arrays)[0]

    def request(self, ranks: Array, questions: Array, answer: Callable[[Array], Array]) -> Array:
        """Have `ranks[i]` answer `questions[i]`. Each rank calls `answer` once, on all that it is asked."""
        if self.is_single:
            return answer(questions)
        (asked,), counts, order = self._deliver(ranks, [questions])
        (replies,), _ = self.alltoallv([answer(asked)], counts)
        answers = np.empty_like(replies)
        answers[order] = replies
        return answers

    def _deliver(self, ranks: Array, arrays: Sequence[Array]) -> tuple[list[Array], Array, Array]:
        order = np.argsort(ranks.astype(np.min_scalar_type(self.size)), kind="stable")  # a radix sort
        counts = np.tile(np.bincount(ranks, minlength=self.size), (len(arrays), 1))
        return *self.alltoallv([array.take(order, axis=0) for array in arrays], counts), order

    def send(self, value: Any, rank: int, tag: int) -> None:
        """Send something small, pickled, to a rank that is looking for it."""
        payload = pickle.dumps(value)
        with self.traffic.waiting(len(payload), 1):
            self.comm.Send(payload, rank, tag)

    def try_recv(self, tag: int) -> tuple[Any, int] | None:
        """What was posted and by whom, if anything has come."""
        status = mpi().Status()
        if not self.comm.Iprobe(tag=tag, status=status):
            return None
        payload = bytearray(status.count)
        self.comm.Recv(payload, status.source, tag)
        return pickle.loads(payload), status.source

    def wait_until(self, ready: Callable[[], Value | None]) -> Value:
        """Poll and sleep: a blocking call would spin, and slow down the ranks that still work."""
        start = time.perf_counter()
        with self.traffic.waiting():
            while not (outcome := ready()):
                time.sleep(min((time.perf_counter() - start) / 8, _LONGEST_NAP))
        return outcome

    @contextlib.contextmanager
    def propagate_errors(self) -> Iterator[None]:
        """Run a block without collectives. If it fails on any rank, all raise the lowest such rank's error."""
        if self.is_single:
            yield
            return
        failure = None
        try:
            yield
        except Exception as error:
            failure = error
        failures = np.array([failure is not None], np.int64)
        self.wait_until(self.iallreduce(failures))
        if failures[0]:
            raise on_all_ranks(
                next(filter(None, self.allgather(self._portable(failure) if failure else None)))
            ) from failure

    def on_root(self, work: Callable[[], Value]) -> Value:
        """Do `work` on rank 0, and give every rank its result or its error."""
        with self.propagate_errors():
            value = work() if self.is_root else None
        return self.bcast(value)

    def _portable(self, error: Exception) -> GraphbcError:
        return error if isinstance(error, GraphbcError) else GraphbcError(f"rank {self.rank}: {describe(error)}")


def on_all_ranks(error: GraphbcError) -> GraphbcError:
    """Mark an error that every rank is raising, so that none is left waiting."""
    error._on_all_ranks = True
    return error


def take_apart(value: Any) -> list[Array]:
    """A pickle, followed by the bytes of the arrays in it, which are not copied."""
    buffers: list[pickle.PickleBuffer] = []
    outline = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return [np.frombuffer(part, np.uint8) for part in (memoryview(outline), *(buffer.raw() for buffer in buffers))]


def put_together(parts: list[Array]) -> Any:
    return pickle.loads(parts[0].data, buffers=parts[1:])


def _pieces(array: Array) -> Iterator[Array]:
    """The bytes of a contiguous array, cut between its elements."""
    flat, step = array.reshape(-1).view(np.uint8), max(LARGEST_MESSAGE // array.itemsize, 1) * array.itemsize
    return (flat[start : start + step] for start in range(0, len(flat), step))
