"""Counting triangles on ranges of arcs, from any thread."""

import threading

import numpy as np

from graphbc.analyses.lcc.orient import Ranked
from graphbc.kernels.common.arrays import Array, even_ranges, offsets
from graphbc.kernels.lcc import triangle_count
from graphbc.runtime.job import Job
from graphbc.runtime.schedule import run_tasks

THREAD_BYTES_PER_VERTEX = 20

_SCANS_PER_TASK = 1 << 24
_SCANS_PER_ARC = 16  # what an arc costs apart from the list that it scans
_ARCS_PER_STEP = 256


class Counter:
    """Each thread adds to a tally of its own."""

    def __init__(self, lists: triangle_count.Lists, definition: int) -> None:
        self.lists, self._definition = lists, definition
        self._tallies: dict[int, triangle_count.Tally] = {}

    def count(self, first: int, starts: Array) -> None:
        """The arcs from `first` on, whose heads' lists lie at `starts` in the pool."""
        if (thread := threading.get_ident()) not in self._tallies:
            vertices = len(self.lists.length)
            weighted = np.zeros(vertices * (self._definition != triangle_count.UNDIRECTED), np.int64)
            self._tallies[thread] = triangle_count.Tally(
                np.zeros(vertices, np.uint32), np.zeros(vertices, np.int64), weighted
            )
        row = int(self.lists.own.indptr.searchsorted(np.uint64(first), "right")) - 1
        triangle_count.count(self.lists, self._tallies[thread], row, first, starts, self._definition)

    def totals(self) -> Array:
        """By rank: a row of triangles, and for a directed definition one of weighted triangles."""
        totals = np.zeros((1 + (self._definition != triangle_count.UNDIRECTED), len(self.lists.length)), np.int64)
        for tally in self._tallies.values():
            for total, part in zip(totals, (tally.triangles, tally.weighted), strict=False):
                total += part
        return totals

    def even_tasks(self, first: int, last: int, scans: int = _SCANS_PER_TASK) -> list[tuple[int, int]]:
        """Arcs first..last, in ranges that scan about equally much. A hub's arcs may be split."""
        if first == last:
            return []
        work = self.lists.length.take(self.lists.own.indices[first:last])
        steps = (
            np.add.reduceat(work, np.arange(0, len(work), _ARCS_PER_STEP), dtype=np.int64)
            + _ARCS_PER_STEP * _SCANS_PER_ARC
        )
        return [
            (first + low * _ARCS_PER_STEP, min(first + high * _ARCS_PER_STEP, last))
            for low, high in even_ranges(offsets(steps), scans)
        ]


def count_whole(job: Job, ranked: Ranked, definition: int) -> Array:
    """The totals of a graph that every rank holds, whose threads and ranks share out the arcs. Collective."""
    own = ranked.own
    counter = Counter(triangle_count.Lists(own, ranked.rank, ranked.by_rank(ranked.length), own.indices), definition)
    start, arcs = ranked.by_rank(own.indptr[:-1]), len(own.indices)
    tasks = [
        task for first in range(0, arcs, 1 << 20) for task in counter.even_tasks(first, min(first + (1 << 20), arcs))
    ]

    def work(task: int) -> None:
        first, last = tasks[task]
        counter.count(first, start.take(own.indices[first:last]))

    run_tasks(
        job,
        len(tasks),
        [work] * job.threads,
        lambda done: job.report("count", tasks[done - 1][1] if done else 0, arcs, "edges"),
    )
    return job.team.allreduce(counter.totals())
