"""Brandes's algorithm as an engine, where every rank holds the whole graph and each thread runs its own searches."""

from collections.abc import Callable, Iterator

import numpy as np

from graphbc.analyses.betweenness.brandes.batching import group_strips
from graphbc.analyses.betweenness.brandes.memory import memory_required
from graphbc.analyses.betweenness.brandes.prepare import prepare
from graphbc.analyses.betweenness.brandes.searches import BatchSearcher
from graphbc.analyses.betweenness.brandes.useful_arcs import Arcs, UsefulArcs
from graphbc.analyses.betweenness.engine import NO_BATCH, Batches, Engine, Plan, SumsSoFar, Worker
from graphbc.analyses.betweenness.problem import Problem, SearchInput, SumLengths
from graphbc.analyses.common.grid_choice import MemoryEstimate
from graphbc.kernels.brandes.bit_levels import STRIPS
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import Array

_COPIES_WHILE_DROPPING = 4  # the arcs before and after, each with its lengths in two types
_STRIPS_TO_DROP = 32  # a rank's, that repay those copies
_SCATTER = 16
_BATCHES_PER_THREAD = 2


class BrandesEngine(Engine):
    def prepare(self, problem: Problem, asked: SearchInput, finished: Array) -> Plan:
        run, self._cutoff = self.run, asked.cutoff
        self._prepared = prepared = run.share_arrays(lambda: prepare(run, problem, asked, finished))
        vertices, arcs = prepared.problem.vertices, len(prepared.problem.out.indices)
        method = prepared.method
        memory = memory_required(run.graph.header._replace(vertices=vertices), asked.edges, method)
        run.fit_threads(memory)
        self._useful = self._useful_arcs(memory) if method.search == "tight" else None
        self._batches = self._make_batches()

        self._slots = SumLengths(problem.vertices, problem.scored_arcs)
        self._rows = SumLengths(vertices, arcs * asked.edges, vertices * run.team.bcast(problem.needs_reach))
        batch_of_strip = np.full(len(prepared.waiting) + 1, NO_BATCH)  # the last is for sources without a strip
        for number, strips in enumerate(self._batches):
            batch_of_strip[strips] = number
        return Plan(self._rows, batch_of_strip[prepared.strips.of_source], {"search": method.search}, prepared.removed)

    def _useful_arcs(self, memory: MemoryEstimate) -> UsefulArcs:
        """Each rank drops arcs from copies of its own, if there is memory for them and there are searches to gain."""
        run, prepared, problem = self.run, self._prepared, self._prepared.problem
        copies = _COPIES_WHILE_DROPPING * (problem.out.nbytes * (1 + problem.directed) + prepared.arc_rows.nbytes)
        has_room = memory.graph / run.ranks_per_node + run.threads * memory.work + copies <= run.memory
        pays = (
            problem.out.weighted
            and prepared.method.distances == "sweeps"
            and prepared.strips.in_lanes >= _STRIPS_TO_DROP * run.team.size
        )
        return UsefulArcs(Arcs(problem.out, problem.into, prepared.arc_rows, prepared.unit), drops=has_room and pays)

    def _make_batches(self) -> list[Array]:
        """The strips of each batch. Strips share their levels, unless that would leave threads without work."""
        strips, method, waiting = self._prepared.strips, self._prepared.method, np.flatnonzero(self._prepared.waiting)
        if method.search not in ("levels", "tight"):
            return group_strips(strips, waiting, method.strips_per_batch)
        if method.search == "tight":
            batches = group_strips(strips, waiting, 1)
            # Sources from all over the graph reveal its detours soonest.
            return [batches[number] for number in np.argsort(np.arange(len(batches)) % _SCATTER, kind="stable")]
        (threads,) = self.run.team.allreduce_sum(self.run.threads)
        size = STRIPS if threads == 1 else np.clip(len(waiting) // (_BATCHES_PER_THREAD * threads), 1, STRIPS)
        return group_strips(strips, waiting, int(size))

    def batches(self, so_far: SumsSoFar) -> Iterator[Batches]:
        sizes = np.array([self._prepared.waiting[strips].sum() for strips in self._batches], np.int64)
        yield Batches(np.arange(len(sizes)), sizes, so_far.done + int(sizes.sum()))

    def worker(self, sums: ScoreSums, is_interrupted: Callable[[], bool]) -> Worker:
        prepared = self._prepared
        searcher = BatchSearcher(
            prepared.problem, prepared.strips, prepared.method, prepared.unit, self._useful, self._cutoff, sums
        )
        return lambda batch: searcher.run(self._batches[batch])

    def slots_of_rows(self) -> Array:
        return self._prepared.problem.slots_of_rows(self._rows, self._slots, self.run)

    def finish(self, done: int) -> int:
        return len(self._prepared.strips.sources)
