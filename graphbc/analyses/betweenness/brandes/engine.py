"""Brandes's algorithm as an engine, where every rank holds the whole graph and each thread runs its own searches."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.betweenness.brandes.batching import LaneSources, SourceStrips, group_strips, make_strips
from graphbc.analyses.betweenness.brandes.choice import choose_method
from graphbc.analyses.betweenness.brandes.landmarks import order_by_landmarks
from graphbc.analyses.betweenness.brandes.method import Method
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem, reorder
from graphbc.analyses.betweenness.brandes.searches import BatchSearcher, search_bytes
from graphbc.analyses.betweenness.brandes.useful_arcs import Arcs, UsefulArcs
from graphbc.analyses.betweenness.engine import NO_BATCH, Batches, Engine, Plan, SumsSoFar, Worker
from graphbc.analyses.betweenness.lengths import refuse_overflow
from graphbc.analyses.betweenness.problem import Problem, ReductionChoice, SearchInput, SumLengths
from graphbc.analyses.betweenness.reductions.degree1_directed import fold_sinks
from graphbc.analyses.betweenness.reductions.degree2_chains import find_chains
from graphbc.analyses.betweenness.reductions.detours import drop_detours
from graphbc.analyses.common.grid_choice import MemoryEstimate
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.distributed.slabs import NO_ROWS
from graphbc.graph.whole import arc_positions
from graphbc.kernels.brandes.bit_levels import STRIPS
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array
from graphbc.kernels.reductions.degree2_chains import Chains

_SHARED_BYTES_PER_VERTEX = 200  # the vectors of the problem and of the reductions, and combining the sums
_SHARED_BYTES_PER_SCORED_ARC = 100
_BYTES_PER_SUM = 16
_COPIES_WHILE_DROPPING = 4  # the arcs before and after, each with its lengths in two types
_STRIPS_TO_DROP = 32  # a rank's, that repay those copies
_SCATTER = 16
_BATCHES_PER_THREAD = 2


def memory_required(header: GraphHeader, edges: bool = False, method: Method | None = None) -> MemoryEstimate:
    """For the graph as loaded with its renumbered copies, and for one thread."""
    copies = (4 if header.directed else 2) + (1 if header.weighted else 0)
    connected, scored_arcs = min(header.vertices, 2 * header.edges), header.arcs if edges else 0
    shared = (
        copies * header.nbytes + _SHARED_BYTES_PER_VERTEX * header.vertices + _SHARED_BYTES_PER_SCORED_ARC * scored_arcs
    )
    method, arcs = method or Method("tight" if header.weighted else "levels"), header.arcs
    if method.hierarchy:
        shared, arcs = shared + method.hierarchy.nbytes, len(method.hierarchy.weights.paths)
    searching = search_bytes(method.search, connected, arcs, edges)
    return MemoryEstimate(shared, searching + _BYTES_PER_SUM * (connected + scored_arcs) + 1)


class Prepared(NamedTuple):
    """What rank 0 makes of a problem, and shares with the others."""

    problem: SearchProblem
    strips: SourceStrips
    method: Method
    waiting: Array  # per strip, how many of its sources are not finished
    unit: LengthUnit
    arc_rows: Array  # per arc of `problem.into`, its row in the sums, if the search by tight arcs scores them
    removed: dict[str, dict[str, int]]


class BrandesEngine(Engine):
    def prepare(self, problem: Problem, asked: SearchInput, finished: Array) -> Plan:
        run, self._cutoff = self.run, asked.cutoff
        self._prepared = prepared = run.share_arrays(lambda: self._prepare_on_root(problem, asked, finished))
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

    def _prepare_on_root(self, reduced: Problem, asked: SearchInput, finished: Array) -> Prepared:
        graph, removed = self.run.whole, {}
        refuse_overflow(graph.origin, len(graph.vertex), graph.csr.weights.max(initial=0))
        problem, sinks_folded = self._search_problem(reduced, asked.reductions)
        if sinks_folded:
            removed["trees"] = {"sinks_folded": sinks_folded}

        sources = LaneSources.of(problem)
        method, chains, unit = self._choose(problem, sources, asked)
        if method.search == "levels" and not problem.deep:
            sources = sources._replace(order=order_by_landmarks(problem, sources.order))
        strips, done = make_strips(problem, sources, chains), finished[problem.slot]
        # A resumed run keeps the strips of a fresh one, for the same bits, unless one of them is half done.
        if np.any((strips.sizes(strips.of_source[done]) > 0) & (strips.sizes(strips.of_source[~done]) > 0)):
            problem = dataclasses.replace(problem, source=np.where(done, 0.0, problem.source))
            strips = make_strips(problem, sources, chains)
        if chains:
            removed["chains"] = {"chains_found": len(chains.ends), "vertices_derived": len(chains.vertex)}

        out, into, arc_rows = problem.out, problem.into, np.empty(0, np.int64)
        if method.search == "levels" and problem.directed:  # only a first step can leave a vertex with no arc in
            problem.into = into.keeping((into.degrees() > 0)[into.indices])
        if method.search == "tight" and asked.edges:
            arc_rows = arc_positions(out, into.indices, into.tails())
        return Prepared(problem, strips, method, strips.sizes(strips.of_source[~done]), unit, arc_rows, removed)

    def _choose(
        self, problem: SearchProblem, sources: LaneSources, asked: SearchInput
    ) -> tuple[Method, Chains | None, LengthUnit]:
        """Chains need the distances, unscaled, which only the search by tight arcs keeps. A hierarchy beats them."""
        lengths, reductions = problem.out.weights, asked.reductions
        chains = find_chains(problem, ~sources.tiny, reductions.forced) if "chains" in reductions.names else None
        if not (chains and reductions.forced):
            unit = LengthUnit.of(lengths, problem.vertices)
            method = choose_method(self.run, problem, sources.order, unit, asked, self._spare_memory(asked))
            if method.hierarchy or not chains:
                return method, None, unit
        return (
            Method("tight", distances="heap" if problem.deep else "sweeps"),
            chains,
            LengthUnit.of(lengths, problem.vertices, may_scale=False),
        )

    def _spare_memory(self, asked: SearchInput) -> float:
        """On a node, beside the graph, while the ranks pool their budgets."""
        return float(self.run.memory - memory_required(self.run.graph.header, asked.edges).graph)

    def _search_problem(self, reduced: Problem, reductions: ReductionChoice) -> tuple[SearchProblem, int]:
        """Takes over the arcs. Also returns the number of sinks that were folded."""
        smaller, sinks, folded = reduced, NO_WEIGHTS, 0
        if "detours" not in reductions.names:  # where nothing is peeled afterwards, the sums do not show them
            smaller = (drop_detours(self.run, smaller, forced=False) or (smaller,))[0]
        if reduced.directed and "trees" in reductions.names:
            smaller, sinks, folded = fold_sinks(smaller)
        problem = reorder(self.run, dataclasses.replace(SearchProblem.of(self.run, smaller), sinks=sinks))
        reduced.arcs = NO_ROWS
        return problem, folded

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
        problem = self._prepared.problem
        slots = [problem.slot.astype(np.int64)]
        if self._rows.arc:
            tails, heads = problem.origin[problem.out.tails()], problem.origin[problem.out.indices]
            slots.append(self._slots.vertex + arc_positions(self.run.whole.csr, tails, heads))
        if self._rows.reach:
            slots.append(self._slots.vertex + self._slots.arc + slots[0])
        return np.concatenate(slots)

    def finish(self, done: int) -> int:
        return len(self._prepared.strips.sources)
