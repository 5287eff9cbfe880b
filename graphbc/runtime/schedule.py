"""Dynamic scheduling of numbered tasks: every thread of every rank takes the next task when it is free.

Only worker threads compute. Each rank's main thread keeps their queue filled with tasks that it requests
from rank 0. It also takes part in a heartbeat: a periodic non-blocking allreduce that tells all ranks
how many tasks are done, whether any rank has failed, and whether all have finished.
"""

import contextlib
import math
import queue
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, wait

import numpy as np

from graphbc.runtime.job import Job
from graphbc.runtime.team import TASK_REPLY_TAG, TASK_REQUEST_TAG, Team

_MIN_POLL_SECONDS = 0.002  # MPI makes progress only while it is called
_MAX_POLL_SECONDS = 0.02  # for a long run, where waking up more often would take time from the workers
_BEAT = 0.1
_PREFETCH_SECONDS = 0.1  # how much work a rank keeps queued, so that no worker waits for a message
_NO_MORE_TASKS = -1  # as the size of a request


def run_tasks(
    job: Job, tasks: int, workers: Sequence[Callable[[int], None]], on_beat: Callable[[int], bool | None]
) -> None:
    """Call one of the `workers`, each on its own thread, on every number in `range(tasks)`. Collective.

    At each heartbeat, several times a second, all ranks call `on_beat` with the number of tasks done. If it
    returns True on any rank, the running tasks are finished and the rest are dropped.
    """
    threads = _WorkerThreads(job, workers)
    source = _TaskServer(job.team, tasks) if job.team.is_root else _TaskClient(job.team)
    try:
        while (done := _heartbeat(job.team, threads, source)) is not None:
            threads.run_callback(on_beat, done)
        finished = not threads.cancelled
    finally:
        threads.cancel()
    with job.team.propagate_errors():
        threads.raise_failure()
        if finished:
            on_beat(tasks)


def run_brief_tasks(
    job: Job, tasks: int, workers: Sequence[Callable[[int], None]], report: Callable[[int], None]
) -> None:
    """Like `run_tasks`. As each task is over in a moment, a lone worker needs no thread of its own."""
    if not job.team.is_single or (len(workers) > 1 and tasks > 1):
        run_tasks(job, tasks, workers, report)
        return
    due = time.perf_counter() + _BEAT
    for task in range(tasks):
        workers[0](task)
        if time.perf_counter() > due:
            report(task + 1)
            due = time.perf_counter() + _BEAT
    report(tasks)


def _heartbeat(team: Team, threads: "_WorkerThreads", source: "_TaskServer | _TaskClient") -> int | None:
    """Keep the queue filled until the next heartbeat. Returns the tasks done, or None once every rank has finished."""

    def finished() -> bool:
        return source.exhausted and threads.finished

    def poll() -> None:
        source.refill(threads)
        if team.is_single:
            threads.wait(_BEAT)
        else:
            threads.wait(min(max(threads.elapsed / 100, _MIN_POLL_SECONDS), _MAX_POLL_SECONDS))

    due = time.perf_counter() + _BEAT
    while time.perf_counter() < due and not finished():
        poll()
    state = np.array([threads.done, threads.failed or threads.cancelled, finished()], np.int64)
    is_reduced = team.iallreduce(state)
    while not is_reduced():
        with team.traffic.waiting() if finished() else contextlib.nullcontext():
            poll()
    done, ranks_stopping, ranks_finished = state.tolist()
    if ranks_stopping:
        threads.cancel()
    return None if ranks_finished == team.size else int(done)


