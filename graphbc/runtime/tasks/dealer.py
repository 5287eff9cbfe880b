"""Dealing numbered tasks down a tree of ranks, so that no rank answers more than `CLIENTS` others.

Rank 0 has all tasks. Any other rank asks its parent, in one message for itself and its clients that are waiting.
"""

import math
import time
from typing import NamedTuple

from graphbc.runtime.mpi.team import TASK_REPLY_TAG, TASK_REQUEST_TAG, Team, poll

CLIENTS = 64
PROBES = 4  # how often a rank probes before it sleeps. One probe may only fetch the message that the next finds

_LEAD_SECONDS = 0.15  # a rank asks this long before its work runs out, so that no worker waits for the answer
_HAND_SECONDS = 0.5  # it then asks for tasks that take about this long


class _Request(NamedTuple):
    tasks: int
    ranks: int  # the number of ranks that the tasks are for


class Pace:
    """How fast a rank's workers get through their tasks, and so how many more it should ask for."""

    def __init__(self, workers: int) -> None:
        self.received = 0
        self._done, self._seconds = [0] * workers, [0.0] * workers
        self._started: list[float | None] = [None] * workers  # when each worker began its current task

    @property
    def done(self) -> int:
        return sum(self._done)

    def start_task(self, worker: int) -> None:
        self._started[worker] = time.perf_counter()

    def finish_task(self, worker: int) -> None:
        self._seconds[worker] += time.perf_counter() - (self._started[worker] or 0)
        self._done[worker] += 1
        self._started[worker] = None

    def tasks_wanted(self) -> int:
        """Return how many tasks to ask for. Until the first has been timed, that is one for each worker."""
        done, workers = self.done, len(self._done)
        if not done:
            return workers - self.received
        task_seconds, soon = max(sum(self._seconds) / done, 1e-6), time.perf_counter() + _LEAD_SECONDS
        nearly_done = sum(started is not None and started + task_seconds < soon for started in self._started)
        missing = workers * (1 + int(_LEAD_SECONDS / task_seconds)) - (self.received - done - nearly_done)
        return missing + int(workers * _HAND_SECONDS / task_seconds) if missing > 0 else 0


class Dealer:
    """One rank's part of the tree. It never blocks, and must be called until every rank has had its last hand."""

    def __init__(self, team: Team, tasks: int) -> None:
        self._team = team
        self._stock = range(tasks if team.is_root else 0)
        self._has_clients = CLIENTS * team.rank + 1 < team.size
        self._more_may_come, self._awaits_parent = not team.is_root, False
        self._waiting: dict[int, _Request] = {}  # by rank, this one included

    @property
    def is_asking(self) -> bool:
        """Whether this rank's own request is still open."""
        return self._team.rank in self._waiting

    def deal(self, wanted: int) -> range | None:
        """Serve the clients, and ask for `wanted` tasks. Returns this rank's hand, a range of tasks, once it comes.

        An empty hand means that no tasks are left.
        """
        team, own_hand = self._team, None
        if wanted:
            self._waiting.setdefault(team.rank, _Request(wanted, 1))
        self._receive()
        while self._waiting and (self._stock or not self._more_may_come):
            rank, hand = self._next_hand()
            if rank == team.rank:
                own_hand = hand
            else:
                team.send(hand, rank, TASK_REPLY_TAG)
        if self._waiting and not self._awaits_parent:
            total = _Request(*map(sum, zip(*self._waiting.values(), strict=True)))
            team.send(total, (team.rank - 1) // CLIENTS, TASK_REQUEST_TAG)
            self._awaits_parent = True
        return own_hand

    def _receive(self) -> None:
        while self._has_clients and (message := poll(lambda: self._team.try_recv(TASK_REQUEST_TAG), PROBES)):
            request, client = message
            self._waiting[client] = request
        if self._awaits_parent and (message := poll(lambda: self._team.try_recv(TASK_REPLY_TAG), PROBES)):
            self._stock, _ = message
            self._more_may_come, self._awaits_parent = bool(self._stock), False

    def _next_hand(self) -> tuple[int, range]:
        """Deal to the rank that has waited longest. Hands shrink near the end, so that the ranks finish together."""
        team, rank = self._team, next(iter(self._waiting))
        sharers = 2 * team.size if team.is_root else sum(request.ranks for request in self._waiting.values())
        tasks, ranks = self._waiting.pop(rank)
        size = len(self._stock) if team.is_single else min(tasks, ranks * math.ceil(len(self._stock) / sharers))
        hand, self._stock = self._stock[:size], self._stock[size:]
        return rank, hand
