"""Counting triangles on many threads, which each take ranges of the oriented graph's arcs."""

import threading
from typing import NamedTuple

import numpy as np

from graphbc.analyses.lcc.orient import OrientedGraph
from graphbc.kernels.common import vertex_table
from graphbc.kernels.common.arrays import Array, Scratch, offsets
from graphbc.kernels.lcc import head_scan, hub_triangles, list_scan
from graphbc.kernels.lcc.list_scan import ARC, LENGTH, Directory
from graphbc.runtime.job import Job
from graphbc.runtime.tasks.schedule import run_brief_tasks

THREAD_BYTES_PER_VERTEX = 24
MOST_ARCS_PER_TASK = 1 << 22
ARCS_PER_SCAN = 1 << 16

_LEAST_ARCS_PER_TASK = 1 << 12
_TASKS_PER_THREAD = 8
_LEAST_GROUPED_ARCS = 1 << 18
_MARKING_COST, _GROUPING_COST = 3, 2  # of an item and of an arc, in scanned items
_SLOTS_PER_LISTED = 16  # a hash table this empty seldom probes twice


class _ThreadState(NamedTuple):
    hub_row: hub_triangles.HubRow
    table: Array | None
    counts: list_scan.Counts
    scratch: Scratch


class Counter:
    """Any thread may count. Each adds to arrays of its own, which `totals` sums at the end."""

    def __init__(self, oriented: OrientedGraph, definition: int, first_position: int | None = None) -> None:
        """On a grid, `first_position` is that of this rank's vertices."""
        self._graph, self._definition, self._first_position = oriented, definition, first_position
        self._longest = int(oriented.own.degrees().max(initial=0))
        self._layers = len(oriented.matrix)
        self._by_thread: dict[int, _ThreadState] = {}
        self.credits: list[Array] = []  # rows of (position, triangles[, weight]), for other ranks' vertices

    def _state(self) -> _ThreadState:
        if (thread := threading.get_ident()) not in self._by_thread:
            ranked = self._graph.ranking.ranked
            totals = np.zeros((self._layers, ranked + self._graph.own.vertices), np.int64)
            is_whole = self._first_position is None
            table = None if is_whole else vertex_table.empty_table(_SLOTS_PER_LISTED * self._longest)
            marks, weights = np.zeros((2, totals.shape[1] if table is None else ranked + len(table)), np.uint32)
            slots = np.empty(self._longest, np.uint32)
            counts = list_scan.Counts(marks, weights, slots, totals, ranked, self._first_position or 0)
            hub_row = hub_triangles.allocate(self._graph.matrix, self._longest)
            self._by_thread[thread] = _ThreadState(hub_row, table, counts, Scratch())
        return self._by_thread[thread]

    def count_near(self, arcs: range, directory: Directory, lists: Array) -> None:
        """Count all triangles on these arcs, if every list is among the `lists` that `directory` describes."""
        self.count_among_hubs(arcs)
        if self._layers == 1 and len(arcs) >= _LEAST_GROUPED_ARCS:
            directory = directory._replace(first_head=self._scan_by_head(arcs, directory, lists))
        for first in range(0, len(arcs), ARCS_PER_SCAN):
            scans = locate(
                self._graph.own.indices, arcs[first : first + ARCS_PER_SCAN], directory, self._state().scratch
            )
            self.scan(scans, (lists, lists, lists))

    def _scan_by_head(self, arcs: range, directory: Directory, lists: Array) -> int:
        """Do the scans for the first heads after the hubs, as far as it is cheaper. Returns the id of the next."""
        own, first_head, (hub_row, _, counts, scratch) = self._graph.own, directory.first_head, self._state()
        heads = np.arange(first_head, min(counts.ranked, first_head + ARCS_PER_SCAN), dtype=np.uint32)
        places = locate(heads, range(len(heads)), directory, scratch)
        tails, items = np.zeros((2, len(heads)), np.int64)
        head_scan.measure(own, arcs.start, arcs.stop, first_head, hub_row.hubs, tails, items)
        saved = offsets((tails - _MARKING_COST) * places[:, LENGTH] - items)
        if saved.max() < _GROUPING_COST * len(arcs):
            return first_head
        starts = offsets(tails[: saved.argmax()])
        rows = np.empty(starts[-1], np.uint32)
        head_scan.group_by_head(own, arcs.start, arcs.stop, first_head, hub_row.hubs, starts[:-1].copy(), rows)
        is_marked = np.zeros(first_head + len(starts), np.bool_)
        hits = np.empty(head_scan.HELD_HITS + self._longest + 1, np.uint32)
        head_scan.count(own, first_head, places, lists, starts, rows, counts, is_marked, hits)
        return first_head + len(starts) - 1

    def count_among_hubs(self, arcs: range) -> None:
        """Count the triangles with two hubs, for the rows that start within `arcs`."""
        own, state = self._graph.own, self._state()
        if self._graph.ranking.hubs > 1:
            first, last = own.indptr.searchsorted(np.array([arcs.start, arcs.stop], np.uint64)).tolist()
            totals = state.counts.totals
            hub_triangles.count(own, first, last, self._graph.matrix, state.hub_row, totals, self._definition)

    def scan(self, scans: Array, pools: tuple[Array, Array, Array]) -> None:
        if not len(scans):
            return
        _, table, counts, scratch = self._state()
        most_credits = 0 if table is None else scans[-1, ARC] - scans[0, ARC] + 2 * self._longest + 1
        credits = scratch.take("credits", (most_credits, 1 + self._layers), np.uint32)
        if filled := list_scan.count(self._graph.own, scans, pools, table, counts, credits, self._definition):
            self.credits.append(credits[:filled].copy())

    def totals(self) -> Array:
        """A row of triangles and, if directed, a row of their weights: for the ranked, then the own vertices."""
        totals, *others = [state.counts.totals for state in self._by_thread.values() or [self._state()]]
        for other in others:
            totals += other
        return totals


