"""Applying the reductions in order, and undoing them in reverse.

The degree-2 reduction is not here: it removes searches and no vertices, so it is part of Brandes's batches.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graphbc.analyses.betweenness.problem import Problem, Scores, SearchInput
from graphbc.analyses.betweenness.reductions import biconnected_blocks
from graphbc.analyses.betweenness.reductions.degree1_directed import fold_sources
from graphbc.analyses.betweenness.reductions.degree1_trees import peel_trees
from graphbc.analyses.betweenness.reductions.detours import drop_detours
from graphbc.analyses.betweenness.reductions.reduction import Reduced, Reduction
from graphbc.analyses.betweenness.reductions.twins import merge_twins
from graphbc.analyses.common.run import Run
from graphbc.kernels.brandes.dependency import VertexWeights


@dataclass
class AppliedReductions:
    steps: list[Reduction]  # on the ranks that hold the problem
    removed: dict[str, dict[str, int]]  # by name, on all ranks

    def restore(self, scores: Scores) -> Scores:
        """The scores of the graph, from those of the reduced problem."""
        for step in reversed(self.steps):
            step.restore(scores)
        return scores


def reduce_graph(run: Run, asked: SearchInput) -> tuple[Problem, AppliedReductions]:
    """The smallest problem that the chosen reductions make of the run's graph. Collective."""
    with run.profile.phase("reduce" if asked.reductions.names else "prepare"):
        problem, applied = _unreduced(run, asked), AppliedReductions([], {})
        if not asked.reductions.names:
            return problem, applied
        if run.on_grid:
            return _reduce(run, problem, asked)
        with run.team.propagate_errors(), run.pooling_memory():
            if run.team.is_root:
                problem, applied = _reduce(run, problem, asked)
        applied.removed = run.team.bcast(applied.removed)
        return problem, applied


def _unreduced(run: Run, asked: SearchInput) -> Problem:
    graph, vertices = run.graph, len(run.graph.vertex)
    return Problem(
        arcs=graph.csr,
        directed=graph.header.directed,
        source=asked.sources.astype(np.float64),
        vertex_weights=VertexWeights(asked.targets.astype(np.float64), np.ones(vertices)),
        origin=np.arange(graph.first, graph.first + vertices, dtype=np.uint32),
        first=graph.first,
        scored_arcs=len(graph.csr.indices) if asked.edges else 0,
    )


def _reduce(run: Run, problem: Problem, asked: SearchInput) -> tuple[Problem, AppliedReductions]:
    applied = AppliedReductions([], {})
    for name, reduce in _STEPS.items():
        if name in asked.reductions.names and (reduced := reduce(run, problem, asked)):
            problem, step = reduced
            applied.steps.append(step)
            applied.removed[name] = step.removed
    return problem, applied


def _trees(run: Run, problem: Problem, _: SearchInput) -> Reduced:
    if problem.directed:
        return fold_sources(problem)
    return peel_trees(run.graph if run.on_grid else run.graph.on_root_alone(), problem)


def _blocks(run: Run, problem: Problem, asked: SearchInput) -> Reduced:
    memory = biconnected_blocks.memory_required(run.graph.header)
    if asked.reductions.forced:
        run.require_memory(memory, "splitting the graph into blocks")
    if memory > run.memory:
        return None
    return biconnected_blocks.split_blocks(run, problem, keep_bridges=asked.edges)


_STEPS: dict[str, Callable[[Run, Problem, SearchInput], Reduced]] = {
    "detours": lambda run, problem, asked: drop_detours(run, problem, asked.reductions.forced),
    "trees": _trees,
    "blocks": _blocks,
    "twins": lambda run, problem, asked: merge_twins(problem),
}
