"""Brandes's algorithm as an engine, where every rank holds the whole graph and each crew runs its own searches.

U. Brandes, "A Faster Algorithm for Betweenness Centrality", Journal of Mathematical Sociology 25 (2), 2001.
"""

from collections.abc import Callable

import numpy as np

from graphbc.analyses.betweenness.brandes.batching import batch_strips
from graphbc.analyses.betweenness.brandes.crews import fit_room, form_crews
from graphbc.analyses.betweenness.brandes.memory import Workload
from graphbc.analyses.betweenness.brandes.prepare import prepare
from graphbc.analyses.betweenness.brandes.searches import BatchSearcher
from graphbc.analyses.betweenness.engine import BetweennessEngine
from graphbc.analyses.betweenness.problem import Problem, Request
from graphbc.graph.whole import arc_positions
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.search.bit_levels import STRIPS
from graphbc.search.graph import SearchGraph
from graphbc.search.useful_arcs import Arcs, UsefulArcs, scattered
from graphbc.sweep.engine import NO_BATCH, Worker
from graphbc.sweep.outputs import Per

_BATCHES_PER_WORKER = 2


class WholeGraphEngine(BetweennessEngine):
    """An engine whose rows are the vertices and arcs of a renumbered copy of the whole `graph`."""

    graph: SearchGraph
    problem: Problem  # in that numbering

    def slots_of_rows(self, per: Per) -> Array:
        if per == "vertex":
            return self.graph.order.astype(np.int64)
        out, origin = self.graph.out, self.problem.origin
        return arc_positions(self.run.whole.csr, origin[out.tails()], origin[out.indices])


class BrandesEngine(WholeGraphEngine):
    def prepare(self, problem: Problem, request: Request, finished: Array) -> None:
        run = self.run
        self.graph, self.problem, self._strips, self._method, self.removed = run.share_arrays(
            lambda: prepare(run, problem, request, finished)
        )
        self._cutoffs = self._method.served(request.cutoffs)
        self.layers = len(self._cutoffs)
        graph, waiting = self.graph, np.flatnonzero(self._strips.sizes(self._strips.of_source))
        groups = 0 if self.problem.group is None else int(self._strips.group.max(initial=0)) + 1
        workload = Workload.of(run.graph.header, graph, request, groups)
        if self._method.search == "levels":
            self._method = fit_room(run, workload, graph, self._method)
        method, self._searchers = self._method, list[BatchSearcher]()
        self._crews = form_crews(run, workload, graph, method, len(waiting))
        self._useful = None
        if method.search == "tight":
            arcs = Arcs(graph.out, graph.into, method.arc_rows, method.unit)
            strips = self._strips.in_lanes if method.distances == "sweeps" else 0
            self._useful = UsefulArcs.of_rank(run, arcs, strips, workload.memory(method))
        self._batches, self.group_of_batch = self._make_batches(waiting), None
        batch_of_strip = np.full(len(self._strips.start), NO_BATCH, np.int32)  # the last is for sources without a strip
        for number, strips_in_batch in enumerate(self._batches):
            batch_of_strip[strips_in_batch] = number
        if self.problem.group is not None:
            self.group_of_batch = self._strips.group[[strips[0] for strips in self._batches]]
        self.rows = {"vertex": graph.vertices, "arc": len(graph.out.indices)}
        self.batch_of_source, self.parameters = batch_of_strip[self._strips.of_source], {"search": method.search}
        if method.search == "levels":  # which does not read it, and serves the largest graphs
            self._strips = self._strips._replace(of_source=waiting[:0])
        self.parameters["threads_per_search"] = max(self._crews)

    def _make_batches(self, waiting: Array) -> list[Array]:
        """The strips of each batch. Strips share their levels, unless that would leave workers without work."""
        strips, method = self._strips, self._method
        if method.search not in ("levels", "tight"):
            return batch_strips(strips, waiting, method.strips_per_batch)
        if method.search == "tight":
            batches = batch_strips(strips, waiting, 1)
            return [batches[number] for number in scattered(len(batches))]
        (workers,) = self.run.team.allreduce_sum(self.workers)
        size = STRIPS if workers == 1 else np.clip(len(waiting) // (_BATCHES_PER_WORKER * workers), 1, STRIPS)
        return batch_strips(strips, waiting, int(size))

    @property
    def workers(self) -> int:
        return len(self._crews)

    def worker(self, outputs: dict[str, Array], is_interrupted: Callable[[], bool]) -> Worker:
        shared = self.graph, self.problem, self._strips, self._method, self._useful, self._cutoffs
        searcher = BatchSearcher(*shared, outputs, self._crews[len(self._searchers)])
        self._searchers.append(searcher)
        return lambda batch: searcher.run(self._batches[batch])

    def flush(self) -> None:
        """The searches give up their memory, which combining the sums may need."""
        for searcher in self._searchers:
            searcher.free()

    def finish(self, done: int) -> int:
        searches = len(self._strips.sources)
        del self.graph, self.problem, self._strips, self._method, self._useful, self._searchers, self.batch_of_source
        return searches