def locate(heads: Array, arcs: range, directory: Directory, scratch: Scratch) -> Array:
    """The scans that these `arcs` need."""
    scans = scratch.take("scans", (len(arcs) + 1, 4), np.int64)
    return scans[: list_scan.locate(heads, arcs.start, arcs.stop, directory, scans)]


def cut_into_tasks(arcs: range, threads: int) -> list[range]:
    share = len(arcs) // (_TASKS_PER_THREAD * threads) if threads > 1 else len(arcs)
    size = min(max(share, _LEAST_ARCS_PER_TASK), MOST_ARCS_PER_TASK)
    return [arcs[first : first + size] for first in range(0, len(arcs), size)]


def by_row(oriented: OrientedGraph, totals: Array) -> Array:
    """`Counter.totals` for the own vertices alone, given that the columns of the ranked are complete."""
    ranking = oriented.ranking
    for total in totals:
        total[ranking.ranked + ranking.rows] += total[ranking.ids]
    return totals[:, ranking.ranked :]


def count_whole(job: Job, oriented: OrientedGraph, counter: Counter) -> None:
    """For a graph that every rank holds whole. All threads and ranks share the work. Collective."""
    own, ranking, lists, no_shift = oriented.own, oriented.ranking, oriented.scanned, np.zeros(1, np.int64)
    directory = Directory(ranking.hubs, ranking.position, np.array([0, own.vertices]), lists.indptr, no_shift, no_shift)
    tasks = cut_into_tasks(range(len(own.indices)), *job.team.allreduce_sum(job.threads))

    def work(task: int) -> None:
        counter.count_near(tasks[task], directory, lists.indices)

    def report(tasks_done: int) -> None:
        job.report("count", tasks[tasks_done - 1].stop if tasks_done else 0, len(own.indices), "edges")

    run_brief_tasks(job, len(tasks), [work] * job.threads, report)
