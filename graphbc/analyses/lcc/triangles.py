"""Counting triangles on many threads, which each take ranges of the oriented graph's arcs."""

import threading

import numpy as np

from graphbc.analyses.lcc.orient import OrientedGraph
from graphbc.kernels.common.arrays import Array, even_ranges, offsets
from graphbc.kernels.lcc import triangle_count
from graphbc.runtime.job import Job
from graphbc.runtime.schedule import run_tasks

THREAD_BYTES_PER_VERTEX = 20

# Work is measured in scanned list items.
_SCANS_PER_TASK = 1 << 24
_SCANS_PER_ARC = 16  # what an arc costs apart from the list that it scans
_ARCS_PER_GROUP = 256  # tasks consist of whole groups of arcs
_ARCS_PER_PLAN = 1 << 20  # how many arcs are cut into tasks at a time


class Counter:
    """Any thread may call `count`. Each adds to arrays of its own, which `totals` sums at the end."""

    def __init__(self, lists: triangle_count.OrientedLists, definition: int) -> None:
        self.lists = lists
        self._definition = definition
        self._directed = definition != triangle_count.UNDIRECTED
        self._by_thread: dict[int, triangle_count.ThreadTriangleCounts] = {}

    def count(self, first: int, starts: Array) -> None:
        """Count the triangles on the arcs from `first` on. `starts` says where in the pool each head's list begins."""
        if (thread := threading.get_ident()) not in self._by_thread:
            vertices = len(self.lists.length)
            weighted = np.zeros(vertices if self._directed else 0, np.int64)
            self._by_thread[thread] = triangle_count.ThreadTriangleCounts(
                np.zeros(vertices, np.uint32), np.zeros(vertices, np.int64), weighted
            )
        row = int(self.lists.own.indptr.searchsorted(np.uint64(first), "right")) - 1
        triangle_count.count(self.lists, self._by_thread[thread], row, first, starts, self._definition)

    def totals(self) -> Array:
        """A row of triangles and, for a directed definition, a row of weighted triangles, both by new id."""
        totals = np.zeros((2 if self._directed else 1, len(self.lists.length)), np.int64)
        for counts in self._by_thread.values():
            for total, part in zip(totals, (counts.triangles, counts.weighted), strict=False):
                total += part
        return totals

    def even_tasks(self, first: int, last: int, scans: int = _SCANS_PER_TASK) -> list[tuple[int, int]]:
        """Cut the arcs first..last into ranges that each scan about `scans` items. A hub's arcs may be split."""
        if first == last:
            return []
        work = self.lists.length.take(self.lists.own.indices[first:last])
        group_work = np.add.reduceat(work, np.arange(0, len(work), _ARCS_PER_GROUP), dtype=np.int64)
        group_work += _ARCS_PER_GROUP * _SCANS_PER_ARC
        return [
            (first + low * _ARCS_PER_GROUP, min(first + high * _ARCS_PER_GROUP, last))
            for low, high in even_ranges(offsets(group_work), scans)
        ]


def count_whole(job: Job, oriented: OrientedGraph, definition: int) -> Array:
    """`TriangleCounter.totals` for a graph that every rank holds whole. All threads and ranks share it. Collective."""
    own = oriented.own
    counter = Counter(
        triangle_count.OrientedLists(own, oriented.new_id, oriented.by_new_id(oriented.length), own.indices), definition
    )
    list_start = oriented.by_new_id(own.indptr[:-1])
    arcs = len(own.indices)
    tasks = []
    for first in range(0, arcs, _ARCS_PER_PLAN):
        tasks += counter.even_tasks(first, min(first + _ARCS_PER_PLAN, arcs))

    def work(task: int) -> None:
        first, last = tasks[task]
        counter.count(first, list_start.take(own.indices[first:last]))

    def report(tasks_done: int) -> None:
        arcs_done = tasks[tasks_done - 1][1] if tasks_done else 0
        job.report("count", arcs_done, arcs, "edges")

    run_tasks(job, len(tasks), [work] * job.threads, report)
    return job.team.allreduce(counter.totals())
