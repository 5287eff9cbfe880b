"""Counting triangles in a partitioned graph with one-sided MPI, and no synchronised rounds (the thesis, §5.4).

Each rank counts the triangles on its own arcs. All have the hubs' bit matrix. The list of any other head is read in
place if its owner is on this node, and else fetched: the main thread gets the lists for the next chunk of arcs while
the other threads count the last. Only at the end do the counts travel to the vertices' owners.

The thesis is "Graph Analytics on Modern Massively Parallel Systems", a doctoral dissertation.
"""

import itertools
from concurrent.futures import Future, wait

import numpy as np

from graphbc.analyses.lcc.orient import OrientedGraph
from graphbc.analyses.lcc.rma_fetch import ListFetcher
from graphbc.analyses.lcc.triangles import Counter, by_row, cut_into_tasks
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array
from graphbc.runs.run import Run

_CREDITS_PER_ROUND = 1 << 17
_POLL_SECONDS = 0.001


def count_partitioned(run: Run, fetcher: ListFetcher, counter: Counter) -> None:
    """The copies of the graph split each rank's arcs. Collective."""
    all_arcs, grid = len(fetcher.oriented.own.indices), run.grid
    arcs = range(all_arcs * grid.copy_index // grid.copies, all_arcs * (grid.copy_index + 1) // grid.copies)
    with fetcher.window.exposed(run.team):
        count = _count_near if fetcher.window.is_all_near else _count_while_fetching
        count(run, fetcher, counter, arcs)
    figures = run.team.allgather(fetcher.statistics())
    run.profile.details["cache"] = {name: np.array([rank[name] for rank in figures]) for name in figures[0]}


def _report(run: Run, arcs: range, end: int) -> None:
    edges = run.graph.header.edges
    run.report("count", (end - arcs.start) * edges // len(arcs), edges, "edges")


def _count_near(run: Run, fetcher: ListFetcher, counter: Counter, arcs: range) -> None:
    tasks = cut_into_tasks(arcs, run.threads)
    counting = [run.pool.submit(counter.count_near, task, fetcher.directory, fetcher.window.near) for task in tasks]
    try:
        for task, counted in zip(tasks, counting, strict=True):
            counted.result()
            _report(run, arcs, task.stop)
    finally:
        wait([counted for counted in counting if not counted.cancel()])  # the window must outlive their reads


def _count_while_fetching(run: Run, fetcher: ListFetcher, counter: Counter, arcs: range) -> None:
    left = arcs
    counting: list[list[Future[None]]] = [[], []]  # the tasks of the last two chunks
    try:
        for chunk in itertools.count():
            _wait_for(fetcher, counting[chunk % 2])
            if not left:
                break
            covered, scans, pools = fetcher.fetch(left)
            counting[chunk % 2] = [
                *(run.pool.submit(counter.count_among_hubs, part) for part in cut_into_tasks(covered, run.threads)),
                *(run.pool.submit(counter.scan, scans[part], pools) for part in run.ranges(len(scans), 256)),
            ]
            left = left[len(covered) :]
            _report(run, arcs, covered.stop)
    finally:
        _wait_for(fetcher, counting[0] + counting[1])  # the window must outlive their reads


def _wait_for(fetcher: ListFetcher, counting: list[Future[None]]) -> None:
    """Wait for the `counting` tasks, and meanwhile let MPI serve other ranks' gets."""
    while wait(counting, _POLL_SECONDS).not_done:
        fetcher.window.make_progress()
    for task in counting:
        task.result()


def sum_on_owners(run: Run, graph: Slabs, oriented: OrientedGraph, counter: Counter) -> Array:
    """The totals of this rank's slab of `run.graph`. Collective."""
    totals, ranked = counter.totals(), oriented.ranking.ranked
    totals[:, :ranked] = graph.team.allreduce(totals[:, :ranked].copy())
    totals = by_row(oriented, totals)
    while graph.team.allreduce_max(len(counter.credits)):
        some = [np.empty((0, 1 + len(totals)), np.uint32)]
        while counter.credits and sum(map(len, some)) < _CREDITS_PER_ROUND:
            some.append(counter.credits.pop())
        credits = np.concatenate(some)
        (credits,) = graph.team.alltoallv_by_rank(graph.owners(credits[:, 0]), credits)
        for row, total in enumerate(totals):
            np.add.at(total, credits[:, 0] - np.int64(graph.first), credits[:, 1 + row].astype(np.int64))
    if run.grid.copies == 1:
        return totals
    rows = np.flatnonzero(totals[0])
    return np.array([run.graph.scatter_add(rows + graph.first, total[rows]) for total in totals])
