"""From a whole graph to the tasks of its searches, and from their sums back to the graph's."""

import dataclasses
from typing import NamedTuple

import numpy as np

from graphbc.analyses.betweenness.brandes.batching import Tasks, make_tasks
from graphbc.analyses.betweenness.brandes.detours import drop_detoured
from graphbc.analyses.betweenness.brandes.reorder import Problem, Weights, arrange, pose
from graphbc.analyses.betweenness.brandes.searches import choose_search
from graphbc.analyses.betweenness.lengths import refuse_overflow
from graphbc.analyses.betweenness.reductions import biconnected_blocks
from graphbc.analyses.betweenness.reductions.degree1_directed import fold_sources
from graphbc.analyses.betweenness.reductions.degree1_trees import peel_trees
from graphbc.analyses.betweenness.reductions.pipeline import Choice
from graphbc.analyses.betweenness.reductions.reduction import Reduction, Sums
from graphbc.analyses.betweenness.reductions.twins import merge_twins
from graphbc.analyses.common.checkpoint import digest
from graphbc.analyses.common.run import Run
from graphbc.formats.hdf5.checkpoint_file import PartialSums
from graphbc.graph.whole import arc_positions
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.simd import fixed_point
from graphbc.runtime.team import Team


class Plan(NamedTuple):
    """What every rank needs."""

    problem: Problem
    tasks: Tasks
    search: str
    tallied: tuple[int, int, int]  # the lengths of a tally's parts


class Planner:
    """On rank 0. Its slots number the reduced problem as it was before it was arranged, so that a
    checkpoint depends on neither the order of the vertices nor the batches."""

    def __init__(self, run: Run, weights: Weights, choice: Choice, edges: bool) -> None:
        graph = run.whole
        refuse_overflow(graph.origin, len(graph.vertex), graph.csr.weights.max(initial=0))
        self._run, self._choice, self._edges = run, choice, edges
        self.reductions: dict[str, Reduction] = {}
        with run.profile.phase("reduce" if choice.names else "prepare"):
            reduced = self._reduce(weights)
        self.digest = digest(Team(), 0, reduced.source * (reduced.out.degrees() > 0))
        self._folded = graph.directed and "trees" in self.reductions
        self._lengths = reduced.vertices, len(graph.csr.indices) * edges, reduced.vertices * self._folded
        self.slots = sum(self._lengths)
        self.problem = drop_detoured(run, arrange(run, reduced))
        self.tasks = self._make_tasks()
        self.applied = [*self.reductions, *["chains"] * bool(self.tasks.chains)]

    def _reduce(self, weights: Weights) -> Problem:
        run, names, csr, directed = self._run, self._choice.names, self._run.whole.csr, self._run.whole.directed
        if "trees" in names and not directed and (peeled := peel_trees(run.graph.on_root_alone(), weights)):
            csr, weights, self.reductions["trees"] = peeled
        problem = pose(run, csr, directed, weights)
        if "trees" in names and directed and (reduced := fold_sources(problem)):
            problem, self.reductions["trees"] = reduced
        if (
            "blocks" in names
            and self._blocks_fit()
            and (reduced := biconnected_blocks.split_blocks(run, problem, self._edges))
        ):
            problem, self.reductions["blocks"] = reduced
        if "twins" in names and (reduced := merge_twins(run, problem)):
            problem, self.reductions["twins"] = reduced
        return problem

    def _blocks_fit(self) -> bool:
        header = self._run.graph.header
        need = (
            3 * header.nbytes
            + biconnected_blocks.BYTES_PER_ARC * header.arcs
            + biconnected_blocks.BYTES_PER_VERTEX * header.vertices
        )
        if self._choice.insisted:
            self._run.require_memory(need, "splitting the graph into blocks")
        return bool(need <= self._run.memory)

    def _make_tasks(self) -> Tasks:
        return make_tasks(self.problem, with_chains="chains" in self._choice.names, insisted=self._choice.insisted)

    def plan(self, finished: Array) -> Plan:
        """The same tasks as ever, for the same bits, unless some are `finished` only in part."""
        done, of_source = finished[self.problem.slot], self.tasks.of_source
        if np.isin(of_source[(of_source >= 0) & ~done], of_source[done]).any():
            self.problem = dataclasses.replace(self.problem, source=self.problem.source * ~done)
            self.tasks = self._make_tasks()
        problem, tasks = self.problem, self.tasks
        tallied = problem.vertices, len(problem.out.indices) * self._edges, problem.vertices * self._folded
        return Plan(problem, tasks, choose_search(problem, tasks), tallied)

    def add(self, earlier: PartialSums, plan: Plan, finished_tasks: Array, sums: Array) -> PartialSums:
        """The `earlier` work, and that which was tallied since."""
        problem, (vertices, arcs, _) = plan.problem, self._lengths
        slots = [problem.slot.astype(np.int64)]
        if self._edges:
            ends = problem.origin[problem.out.tails()], problem.origin[problem.out.indices]
            slots.append(vertices + arc_positions(self._run.whole.csr, *ends))
        if self._folded:
            slots.append(vertices + arcs + slots[0])
        finished, total = earlier.finished.copy(), fixed_point.widen(earlier.sums)
        finished[problem.slot[np.append(finished_tasks, False)[plan.tasks.of_source]]] = True
        total[np.concatenate(slots)] += sums
        return PartialSums(finished, fixed_point.narrow(total))

    def restore(self, work: PartialSums) -> Sums:
        sums = Sums(*np.split(fixed_point.to_floats(work.sums), np.cumsum(self._lengths[:2])))
        for reduction in reversed(self.reductions.values()):
            reduction.restore(sums)
        return sums
