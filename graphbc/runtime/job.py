"""`Job`, the context that every step of a run works in: ranks, threads, memory budget, profile and progress reports."""

import contextlib
import functools
import itertools
import logging
import math
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from types import TracebackType
from typing import Any, Self, TypeVar, cast

import numpy as np

from graphbc.errors import GraphbcError, OverBudget, UsageError, describe, option
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile import interpreter
from graphbc.runtime import pages, resources
from graphbc.runtime.mpi.shared_memory import NodeMemory
from graphbc.runtime.mpi.team import Team
from graphbc.runtime.profile import Profile
from graphbc.runtime.progress import Outlook, Progress, ProgressBar
from graphbc.runtime.units import format_size, parse_size, whole_number

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

INTERPRETER_BYTES = 256 << 20  # Python, Numba and MPI, which the budget leaves out
_MAX_THREADS = 4096
_PIECE = 1 << 16  # items of an array, whose temporaries stay in the cache
_MINOR_WARNING = logging.WARNING - 1  # the logging level of the notes that --quiet hides

_log = logging.getLogger("graphbc")
_log.addHandler(logging.NullHandler())


def memory_share(ranks: int) -> int:
    """The default memory budget of a rank, in bytes, if `ranks` ranks run on this node."""
    share = min(resources.node_memory() // ranks, resources.address_space())
    return max(share - INTERPRETER_BYTES, share // 4)


class Job:
    """A context manager that owns the communicators and the thread pool. Creating and leaving it are collective."""

    is_silent = False  # whether notes are only kept

    def __init__(
        self,
        *,
        comm: Any = None,
        threads: int | None = None,
        memory: int | str | None = None,
        progress: Callable[[Progress], object] | bool | None = None,
    ) -> None:
        if comm is not None and not hasattr(comm, "Allreduce"):
            raise UsageError("comm must be an mpi4py communicator, such as MPI.COMM_WORLD")
        if not (callable(progress) or progress in (None, True, False)):
            raise UsageError("progress takes True for a bar, or a function that is called with each step")
        threads = None if threads is None else whole_number(threads, option("threads"), 1, _MAX_THREADS)
        budget = None if memory is None else parse_size(memory, option("memory"))
        interpreter.begin_job()
        # A communicator of our own keeps our messages apart from the caller's.
        self.team = Team(comm.Dup() if comm is not None and comm.size > 1 else None)
        self.profile = Profile(self.team.traffic)
        self.node = self.team.split()
        # How many ranks share one in-memory copy of the graph, on the node that has the fewest.
        self.ranks_per_node = self.team.allreduce_min(self.node.size)
        self.cores_by_rank = self.node.allgather(resources.allowed_cores())
        self.node_cores = frozenset[int]().union(*self.cores_by_rank)
        self.shared_memory = NodeMemory(self.team, self.node, self.node_cores)
        self.cores = resources.core_share(self.cores_by_rank)
        self.team.is_crowded = self.team.allreduce_min(float(self.cores)) < 1
        self.threads = threads or max(math.floor(self.cores), 1)
        budget = budget or memory_share(self.node.size)
        self.memory = self.team.allreduce_min(min(budget, 1 << 62))  # bytes per rank
        self.notes: list[str] = []
        self._bar = ProgressBar() if progress is True and self.team.is_root else None
        self._progress = progress if callable(progress) else self._bar

    @functools.cached_property
    def pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.threads, "graphbc")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._bar:
            self._bar.close()
        if "pool" in vars(self):
            self.pool.shutdown(wait=not isinstance(error, KeyboardInterrupt), cancel_futures=True)
        if error is None or getattr(error, "_on_all_ranks", False):
            if error and self.shared_memory.in_use:
                traceback.clear_frames(trace)  # or a debugger could read shared arrays after they are freed
            self.shared_memory.free()
            self.team.free()
        if isinstance(error, MemoryError):
            raise GraphbcError(describe(error)) from error

    def note(self, text: str, *, minor: bool = False) -> None:
        """Tell the user, once, something that they may want to act on. --quiet hides a `minor` note."""
        if text not in self.notes:
            self.notes.append(text)
            if self.team.is_root and not self.is_silent:
                _log.log(_MINOR_WARNING if minor else logging.WARNING, text)

    @property
    def has_listener(self) -> bool:
        return self._progress is not None

    def report(self, phase: str, done: int, total: int | None, unit: str, outlook: Outlook | None = None) -> None:
        """Pass progress on to the caller's callback, if there is one."""
        if self._progress:
            progress = Progress(phase, done, total, unit)
            self._progress(outlook.applied_to(progress) if outlook else progress)

    def pooling_node(self) -> contextlib.AbstractContextManager[None]:
        """Lend rank 0 the memory budgets, threads and cores of its node, for a block in which only it works."""
        return contextlib.nullcontext() if self.team.is_single else self._pooling_node()

    @contextlib.contextmanager
    def _pooling_node(self) -> Iterator[None]:
        own = self.memory, self.threads, self.pool
        with contextlib.ExitStack() as stack:
            self.memory *= self.ranks_per_node
            if self.team.is_root and self.node.size > 1:
                stack.enter_context(resources.running_on(self.node_cores))
                self.threads = max(min(self.threads * self.node.size, round(self.cores * self.node.size)), self.threads)
                self.pool = stack.enter_context(ThreadPoolExecutor(self.threads, "graphbc"))
            try:
                yield
            finally:
                self.memory, self.threads, self.pool = own

    def share_arrays(self, prepare: Callable[[], Outcome]) -> Outcome:
        """Call `prepare` on rank 0, and return its result on every rank. Collective.

        The ranks of a node share one copy of the arrays in it, which stay valid until the job ends.
        """
        with self.team.propagate_errors(), self.pooling_node():
            value = prepare() if self.team.is_root else None
        return cast(Outcome, self.shared_memory.share(value, self._fill, self._allow_private_copies))

    def _fill(self, shared: Array, data: Array) -> None:
        """On all threads of the node, because the first touch of a shared page is slow."""
        with self.pooling_node():
            size = max(-(-len(data) // self.threads), pages.LARGE_BYTES)
            self.map(lambda at: np.copyto(shared[at : at + size], data[at : at + size]), range(0, len(data), size))

    def _allow_private_copies(self, size: int, reason: str) -> None:
        """There is no shared memory: check that each rank can afford its own `size` bytes, and tell the user."""
        self.ranks_per_node = 1
        remedy = "Run fewer ranks with more threads"
        with self.team.propagate_errors():
            self.require_memory(size, f"a copy of the graph for each rank, as {reason},", remedy)
        self.note(f"{reason}, so each rank keeps its own copy of {format_size(size)}. {remedy}")

    def require_memory(
        self, size: float, purpose: str, remedy: str = "", graph: Callable[[], Any] | None = None
    ) -> None:
        """Raise an error if `size` bytes exceed the budget. Call it before allocating, with a step's total need.

        A step that loads a `graph` gives a function for its degrees, from which the caller can tell the whole need.
        """
        if size > self.memory:
            refusal = OverBudget(
                f"{purpose} needs {format_size(size, up=True)} of memory, "
                f"but the budget is {format_size(self.memory)} per rank",
                remedy or f"Raise {option('memory')}, or run where there is more",
            )
            refusal.needed, refusal.graph = size, graph and graph()
            raise refusal

    def stream(self, work: Callable[[Item], Outcome], items: Iterable[Item], max_pending: int = 0) -> Iterator[Outcome]:
        """A lazy `map` on the thread pool. Results come in order, and at most `max_pending` items are in flight."""
        running: deque[Future[Outcome]] = deque()
        for item in items:
            running.append(self.pool.submit(work, item))
            if len(running) >= (max_pending or 2 * self.threads):
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def ranges(self, length: int, grain: int) -> list[slice]:
        """Cut `range(length)` into slices for the threads.

        The slices start `grain` long and grow, because high-degree vertices come first and cost the most.
        """
        if self.threads == 1 or length < 4 * grain:
            return [slice(0, length)]
        longest = max(length // (4 * self.threads), grain)
        cuts = [0]
        while cuts[-1] < length:
            size = min(max(2 * cuts[-1] // self.threads, grain), longest)
            cuts.append(cuts[-1] + size)
        return list(itertools.starmap(slice, itertools.pairwise(cuts)))

    def map(self, work: Callable[[Item], Outcome], items: Iterable[Item], *, is_brief: bool = False) -> list[Outcome]:
        """Call `work` on each item, on the thread pool unless it `is_brief`, and return the results in order."""
        items = list(items)
        if self.threads == 1 or len(items) <= 1 or is_brief:
            return [work(item) for item in items]
        return list(self.pool.map(work, items))

    def in_pieces(self, work: Callable[[slice], Outcome], length: int) -> list[Outcome]:
        """Call `work` on slices of `range(length)`, so that NumPy's steps on long arrays use all threads."""
        return self.map(work, (slice(first, min(first + _PIECE, length)) for first in range(0, length, _PIECE)))

    def take(self, values: Array, places: Array) -> Array:
        """`values[places]`, on all threads."""
        if len(places) <= _PIECE:
            return values[places]
        taken = np.empty(len(places), values.dtype)

        def fill(part: slice) -> None:
            taken[part] = values[places[part]]

        self.in_pieces(fill, len(places))
        return taken
