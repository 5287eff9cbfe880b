"""Weighted triangles, for the coefficients of Onnela et al. (2005) and of Barrat et al. (2004).

Onnela gives each corner the geometric mean of the triangle's three weights, and Barrat the sum of the two that meet
there. In a directed graph the arcs both ways count as one edge, whose weight is the sum of theirs, or for Onnela of
their cube roots. The latter is Fagiolo's (2007) coefficient.
"""

import dataclasses
import itertools
import threading

import numpy as np

from graphbc.analyses.lcc.orient import OrientedGraph
from graphbc.analyses.lcc.triangles import Counter, count_whole, locate
from graphbc.graph.distributed.slabs import ARCS_PER_ROUND, Slabs
from graphbc.kernels.common.arrays import LANES, Array, Csr, empty_rows, offsets
from graphbc.kernels.lcc import dense_core, hub_triangles, weighted_scan
from graphbc.kernels.lcc.list_scan import ARC, Directory
from graphbc.kernels.lcc.orientation import UNDIRECTED
from graphbc.kernels.lcc.weighted_scan import TRIANGLES, WEIGHT, Pools
from graphbc.runs.run import Run
from graphbc.runtime.job import Job
from graphbc.runtime.tasks.schedule import run_brief_tasks

_ARCS_PER_SCAN = 1 << 15
_CELLS_PER_PAIR = 14  # a row of the dense matrix pays if it has fewer cells than so many for each pair on its list
_LEAST_CORE = 64


def with_strengths(run: Run, graph: Slabs, *, multiplies: bool) -> Slabs:
    """The graph with the weights that the triangles are to multiply or add, none above 1. Collective."""
    weights = graph.csr.weights if graph.header.weighted else np.ones(len(graph.csr.indices))
    weights = 1 / weights if run.input.invert_weights else weights
    greatest = graph.team.allreduce_max(float(max(weights.max(initial=0), -weights.min(initial=0)))) or 1.0
    strengths = np.empty(len(weights))

    def scale(part: slice) -> None:
        strengths[part] = np.cbrt(weights[part]) / np.cbrt(greatest) if multiplies else weights[part] / greatest

    run.in_pieces(scale, len(weights))
    return dataclasses.replace(graph, csr=graph.csr._replace(weights=strengths))


def split_off_core(oriented: OrientedGraph, matrix_bytes: float) -> OrientedGraph:
    """Move the lists of the first ids into a dense matrix, as far as that pays. They can still be scanned."""
    own, position = oriented.own, oriented.ranking.position[: int((matrix_bytes / 8) ** 0.5)]
    saved = offsets(_CELLS_PER_PAIR * own.degrees()[position] ** 2 - np.arange(len(position)) ** 2)
    if (size := int(saved.argmax())) < _LEAST_CORE:
        return oriented
    side = size + -size % LANES
    lower, bits = np.zeros((side, side)), hub_triangles.empty_matrix(1, side, side)
    dense_core.fill(own, position[:size], lower, bits[0])
    stays = np.ones(own.vertices, np.bool_)
    stays[position[:size]] = False
    arcs = np.repeat(stays, own.degrees())
    rest = Csr(offsets(own.degrees() * stays).view(np.uint64), own.indices[arcs], own.weights[arcs])
    return oriented._replace(own=rest, matrix=bits, core=lower)


def count_core(job: Job, oriented: OrientedGraph, *, multiplies: bool) -> Array:
    """A row of triangles and one of their weights, by id, for those that lie within the core. Collective."""
    lower, totals = oriented.core, np.zeros((2, len(oriented.core)))

    def work(task: int) -> None:
        dense_core.count(lower, oriented.matrix[0], task * LANES, totals[TRIANGLES], totals[WEIGHT])
        if multiplies:
            dense_core.multiply(lower, task * LANES, empty_rows(len(lower)), totals[WEIGHT].reshape(-1, LANES))

    def report(tasks_done: int) -> None:
        job.report("count", tasks_done * LANES, len(lower), "vertices")

    if len(lower):
        run_brief_tasks(job, len(lower) // LANES, [work] * job.threads, report)
    return job.team.allreduce(totals)[:, : oriented.ranking.ranked]


class WeightedCounter(Counter):
    """Keeps the triangles and their weights by arc. An arc's are those whose corner of least degree is its tail."""

    def __init__(self, oriented: OrientedGraph, first_position: int | None = None, *, multiplies: bool) -> None:
        super().__init__(oriented, UNDIRECTED, first_position)
        self._multiplies, self._lock = multiplies, threading.Lock()
        self.by_arc = np.zeros((len(oriented.own.indices), 2))

    def count_near(self, arcs: range, directory: Directory, lists: Array) -> None:
        """Takes the rows that start within `arcs`. As no row is cut, the sums do not depend on the tasks."""
        own = self._graph.own
        cuts = own.indptr[own.indptr.searchsorted(np.array([*arcs[::_ARCS_PER_SCAN], arcs.stop], np.uint64))]
        for first, last in itertools.pairwise(cuts.tolist()):
            self.scan(locate(own.indices, range(first, last), directory, self._state().scratch), (lists,) * 3)

    def scan(self, scans: Array, pools: tuple[Array, Array, Array]) -> None:
        if not len(scans):
            return
        own, (_, table, counts, scratch) = self._graph.own, self._state()
        first_row, last_row = own.indptr.searchsorted(scans[[0, -1], ARC].astype(np.uint64), "right")
        by_arc = self.by_arc[own.indptr[first_row - 1] : own.indptr[last_row]]
        sums, common = np.zeros_like(by_arc), scratch.take("common", (self._longest + 1,), np.uint64)
        typed = Pools(pools, tuple(pool[: len(pool) & -2].view(np.float64) for pool in pools))
        weighted_scan.count(own, scans, typed, table, counts, common, self._multiplies, sums)
        with self._lock:  # where lists are fetched, two threads may each have a part of a row
            by_arc += sums

    def by_vertex(self, graph: Slabs) -> Array:
        """A row of triangles and one of their weights, for this rank's slab of `graph`. Collective."""
        own, ranking, totals = self._graph.own, self._graph.ranking, np.zeros((2, len(graph.vertex)))
        chunks = dataclasses.replace(graph, csr=own).row_chunks(max(ARCS_PER_ROUND, len(graph.vertex)))
        for first, rows in chunks:
            row = first - graph.first
            triangles, weights = self.by_arc[own.indptr[row] :][: len(rows.indices)].T
            if self._multiplies:
                of_tail, of_head = weights / 2, weights
            else:
                of_tail = triangles * rows.weights
                of_head = of_tail + weights
            tails, heads = (
                row + (self._first_position or 0) + rows.tails().astype(np.int64),
                ranking.positions(rows.indices),
            )
            totals[TRIANGLES] += graph.scatter_add(tails, triangles / 2) + graph.scatter_add(heads, triangles)
            totals[WEIGHT] += graph.scatter_add(tails, of_tail) + graph.scatter_add(heads, of_head)
        return totals


def totals_of_whole(run: Run, oriented: OrientedGraph, *, multiplies: bool) -> Array:
    """On rank 0, a row of triangles and one of their weights, for a graph that all ranks hold whole. Collective."""
    counter = WeightedCounter(oriented, multiplies=multiplies)
    count_whole(run, oriented, counter)
    counter.by_arc = run.team.allreduce(counter.by_arc)
    in_core = count_core(run, oriented, multiplies=multiplies)
    if not run.team.is_root:
        return in_core[:, :0]
    totals = counter.by_vertex(run.graph.on_root_alone())
    totals[:, oriented.ranking.position[: in_core.shape[1]]] += in_core
    return totals
