"""What every step of a run works with: its ranks, threads, memory budget, profile and audience."""

import contextlib
import itertools
import logging
import math
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from types import TracebackType
from typing import Any, NamedTuple, Self, TypeVar, cast

from graphbc.errors import GraphbcError, UsageError, describe
from graphbc.runtime import resources
from graphbc.runtime.profile import Profile
from graphbc.runtime.shared_memory import NodeMemory
from graphbc.runtime.team import Team
from graphbc.runtime.units import format_size, parse_size, whole_number

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

INTERPRETER_BYTES = 256 << 20  # Python, Numba and MPI, which the budget leaves out
_MOST_THREADS = 4096

_log = logging.getLogger("graphbc")
_log.addHandler(logging.NullHandler())


class Progress(NamedTuple):
    """What a progress callback receives. `total` is None where it cannot be known."""

    phase: str
    done: int
    total: int | None
    unit: str


def memory_share(ranks: int) -> int:
    """The default budget of each of so many ranks on this node."""
    share = resources.node_memory() // ranks
    return max(share - INTERPRETER_BYTES, share // 4)


class Job:
    """Entering and leaving are collective."""

    def __init__(
        self,
        *,
        comm: Any = None,
        threads: int | None = None,
        memory: int | str | None = None,
        progress: Callable[[Progress], object] | None = None,
    ) -> None:
        if comm is not None and not hasattr(comm, "Allreduce"):
            raise UsageError("comm must be an mpi4py communicator, such as MPI.COMM_WORLD")
        threads = None if threads is None else whole_number(threads, "--threads", 1, _MOST_THREADS)
        budget = None if memory is None else parse_size(memory, "--memory")
        # A communicator of our own keeps our messages apart from the caller's.
        self.team = Team(comm.Dup() if comm is not None and comm.size > 1 else None)
        self.profile = Profile(self.team.traffic)
        self.node = self.team.split()
        self.ranks_per_node = self.team.allreduce_min(
            self.node.size
        )  # of one copy of the graph, on the node with the fewest
        self._node_memory = NodeMemory(self.team, self.node)
        self.cores_by_rank = self.node.allgather(resources.allowed_cores())
        self.cores = resources.core_share(self.cores_by_rank)
        self.threads = threads or max(math.floor(self.cores), 1)
        self.memory = self.team.allreduce_min(min(budget or memory_share(self.node.size), 1 << 62))
        self.notes: list[str] = []
        self.pool = ThreadPoolExecutor(self.threads, "graphbc")
        self._progress = progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        self.pool.shutdown(wait=not isinstance(error, KeyboardInterrupt), cancel_futures=True)
        if error is None or getattr(error, "_on_all_ranks", False):
            if error and self._node_memory.in_use:
                traceback.clear_frames(trace)  # else a debugger could read their arrays after they are gone
            self._node_memory.free()
            self.team.free()
        if isinstance(error, MemoryError):
            raise GraphbcError(describe(error)) from error

    def note(self, text: str, *, minor: bool = False) -> None:
        """Tell the user something that they may want to act on. --quiet hides what is `minor`."""
        if text not in self.notes:
            self.notes.append(text)
            if self.team.is_root:
                _log.log(logging.WARNING - minor, text)

    def report(self, phase: str, done: int, total: int | None, unit: str) -> None:
        if self._progress:
            self._progress(Progress(phase, done, total, unit))

    @contextlib.contextmanager
    def pooling_memory(self) -> Iterator[None]:
        """While rank 0 works alone, it may use the budgets of the ranks that wait for it on its node."""
        own, self.memory = self.memory, self.memory * self.ranks_per_node
        try:
            yield
        finally:
            self.memory = own

    def share_arrays(self, prepare: Callable[[], Outcome]) -> Outcome:
        """What rank 0 prepares, on every rank until the job ends, and in memory once a node. Collective."""
        with self.team.propagate_errors(), self.pooling_memory():
            value = prepare() if self.team.is_root else None
        return cast(Outcome, self._node_memory.share(value, self._copy_for_each_rank))

    def _copy_for_each_rank(self, size: int) -> None:
        self.ranks_per_node, remedy = 1, "Enlarge it, or run fewer ranks with more threads"
        with self.team.propagate_errors():
            self.require_memory(size, "a copy of the graph for each rank, as /dev/shm has no room for one,", remedy)
        self.note(f"/dev/shm has no room for {format_size(size)}, so each rank keeps its own copy. {remedy}")

    def require_memory(
        self, size: float, purpose: str, remedy: str = "Raise --memory, or run where there is more"
    ) -> None:
        """Refuse, before it allocates, a step that needs `size` bytes in all."""
        if size > self.memory:
            raise GraphbcError(
                f"{purpose} needs {format_size(size)} of memory, "
                f"but the budget is {format_size(self.memory)} per rank. {remedy}"
            )

    def stream(self, work: Callable[[Item], Outcome], items: Iterable[Item], ahead: int = 0) -> Iterator[Outcome]:
        """`map` on the threads, in order, with no more than `ahead` items in hand."""
        running: deque[Future[Outcome]] = deque()
        for item in items:
            running.append(self.pool.submit(work, item))
            if len(running) >= (ahead or 2 * self.threads):
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def ranges(self, length: int, grain: int) -> list[slice]:
        """0..`length`, cut for the threads. The ranges grow from `grain`, because the hubs come first."""
        if self.threads == 1 or length < 4 * grain:
            return [slice(0, length)]
        cuts, longest = [0], max(length // (4 * self.threads), grain)
        while cuts[-1] < length:
            cuts.append(cuts[-1] + min(max(2 * cuts[-1] // self.threads, grain), longest))
        return list(itertools.starmap(slice, itertools.pairwise(cuts)))

    def map_ranges(self, work: Callable[[slice], Outcome], length: int, grain: int) -> list[Outcome]:
        return self.map(work, self.ranges(length, grain))

    def map(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        items = list(items)
        if self.threads == 1 or len(items) == 1:
            return [work(item) for item in items]
        return list(self.pool.map(work, items))