class _WorkerThreads:
    """One rank's worker threads and the queue that they take tasks from."""

    def __init__(self, job: Job, workers: Sequence[Callable[[int], None]]) -> None:
        self._queue: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        self._done = [0] * len(workers)
        self._received = 0
        self._started = time.perf_counter()
        self.cancelled = False
        self._callback_error: Exception | None = None
        self._futures = [job.pool.submit(self._work, index, worker) for index, worker in enumerate(workers)]

    def _work(self, index: int, worker: Callable[[int], None]) -> None:
        while (task := self._queue.get()) is not None and not self.cancelled:
            worker(task)
            self._done[index] += 1

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def done(self) -> int:
        return sum(self._done)

    @property
    def failed(self) -> bool:
        return any(future.done() and future.exception() for future in self._futures)

    @property
    def finished(self) -> bool:
        return all(future.done() for future in self._futures)

    def request_size(self) -> int:
        """How many tasks to request: 0 while enough are queued, and `_NO_MORE_TASKS` once this rank is stopping."""
        if self.cancelled or self.failed:
            return _NO_MORE_TASKS
        rate = self.done / self.elapsed
        prefetched = round(rate * _PREFETCH_SECONDS)
        missing = len(self._futures) + prefetched - (self._received - self.done)
        return missing + prefetched if missing > 0 else 0

    def enqueue(self, tasks: range) -> None:
        """Queue more tasks. An empty range means that none are left, and tells every thread to exit."""
        self._received += len(tasks)
        for task in tasks or [None] * len(self._futures):
            self._queue.put(task)

    def run_callback(self, on_beat: Callable[[int], bool | None], done: int) -> None:
        """Call `on_beat`, and cancel if it returns True or raises. Its error is kept for `raise_failure`."""
        try:
            if not self.cancelled and on_beat(done):
                self.cancel()
        except Exception as error:
            self._callback_error = error
            self.cancel()

    def cancel(self) -> None:
        self.cancelled = True
        self.enqueue(range(0))

    def wait(self, seconds: float) -> None:
        """Sleep for at most `seconds`, and less if a thread fails or all have finished."""
        if self.finished:
            time.sleep(min(seconds, _MIN_POLL_SECONDS / 4))
        else:
            wait([future for future in self._futures if not future.done()], seconds, FIRST_EXCEPTION)

    def raise_failure(self) -> None:
        for future in self._futures:
            future.result()
        if self._callback_error:
            raise self._callback_error


class _TaskServer:
    """Rank 0's source of tasks. It holds the unassigned ones, and also answers the other ranks' requests."""

    def __init__(self, team: Team, tasks: int) -> None:
        self._team = team
        self._unassigned = range(tasks)
        self.exhausted = False

    def _take(self, requested: int) -> range:
        if self._team.is_single:
            count = len(self._unassigned)
        else:
            # Chunks shrink near the end, so that the ranks finish together.
            limit = math.ceil(len(self._unassigned) / (2 * self._team.size))
            count = max(min(requested, limit), 0)
        chunk, self._unassigned = self._unassigned[:count], self._unassigned[count:]
        return chunk

    def refill(self, threads: _WorkerThreads) -> None:
        while not self._team.is_single and (message := self._team.try_recv(TASK_REQUEST_TAG)):
            requested, sender = message
            self._team.send(self._take(requested), sender, TASK_REPLY_TAG)
        while not self.exhausted:
            requested = threads.request_size() if self._unassigned else _NO_MORE_TASKS
            if not requested:
                break
            chunk = self._take(requested)
            threads.enqueue(chunk)
            self.exhausted = not chunk


class _TaskClient:
    """Any other rank's source of tasks. It requests them from rank 0, and never blocks on the reply."""

    def __init__(self, team: Team) -> None:
        self._team = team
        self._awaiting_reply = False
        self.exhausted = False

    def refill(self, threads: _WorkerThreads) -> None:
        if self._awaiting_reply and (message := self._team.try_recv(TASK_REPLY_TAG)):
            chunk, _ = message
            threads.enqueue(chunk)
            self._awaiting_reply = False
            self.exhausted = not chunk
        if not self._awaiting_reply and not self.exhausted and (requested := threads.request_size()):
            self._team.send(requested, 0, TASK_REQUEST_TAG)
            self._awaiting_reply = True
