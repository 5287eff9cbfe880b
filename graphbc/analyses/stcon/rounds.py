"""The searches of a batch of pairs on one rank of a grid, and the rounds in which its threads advance them."""

import itertools
from abc import ABC, abstractmethod

import numpy as np

from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array, Csr, Scratch, offsets
from graphbc.kernels.stcon import distributed_search as kernels
from graphbc.kernels.stcon.distributed_search import FIRST_VISIT, LAST_VISIT, NO_VISIT, PARENT, PARENT_RANK, VERTEX
from graphbc.runtime.job import Job


class Rounds(ABC):
    """Runs one batch of pairs after another. Only `advance` is collective, within a copy."""

    state: Array  # the rows that `distributed_search` names, with a column for each search

    @property
    @abstractmethod
    def is_full(self) -> bool:
        """Whether the visits have outgrown their room."""

    @property
    @abstractmethod
    def arcs_followed(self) -> int: ...

    @abstractmethod
    def start(self, pairs: Array, *, stops_at_meeting: bool) -> None:
        """Forget the last batch, and visit the sources and targets that this rank owns."""

    @abstractmethod
    def advance(self, quotas: Array) -> None:
        """Follow each search's quota of arcs, and exchange the heads with their owners among the other ranks."""

    @abstractmethod
    def read_visits(self, visit_of_search: Array) -> Array:
        """The rows of these visits, with vertices as positions in the graph. A negative visit gives a row of zeros."""

    @abstractmethod
    def find_visits(self, vertex_of_search: Array) -> Array:
        """Each search's visit to its vertex, or -1 if this rank does not own that."""

    @abstractmethod
    def meetings(self) -> Array:
        """A row (pair, vertex) for each own vertex that both sides have visited."""


class ThreadSearches:
    """One thread's share of the searches, with the log of their visits, which grows as needed."""

    def __init__(self, slab: kernels.Slab, columns: int) -> None:
        self._slab, self._scratch = slab, Scratch()
        self.visits = np.empty((0, columns), np.uint32)
        self.end = self.arcs_followed = 0

    def start(self, share: slice, state: Array, visited: Array, stops_at_meeting: bool) -> None:
        self.share, self.end, self.arcs_followed = share, 0, 0
        self.searches = kernels.SearchGroup(share.start, share.stop, state, visited, self.visits, stops_at_meeting)

    def _make_room(self, more: int) -> None:
        if self.end + more >= len(self.visits):
            visits = np.empty((2 * (self.end + more + 1), self.visits.shape[1]), np.uint32)
            visits[: self.end] = self.visits[: self.end]
            self.visits, self.searches = visits, self.searches._replace(visits=visits)

    def expand(self, quotas: Array, request_columns: int) -> tuple[Array, Array, Array]:
        """Returns the requests to other ranks, their owners, and how many there are for each rank."""
        most = int(quotas[self.share].sum())
        self._make_room(most)
        requests = self._scratch.take("requests", (most, request_columns), np.uint32)
        owners, counts = (
            self._scratch.take("owners", (most,), np.uint32),
            np.zeros(len(self._slab.bounds) - 1, np.int64),
        )
        self.end, count, arcs = kernels.expand(self._slab, self.searches, quotas, self.end, requests, owners, counts)
        self.arcs_followed += arcs
        return requests[:count], owners[:count], counts

    def admit(self, requests: Array, by_sender: Array) -> None:
        self._make_room(len(requests))
        self.end = kernels.admit(self._slab, self.searches, requests, by_sender, self.end)


class ThreadRounds(Rounds):
    """For batches of up to `size` pairs, whose visits may take `visit_bytes`."""

    def __init__(self, job: Job, graph: Slabs, into: Csr, size: int, visit_bytes: int, *, paths: bool) -> None:
        self._job, self._graph, self._scratch, self._visit_bytes = job, graph, Scratch(), visit_bytes
        slab = kernels.Slab(graph.csr, into, graph.bounds, graph.team.rank)
        self._request_columns = PARENT + 1 if paths else PARENT
        self._visited = np.zeros((size, graph.csr.vertices // 4 + 1), np.uint8)
        self._all_threads = [ThreadSearches(slab, PARENT_RANK + 1 if paths else PARENT) for _ in range(job.threads)]
        self._threads: list[ThreadSearches] = []  # those that have pairs

    @property
    def is_full(self) -> bool:
        return sum(thread.visits[: thread.end].nbytes for thread in self._threads) > self._visit_bytes

    @property
    def arcs_followed(self) -> int:
        return sum(thread.arcs_followed for thread in self._threads)

    def start(self, pairs: Array, *, stops_at_meeting: bool) -> None:
        self._job.map(lambda thread: kernels.forget(thread.searches, thread.end), self._threads)
        self.state = np.zeros((kernels.STATE_ROWS, pairs.size), np.int64)
        self.state[[FIRST_VISIT, LAST_VISIT]] = NO_VISIT
        self._threads = self._all_threads[: len(pairs)]
        cuts = [2 * (len(pairs) * number // len(self._threads)) for number in range(len(self._threads) + 1)]
        for thread, bounds in zip(self._threads, itertools.pairwise(cuts), strict=True):
            thread.start(slice(*bounds), self.state, self._visited, stops_at_meeting)
        own = np.flatnonzero(self._graph.owners(pairs.ravel()) == self._graph.team.rank)
        roots = np.column_stack([pairs.ravel()[own], own, own][: self._request_columns]).astype(np.uint32)
        self._admit(roots, np.array([len(roots)]))

    def advance(self, quotas: Array) -> None:
        expanded = self._job.map(lambda thread: thread.expand(quotas, self._request_columns), self._threads)
        counts = np.array([thread_counts for _, _, thread_counts in expanded])
        cursors, by_owner = np.empty_like(counts), np.empty((1, counts.shape[1]), np.int64)
        total = kernels.place_buckets(counts, cursors, by_owner[0])
        outgoing = self._scratch.take("outgoing", (total, self._request_columns), np.uint32)
        for (requests, owners, _), thread_cursors in zip(expanded, cursors, strict=True):
            kernels.bucket(requests, owners, thread_cursors, outgoing)
        (incoming,), (received,) = self._graph.team.alltoallv([outgoing], by_owner)
        self._admit(incoming, received)

    def _admit(self, requests: Array, counts: Array) -> None:
        by_sender = offsets(counts)
        self._job.map(lambda thread: thread.admit(requests, by_sender), self._threads)

    def read_visits(self, visit_of_search: Array) -> Array:
        rows = np.zeros((len(visit_of_search), self._threads[0].visits.shape[1]), np.int64)
        for thread in self._threads:
            searches = thread.share.start + np.flatnonzero(visit_of_search[thread.share] >= 0)
            rows[searches] = thread.visits[visit_of_search[searches]]
            rows[searches, VERTEX] += self._graph.first
        return rows

    def find_visits(self, vertex_of_search: Array) -> Array:
        is_own = self._graph.owners(vertex_of_search) == self._graph.team.rank
        vertices, found = np.where(is_own, vertex_of_search - self._graph.first, -1), np.full(len(is_own), -1)
        self._job.map(lambda thread: kernels.find_visits(thread.searches, vertices, found), self._threads)
        return found

    def meetings(self) -> Array:

        def of_thread(thread: ThreadSearches) -> Array:
            rows = np.empty((thread.end + 1, 2), np.uint32)
            return rows[: kernels.list_meetings(thread.searches, rows)]

        meetings = np.concatenate(self._job.map(of_thread, self._threads))
        meetings[:, 1] += self._graph.first
        return meetings
