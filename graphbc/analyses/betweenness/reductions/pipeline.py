"""Applying the reductions in order, and undoing them in reverse.

The degree-2 reduction is not here: it removes searches and no vertices, so it is part of Brandes's batches.
"""

from collections.abc import Callable
from dataclasses import dataclass

from graphbc.analyses.betweenness.problem import Dependencies, Problem, Request
from graphbc.analyses.betweenness.reductions import biconnected_blocks
from graphbc.analyses.betweenness.reductions.degree1_directed import fold_sources
from graphbc.analyses.betweenness.reductions.degree1_trees import peel_trees
from graphbc.analyses.betweenness.reductions.detours import drop_detours
from graphbc.analyses.betweenness.reductions.reduction import Reduced, Reduction
from graphbc.analyses.betweenness.reductions.twins import merge_twins
from graphbc.runs.run import Run


@dataclass
class AppliedReductions:
    steps: list[Reduction]  # on the ranks that hold the problem
    removed: dict[str, dict[str, int]]  # by name, on all ranks

    def restore(self, scores: Dependencies) -> Dependencies:
        """The scores of the graph, from those of the reduced problem."""
        for step in reversed(self.steps):
            step.restore(scores)
        return scores


def reduce_graph(run: Run, request: Request, problem: Problem) -> tuple[Problem, AppliedReductions]:
    """The smallest problem that the chosen reductions make of one with the graph's vertices. Collective."""
    with run.profile.phase("reduce" if request.reductions.names else "prepare"):
        applied = AppliedReductions([], {})
        if not request.reductions.names:
            return problem, applied
        if run.on_grid:
            return _reduce(run, problem, request)
        with run.team.propagate_errors(), run.pooling_node():
            if run.team.is_root:
                problem, applied = _reduce(run, problem, request)
        applied.removed = run.team.bcast(applied.removed)
        return problem, applied


def _reduce(run: Run, problem: Problem, request: Request) -> tuple[Problem, AppliedReductions]:
    applied = AppliedReductions([], {})
    for name, reduce in _STEPS.items():
        if name in request.reductions.names and (reduced := reduce(run, problem, request)):
            problem, step = reduced
            applied.steps.append(step)
            applied.removed[name] = step.removed
    return problem, applied


def _trees(run: Run, problem: Problem, request: Request) -> Reduced:
    if problem.directed:
        return fold_sources(problem, counts_pairs=not request.has_weights)
    return peel_trees(run, run.graph if run.on_grid else run.graph.on_root_alone(), problem, edges=request.edges)


def _blocks(run: Run, problem: Problem, request: Request) -> Reduced:
    memory = biconnected_blocks.memory_required(run.graph.header)
    if request.reductions.forced:
        run.require_memory(memory, "splitting the graph into blocks")
    if memory > run.memory:
        return None
    return biconnected_blocks.split_blocks(run, problem, keep_bridges=request.edges)


_STEPS: dict[str, Callable[[Run, Problem, Request], Reduced]] = {
    "detours": lambda run, problem, request: drop_detours(run, problem, request.reductions.forced),
    "trees": _trees,
    "blocks": _blocks,
    "twins": lambda run, problem, request: merge_twins(run, problem),
}
