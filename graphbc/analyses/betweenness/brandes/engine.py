"""Brandes's algorithm as an engine, where every rank holds the whole graph and each thread runs its own searches."""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from graphbc.analyses.betweenness.brandes.batching import SourceBatches, batch_sources
from graphbc.analyses.betweenness.brandes.detours import drop_detoured_arcs
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem, reorder
from graphbc.analyses.betweenness.brandes.searches import BatchSearcher, choose_search, search_bytes
from graphbc.analyses.betweenness.engine import Batches, Engine, Plan, SumsSoFar, Worker
from graphbc.analyses.betweenness.lengths import refuse_overflow
from graphbc.analyses.betweenness.problem import Problem, SearchInput, SumLengths
from graphbc.analyses.common.grid_choice import MemoryEstimate
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.distributed.slabs import NO_ROWS
from graphbc.graph.whole import arc_positions
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import Array

_SHARED_BYTES_PER_VERTEX = 200  # the vectors of the problem and of the reductions, and combining the sums
_SHARED_BYTES_PER_SCORED_ARC = 100
_BYTES_PER_SUM = 16


def memory_required(header: GraphHeader, edges: bool = False, search: str | None = None) -> MemoryEstimate:
    """For the graph as loaded with its renumbered copies, and for one thread."""
    copies = (4 if header.directed else 2) + (1 if header.weighted else 0)
    connected, scored_arcs = min(header.vertices, 2 * header.edges), header.arcs if edges else 0
    shared = (
        copies * header.nbytes + _SHARED_BYTES_PER_VERTEX * header.vertices + _SHARED_BYTES_PER_SCORED_ARC * scored_arcs
    )
    searching = search_bytes(search or ("tight" if header.weighted else "levels"), connected, header.arcs)
    return MemoryEstimate(shared, searching + _BYTES_PER_SUM * (connected + scored_arcs) + 1)


class BrandesEngine(Engine):
    """Rank 0 reorders and batches the problem, and shares it with the others."""

    def prepare(self, problem: Problem, asked: SearchInput, finished: Array) -> Plan:
        run = self.run
        self._problem, self._batches, self._waiting = run.share_arrays(lambda: self._batch(problem, asked, finished))
        self._search, self._cutoff = choose_search(self._problem, self._batches), asked.cutoff
        vertices = self._problem.vertices
        run.fit_threads(memory_required(run.graph.header._replace(vertices=vertices), asked.edges, self._search))

        self._slots = SumLengths(problem.vertices, problem.scored_arcs)
        self._rows = SumLengths(
            vertex=vertices,
            arc=len(self._problem.out.indices) if asked.edges else 0,
            reach=vertices if run.team.bcast(problem.needs_reach) else 0,
        )
        removed = {}
        if chains := self._batches.chains:
            removed["chains"] = {"chains_found": len(chains.ends), "vertices_derived": len(chains.vertex)}
        return Plan(self._rows, self._batches.of_source, {"search": self._search}, removed)

    def _batch(
        self, reduced: Problem, asked: SearchInput, finished: Array
    ) -> tuple[SearchProblem, SourceBatches, Array]:
        """Also returns, per batch, how many of its sources are not `finished`."""
        graph = self.run.whole
        refuse_overflow(graph.origin, len(graph.vertex), graph.csr.weights.max(initial=0))
        problem = reorder(self.run, SearchProblem.of(self.run, reduced))
        reduced.arcs = NO_ROWS
        problem = drop_detoured_arcs(self.run, problem)
        batches = batch_sources(problem, asked.reductions)
        # A resumed run keeps the batches of a fresh one, for the same bits, unless one of them is half done.
        done = finished[problem.slot]
        if np.any((batches.sizes(batches.of_source[done]) > 0) & (batches.sizes(batches.of_source[~done]) > 0)):
            problem = dataclasses.replace(problem, source=np.where(done, 0.0, problem.source))
            batches = batch_sources(problem, asked.reductions)
        return problem, batches, batches.sizes(batches.of_source[~done])

    def batches(self, so_far: SumsSoFar) -> Iterator[Batches]:
        numbers = np.flatnonzero(self._waiting)
        yield Batches(numbers, self._waiting[numbers], so_far.done + int(self._waiting.sum()))

    def worker(self, sums: ScoreSums, is_interrupted: Callable[[], bool]) -> Worker:
        return BatchSearcher(self._problem, self._batches, self._search, self._cutoff, sums).run

    def slots_of_rows(self) -> Array:
        problem = self._problem
        slots = [problem.slot.astype(np.int64)]
        if self._rows.arc:
            tails, heads = problem.origin[problem.out.tails()], problem.origin[problem.out.indices]
            slots.append(self._slots.vertex + arc_positions(self.run.whole.csr, tails, heads))
        if self._rows.reach:
            slots.append(self._slots.vertex + self._slots.arc + slots[0])
        return np.concatenate(slots)

    def finish(self, done: int) -> int:
        return len(self._batches.sources)
