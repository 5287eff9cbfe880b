"""`Team`, a wrapper around an MPI communicator, through which all collectives and messages go.

It counts what it sends, cuts buffers that are too large for one message, and needs no MPI for a single rank.
"""

import contextlib
import math
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, SupportsFloat, SupportsInt, TypeVar, cast

import numpy as np

from graphbc.errors import GraphbcError, describe
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.mpi import buffers
from graphbc.runtime.mpi.buffers import Runs, as_runs, chunks, deserialise, serialise
from graphbc.runtime.mpi.launch import mpi
from graphbc.runtime.mpi.traffic import Traffic

Value = TypeVar("Value")

_ALLTOALLV_TAG, _TREE_TAG, TASK_REQUEST_TAG, TASK_REPLY_TAG, RELAY_TAG, TRANSFER_TAG = range(6)

_MAX_POLL_SECONDS = 0.002
_CALLS_PER_POLL = 32


class Team:
    """A group of ranks. All ranks must call a method together, except for `send`, `try_recv` and `wait_until`."""

    def __init__(self, comm: Any = None, traffic: Traffic | None = None) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1
        self.is_root, self.is_single = self.rank == 0, self.size == 1
        self.traffic = traffic or Traffic()
        self.is_crowded = False  # whether ranks share cores, which makes MPICH's own broadcast very slow
        self._subteams: list[Team] = []

    def split(self, group: int | None = None) -> "Team":
        """`MPI_Comm_split`: the team of the ranks that pass the same `group`, in their present order.

        Without a `group`, it is the team of the ranks on this node (`MPI_Comm_split_type`).
        """
        if self.is_single:
            return self
        with self.traffic.waiting():
            if group is None:
                comm = self.comm.Split_type(mpi().COMM_TYPE_SHARED, self.rank)
            else:
                comm = self.comm.Split(group, self.rank)
        self._subteams.append(Team(comm, self.traffic))
        self._subteams[-1].is_crowded = self.is_crowded
        return self._subteams[-1]

    def free(self) -> None:
        """`MPI_Comm_free`, for this team and all that were split from it."""
        for team in self._subteams:
            team.free()
        if self.comm:
            self.comm.Free()

    def allgather(self, value: Value) -> list[Value]:
        """`MPI_Allgather` of Python objects: every rank's `value`, in rank order.

        It pickles them, so it is for small values outside hot loops.
        """
        if self.is_single:
            return [value]
        with self.traffic.waiting(len(pickle.dumps(value)) * (self.size - 1), self.size - 1):
            return cast(list[Value], self.comm.allgather(value))

    def bcast_into(self, array: Array, root: int = 0) -> None:
        """`MPI_Bcast`: overwrite the contiguous `array` on every rank with that of rank `root`."""
        if self.is_single:
            return
        receivers = self.size - 1 if self.rank == root else 0
        for chunk in chunks(array):
            self._synchronise()
            with self.traffic.transferring(len(chunk) * receivers, receivers, 2 * len(chunk), self._tree_rounds):
                if self.is_crowded:
                    self._bcast_by_messages(chunk, root)
                else:
                    self.comm.Bcast(chunk, root)

    def _bcast_by_messages(self, chunk: Array, root: int) -> None:
        """Broadcast `chunk` in plain messages along a binomial tree."""
        place = (self.rank - root) % self.size
        if place:
            self.comm.Recv(chunk, (self.rank - (place & -place)) % self.size, _TREE_TAG)
        for step in reversed(self._tree_steps):
            if place % (2 * step) == 0 and place + step < self.size:
                self.comm.Send(chunk, (self.rank + step) % self.size, _TREE_TAG)

    @property
    def _tree_steps(self) -> list[int]:
        return [1 << level for level in range((self.size - 1).bit_length())]

    def bcast(self, value: Value | None) -> Value:
        """`MPI_Bcast` of a Python object from rank 0. Arrays in it are sent directly, not copied into the pickle."""
        if self.is_single:
            return cast(Value, value)
        parts = serialise(value)
        with self.traffic.waiting(*((8 * len(parts) * (self.size - 1), self.size - 1) if self.is_root else ())):
            sizes = self.comm.bcast([len(part) for part in parts])
        if not self.is_root:
            parts = [np.empty(size, np.uint8) for size in sizes]
        for part in parts:
            self.bcast_into(part)
        return cast(Value, value if self.is_root else deserialise(parts))

    def allreduce(self, array: Array, operation: str = "SUM") -> Array:
        """`MPI_Allreduce` in place, with MPI's `operation` "SUM", "MAX", "MIN" or "BOR". Returns `array`."""
        if self.is_single:
            return array
        for chunk in chunks(array):
            self._synchronise()
            with self.traffic.transferring(
                self._allreduce_bytes(chunk), self._tree_rounds, 2 * len(chunk), self._tree_rounds
            ):
                self._allreduce(chunk.view(array.dtype), operation)
        return array

    def reduce_to_root(self, array: Array, combine: np.ufunc = np.add) -> None:
        """Like `MPI_Reduce`: `combine` every rank's `array` into that of rank 0, leaving partial results in the others.

        It is a binomial tree of plain messages, because MPICH's own reduction is slow where ranks share cores.
        """
        for step in self._tree_steps:
            if self.rank & step:
                with self.traffic.transferring(array.nbytes, 1, array.nbytes, 1):
                    self.comm.Send(array, self.rank - step, _TREE_TAG)
                return
            if self.rank + step < self.size:
                arriving = np.empty_like(array)
                with self.traffic.transferring(0, 0, array.nbytes, 1):
                    self.comm.Recv(arriving, self.rank + step, _TREE_TAG)
                combine(array, arriving, out=array)

    def allreduce_small(self, array: Array) -> Array:
        """Sum a short `array` in place. It saves a latency by not synchronising the critical path first."""
        if not self.is_single:
            sent = self._allreduce_bytes(array)
            with self.traffic.waiting(sent, self._tree_rounds):
                self._allreduce(array, "SUM")
            self.traffic.critical_path += (2 * array.nbytes, self._tree_rounds, 0)
        return array

    def allreduce_sum(self, *numbers: SupportsInt) -> list[int]:
        """The sum over all ranks of each of these integers, in one `MPI_Allreduce`."""
        if self.is_single:
            return list(map(int, numbers))
        return cast(list[int], self.allreduce(np.array(numbers, np.int64)).tolist())

    def allreduce_max(self, number: SupportsFloat) -> Any:
        """The largest `number` of any rank (`MPI_Allreduce` with `MPI_MAX`)."""
        return self._extreme(number, "MAX")

    def allreduce_max_each(self, *numbers: SupportsFloat) -> list[float]:
        """The largest of each of these numbers. The critical path travels with them, so this is one collective."""
        if self.is_single:
            return list(map(float, numbers))
        path = self.traffic.critical_path
        joined = np.array([*path, *numbers], np.float64)
        with self.traffic.waiting(self._allreduce_bytes(joined), self._tree_rounds):
            self._allreduce(joined, "MAX")
        path[:] = joined[: len(path)] + np.array([2 * joined.nbytes, self._tree_rounds, 0])
        return cast(list[float], joined[len(path) :].tolist())

    def allreduce_min(self, number: SupportsFloat) -> Any:
        """The smallest `number` of any rank (`MPI_Allreduce` with `MPI_MIN`)."""
        return self._extreme(number, "MIN")

    def _extreme(self, number: SupportsFloat, operation: str) -> Any:
        if self.is_single and type(number) in (int, float):
            return number
        return self.allreduce(np.array([number]), operation).item()

    def iallreduce(self, array: Array) -> Callable[[], bool]:
        """`MPI_Iallreduce`: start to sum a small `array` in place. Returns a function that tests for completion."""
        if self.is_single:
            return lambda: True
        with self.traffic.waiting(self._allreduce_bytes(array), self._tree_rounds):
            return cast(Callable[[], bool], self.comm.Iallreduce(mpi().IN_PLACE, array).Test)

    def barrier(self) -> None:
        """Like `MPI_Barrier`, but a rank sleeps while it waits for the others."""
        self.wait_until(self.iallreduce(np.zeros(1, np.int64)))

    def _allreduce(self, array: Array, operation: str) -> None:
        self.comm.Allreduce(mpi().IN_PLACE, array, getattr(mpi(), operation))

    def _synchronise(self) -> None:
        """Wait for all ranks and take the longest of their critical paths, so that a transfer is timed alone."""
        with self.traffic.waiting():
            self._allreduce(self.traffic.critical_path, "MAX")

    @property
    def _tree_rounds(self) -> int:
        """The message rounds that a broadcast or a reduction is counted as: a scatter and an allgather on trees."""
        return 2 * (self.size - 1).bit_length()

    def _allreduce_bytes(self, array: Array) -> int:
        """The bytes that a rank sends in an allreduce of `array`: a reduce-scatter and an allgather."""
        return 2 * array.nbytes * (self.size - 1) // self.size

    def alltoallv(self, arrays: Sequence[Array], counts: Array, *, alike: bool = False) -> tuple[list[Array], Array]:
        """`MPI_Alltoallv` for several arrays at once: rank r gets the next `counts[i, r]` rows of `arrays[i]`.

        With `alike`, every rank's rows start at row 0. Returns the received arrays, each in the order of the
        senders, and the receive counts.
        """
        if self.is_single:
            return list(arrays), counts
        row_bytes = [array.itemsize * math.prod(array.shape[1:]) for array in arrays]
        sending = counts.tolist()
        receiving, largest = self._alltoall_counts(sending, max(row_bytes) * max(map(max, sending)))
        transfer = self._alltoallv if largest * self.size <= buffers.LARGEST_MESSAGE else self._alltoallv_in_chunks
        received = []
        for array, size, sent, arriving in zip(arrays, row_bytes, sending, receiving, strict=True):
            received.append(np.empty((sum(arriving), *array.shape[1:]), array.dtype))
            outgoing = as_runs(np.ascontiguousarray(array), size, sent, alike)
            incoming = as_runs(received[-1], size, arriving)
            with self._counting_exchange(outgoing.sizes, incoming.sizes):
                transfer(outgoing, incoming)
        self.traffic.critical_path[1] += 1  # the messages that announced the counts
        return received, np.array(receiving)

    def _alltoall_counts(self, counts: list[list[int]], largest: int) -> tuple[list[list[int]], int]:
        """Turn send counts into receive counts (`MPI_Alltoall`). On a few ranks, lists are quicker than arrays.

        The same messages synchronise the critical path, and find the `largest` of any rank.
        """
        arrays, path = len(counts), self.traffic.critical_path
        for_all = (largest, *path.tolist())
        outgoing = np.array([for_one + for_all for for_one in zip(*counts, strict=True)], np.int64)
        incoming = np.empty_like(outgoing)
        with self.traffic.waiting(8 * arrays * (self.size - 1), self.size - 1):
            self.comm.Alltoall(outgoing, incoming)
        columns = incoming.T.tolist()
        largest, path[0], path[1], path[2] = map(max, columns[arrays:])
        return columns[:arrays], largest

    def _counting_exchange(self, sent: list[int], arriving: list[int]) -> contextlib.AbstractContextManager[None]:
        """Count an exchange of so many bytes with each rank. What a rank keeps for itself is left out."""
        own = sent[self.rank]
        bytes_out, bytes_in = sum(sent) - own, sum(arriving) - own
        peers = self.size - (own > 0)
        sends, receives = peers - sent.count(0), peers - arriving.count(0)
        return self.traffic.transferring(bytes_out, sends, max(bytes_out, bytes_in), max(sends, receives))

    def _alltoallv(self, outgoing: Runs, incoming: Runs) -> None:
        self.comm.Alltoallv([outgoing.data, outgoing[1:]], [incoming.data, incoming[1:]])

    def _alltoallv_in_chunks(self, outgoing: Runs, incoming: Runs) -> None:
        """Exchange with an `MPI_Irecv` or `MPI_Isend` for each chunk, because the sizes may not fit 32 bits."""
        requests = []
        for post, (data, sizes, starts) in ((self.comm.Irecv, incoming), (self.comm.Isend, outgoing)):
            # Each rank starts with itself, so that not all send to rank 0 first.
            for rank in sorted(np.flatnonzero(sizes).tolist(), key=lambda rank: (rank - self.rank) % self.size):
                requests += [post(chunk, rank, _ALLTOALLV_TAG) for chunk in chunks(data[starts[rank] :][: sizes[rank]])]
        mpi().Request.Waitall(requests)

    def allgatherv(self, array: Array) -> Array:
        """`MPI_Allgatherv`: every rank's `array`, concatenated in rank order."""
        (gathered,), _ = self.alltoallv([array], np.full((1, self.size), len(array)), alike=True)
        return gathered

    def alltoallv_by_rank(self, ranks: Array, *arrays: Array) -> list[Array]:
        """An `alltoallv` that sends row i of each array to rank `ranks[i]`. Returns the received arrays."""
        return list(arrays) if self.is_single else self._sort_and_send(ranks, arrays)[0]

    def request(self, ranks: Array, queries: Array, answer: Callable[[Array], Array]) -> Array:
        """A remote look-up in two `alltoallv`s: returns the answer of rank `ranks[i]` to each `queries[i]`.

        Each rank calls `answer` once, on all the queries that it receives.
        """
        if self.is_single:
            return answer(queries)
        (received,), counts, order = self._sort_and_send(ranks, [queries])
        (replies,), _ = self.alltoallv([answer(received)], counts)
        answers = np.empty_like(replies)
        answers[order] = replies
        return answers

    def _sort_and_send(self, ranks: Array, arrays: Sequence[Array]) -> tuple[list[Array], Array, Array]:
        """Send row i to `ranks[i]`. Returns the received arrays, their counts, and the order in which rows left."""
        order = np.argsort(ranks.astype(np.min_scalar_type(self.size)), kind="stable")  # a radix sort
        counts = np.tile(np.bincount(ranks, minlength=self.size), (len(arrays), 1))
        received, recv_counts = self.alltoallv([array.take(order, axis=0) for array in arrays], counts)
        return received, recv_counts, order

    def send(self, value: Any, rank: int, tag: int) -> None:
        """`MPI_Send` of a small Python object. It may block until `rank` calls `try_recv`."""
        payload = pickle.dumps(value)
        with self.traffic.waiting(len(payload), 1):
            self.comm.Send(payload, rank, tag)

    def try_recv(self, tag: int, sender: int | None = None) -> tuple[Any, int] | None:
        """`MPI_Iprobe`, then `MPI_Recv`: a value with this `tag` and its sender, or None if none has arrived."""
        status = mpi().Status()
        if not self.comm.Iprobe(mpi().ANY_SOURCE if sender is None else sender, tag, status):
            return None
        payload = bytearray(status.count)
        self.comm.Recv(payload, status.source, tag)
        return pickle.loads(payload), status.source

    def wait_until(self, ready: Callable[[], Value | None]) -> Value:
        """Poll `ready` until it returns a true value, and return that.

        It sleeps in between, because a blocking MPI call would spin and slow down the ranks that still work.
        """
        start = time.perf_counter()
        with self.traffic.waiting():
            while not (outcome := poll(ready)):
                time.sleep(min((time.perf_counter() - start) / 8, _MAX_POLL_SECONDS))
        return outcome

    def propagate_errors(self) -> contextlib.AbstractContextManager[None]:
        """If the block fails on any rank, raise the error of the lowest such rank on all of them.

        The block must call no collective, because a rank that has failed would never join it.
        """
        return contextlib.nullcontext() if self.is_single else self._propagating()

    @contextlib.contextmanager
    def _propagating(self) -> Iterator[None]:
        failure = None
        try:
            yield
        except Exception as error:
            failure = error
        failures = np.array([failure is not None], np.int64)
        self.wait_until(self.iallreduce(failures))
        if failures[0]:
            errors = self.allgather(self._as_graphbc_error(failure) if failure else None)
            raise on_all_ranks(next(filter(None, errors))) from failure

    def on_root(self, work: Callable[[], Value]) -> Value:
        """Call `work` on rank 0 alone, and broadcast its result or its error."""
        if self.is_single:
            return work()
        with self.propagate_errors():
            value = work() if self.is_root else None
        return self.bcast(value)

    def _as_graphbc_error(self, error: Exception) -> GraphbcError:
        return error if isinstance(error, GraphbcError) else GraphbcError(f"rank {self.rank}: {describe(error)}")


def poll(ready: Callable[[], Value | None], calls: int = _CALLS_PER_POLL) -> Value | None:
    """Call `ready` a number of times, until it returns a true value. One MPI call may move only one packet."""
    for _ in range(calls):
        if outcome := ready():
            break
    return outcome


def on_all_ranks(error: GraphbcError) -> GraphbcError:
    """Mark `error` as raised by every rank. No rank is then left waiting, so the job can end without an abort."""
    error._on_all_ranks = True
    return error
