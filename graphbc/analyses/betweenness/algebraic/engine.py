"""MFBC and the 2D algorithm as an engine."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from graphbc.analyses.betweenness.algebraic.brandes_2d import LevelPasses
from graphbc.analyses.betweenness.algebraic.mfbc import MaximalFrontiers
from graphbc.analyses.betweenness.engine import BetweennessEngine, score_sums
from graphbc.analyses.betweenness.problem import Problem, Request
from graphbc.graph.distributed.slabs import NO_ROWS
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights
from graphbc.kernels.common.arrays import Array
from graphbc.search.products import Lockstep
from graphbc.sweep.block_engine import BlockEngine
from graphbc.sweep.engine import Worker
from graphbc.sweep.outputs import Per


class AlgebraicEngine(BlockEngine, BetweennessEngine):
    """With weights it runs MFBC's products, and without them those of the 2D algorithm."""

    reduces_only_trees = True
    always_multpaths = False  # whether it runs MFBC's even without weights

    def prepare(self, problem: Problem, request: Request, finished: Array) -> None:
        graph, self.cutoff = dataclasses.replace(self.run.graph, csr=problem.arcs), request.cutoff
        if self.always_multpaths and not graph.header.weighted:
            graph.header = graph.header._replace(weighted=True)
            graph.csr = graph.csr._replace(weights=np.ones(len(graph.csr.indices)))
        source, problem.arcs = np.where(finished, 0.0, problem.searched_sources()), NO_ROWS
        self.lay_out(graph, source, scores_arcs=request.edges, consume=problem.owns_arcs)
        self._arc_slots = self._find_arc_slots() if request.edges else np.empty(0, np.int64)
        self.rows["arc"] = len(self._arc_slots)
        self.weights = VertexWeights(
            self.for_own(problem.vertex_weights.target), np.ones(self.block.own), problem.vertex_weights.shift
        )
        self.make_batches(self.choose_batch_size(), problem.group)
        if self.has_variant:
            layout = self.run.layout.decomposition
            self.parameters |= {"variant": layout.variant, "parts": layout.parts, "adapt": layout.adapts}
            self.parameters["method"] = "multpaths" if self.weighted else "levels"

    def choose_batch_size(self) -> int:
        return self.batching.batch_size

    def _find_arc_slots(self) -> Array:
        """Levels score the arcs by their tails, and tight arcs by their heads."""
        block, graph = self.block, self.run.graph
        arcs = block.into if self.weighted else block.out
        ends = block.positions.astype(np.uint32)
        tails, heads = (ends[side] for side in (arcs.tails(), arcs.indices))
        return graph.find_arcs(*((heads, tails) if self.weighted else (tails, heads)))

    def worker(self, outputs: dict[str, Array], is_interrupted: Callable[[], bool]) -> Worker:
        return self.worker_on_cpu(score_sums(outputs), self.new_lockstep(is_interrupted))

    def worker_on_cpu(self, sums: ScoreSums, lockstep: Lockstep) -> Worker:
        @functools.cache
        def search() -> LevelPasses | MaximalFrontiers:
            """Make the search on first use, so that the thread which runs it allocates its memory."""
            if self.weighted:
                return MaximalFrontiers(lockstep, self.weights, self.length_unit, self.cutoff, self.wave, sums)
            return LevelPasses(lockstep, self.weights, self.cutoff, self.wave, self.batching.layout.lanes, sums)

        return lambda batch: search().run(self.sources_of(batch))

    def slots_of_rows(self, per: Per) -> Array:
        return self._arc_slots if per == "arc" else super().slots_of_rows(per)

    def finish(self, done: int) -> int:
        self.record_frontiers()
        return done
