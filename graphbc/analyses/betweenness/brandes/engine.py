"""Brandes's algorithm as an engine, where every rank holds the whole graph and each crew runs its own searches.

U. Brandes, "A Faster Algorithm for Betweenness Centrality", Journal of Mathematical Sociology 25 (2), 2001.
"""

from collections.abc import Callable

import numpy as np

from graphbc.analyses.betweenness.brandes import direct
from graphbc.analyses.betweenness.brandes.batching import batch_strips
from graphbc.analyses.betweenness.brandes.crews import fit_room, form_crews
from graphbc.analyses.betweenness.brandes.memory import Workload
from graphbc.analyses.betweenness.brandes.prepare import Prepared, prepare
from graphbc.analyses.betweenness.brandes.searches import BatchSearcher
from graphbc.analyses.betweenness.engine import BetweennessEngine
from graphbc.analyses.betweenness.problem import Problem, Request
from graphbc.graph.whole import arc_positions
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.kernels.search.bit_levels import STRIPS
from graphbc.runs.run import Run
from graphbc.search.graph import SearchGraph
from graphbc.search.useful_arcs import Arcs, UsefulArcs, scattered
from graphbc.sweep.engine import NO_BATCH, Worker
from graphbc.sweep.outputs import Per

_BATCHES_PER_WORKER = 2


def slots_of_rows(run: Run, graph: SearchGraph, problem: Problem, per: Per) -> Array:
    """For an engine whose rows are those of a renumbered `graph`. The `problem` has that numbering too."""
    if per == "vertex":
        return graph.order.astype(np.int64)
    return arc_positions(run.whole.csr, problem.origin[graph.out.tails()], problem.origin[graph.out.indices])


class BrandesEngine(BetweennessEngine):
    """Its rows and batches are those of the parts of the problem, end to end. Most problems have only one."""

    def quickest_for(self, request: Request) -> BetweennessEngine:
        is_direct = self.run.team.on_root(
            lambda: direct.reach_little(self.run.graph.csr, request.sources, request.cutoff)
        )
        return direct.DirectEngine(self.run) if is_direct else self

    def prepare(self, problem: Problem, request: Request, finished: Array) -> None:
        run = self.run
        prepared, self.removed = run.share_arrays(lambda: prepare(run, problem, request, finished))
        self._cutoffs = min((each.method.served(request.cutoffs) for each in prepared), key=len)
        self._parts, self._searchers = [_Part(run, each, request) for each in prepared], list[BatchSearcher]()
        self._batches = [(part, strips) for part in self._parts for strips in part.batches]
        firsts = offsets(np.array([len(part.batches) for part in self._parts]))
        self.batch_of_source = _end_to_end(
            [part.batch_of_source(first) for part, first in zip(self._parts, firsts, strict=False)]
        )
        has_groups = prepared[0].problem.group is not None
        groups = [part.strips.group[strips[0]] for part, strips in self._batches if has_groups]
        self.layers, self.group_of_batch = len(self._cutoffs), np.array(groups, np.int64) if has_groups else None
        self.rows = {per: sum(part.rows[per] for part in self._parts) for per in self._parts[0].rows}
        searches = dict.fromkeys(part.method.search for part in self._parts)
        self.parameters = {"search": " and ".join(searches), "threads_per_search": max(self._parts[-1].crews)}

    @property
    def workers(self) -> int:
        return len(self._parts[-1].crews)

    def worker(self, outputs: dict[str, Array], is_interrupted: Callable[[], bool]) -> Worker:
        number, searchers = len(self._searchers) // len(self._parts), dict[_Part, BatchSearcher]()
        for part in self._parts:
            lengths = {name: part.rows["arc" if name == "arc" else "vertex"] for name in outputs}
            own = {name: sums[:, :, : lengths[name]] for name, sums in outputs.items()}
            outputs = {name: sums[:, :, lengths[name] :] for name, sums in outputs.items()}
            searchers[part] = part.searcher(self._cutoffs, own, number)
        self._searchers += searchers.values()

        def run_batch(batch: int) -> None:
            part, strips = self._batches[batch]
            searchers[part].run(strips)

        return run_batch

    def slots_of_rows(self, per: Per) -> Array:
        return _end_to_end([slots_of_rows(self.run, part.graph, part.problem, per) for part in self._parts])

    def flush(self) -> None:
        """The searches give up their memory, which combining the sums may need."""
        for searcher in self._searchers:
            searcher.free()

    def finish(self, done: int) -> int:
        searches = sum(len(part.strips.sources) for part in self._parts)
        del self._parts, self._batches, self._searchers, self.batch_of_source
        return searches


def _end_to_end(arrays: list[Array]) -> Array:
    return np.concatenate(arrays) if len(arrays) > 1 else arrays[0]


class _Part:
    """Components that share a search. Creating it is collective, and may leave the run fewer threads."""

    def __init__(self, run: Run, prepared: Prepared, request: Request) -> None:
        self.graph, self.problem, self.strips, method = graph, problem, strips, _ = prepared
        self.rows: dict[Per, int] = {"vertex": graph.vertices, "arc": len(graph.out.indices)}
        waiting = np.flatnonzero(strips.sizes(strips.of_source))
        groups = 0 if problem.group is None else int(strips.group.max(initial=0)) + 1
        workload = Workload.of(run.graph.header, graph, request, groups)
        self.method = method = fit_room(run, workload, graph, method) if method.search == "levels" else method
        self.crews, self._useful = form_crews(run, workload, graph, method, len(waiting)), None
        if method.search == "tight":
            arcs = Arcs(graph.out, graph.into, method.arc_rows, method.unit)
            swept = strips.in_lanes if method.distances == "sweeps" else 0
            self._useful = UsefulArcs.of_rank(run, arcs, swept, workload.memory(method))
        self.batches = self._make_batches(run, waiting)

    def _make_batches(self, run: Run, waiting: Array) -> list[Array]:
        """The strips of each batch. Strips share their levels, unless that would leave workers without work."""
        strips, method = self.strips, self.method
        if method.search not in ("levels", "tight"):
            return batch_strips(strips, waiting, method.strips_per_batch)
        if method.search == "tight":
            batches = batch_strips(strips, waiting, 1)
            return [batches[number] for number in scattered(len(batches))]
        (workers,) = run.team.allreduce_sum(len(self.crews))
        size = STRIPS if workers == 1 else np.clip(len(waiting) // (_BATCHES_PER_WORKER * workers), 1, STRIPS)
        return batch_strips(strips, waiting, int(size))

    def batch_of_source(self, first: int) -> Array:
        """With batches that are numbered from the `first` on. Call it only once."""
        batch_of_strip = np.full(len(self.strips.start), NO_BATCH, np.int32)  # the last is for sources without a strip
        for number, strips in enumerate(self.batches, first):
            batch_of_strip[strips] = number
        batches: Array = batch_of_strip[self.strips.of_source]
        if self.method.search == "levels":  # which does not read it, and serves the largest graphs
            self.strips = self.strips._replace(of_source=batch_of_strip[:0])
        return batches

    def searcher(self, cutoffs: tuple[float, ...], outputs: dict[str, Array], worker: int) -> BatchSearcher:
        shared = self.graph, self.problem, self.strips, self.method, self._useful
        return BatchSearcher(*shared, cutoffs, outputs, self.crews[worker])
