"""An engine for betweenness, and the one pipeline around it: reduce the graph, sweep, and restore the scores."""

from abc import abstractmethod

import numpy as np

from graphbc.analyses.betweenness.problem import Dependencies, Problem, Request
from graphbc.analyses.betweenness.reductions.pipeline import reduce_graph
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.simd import fixed_point
from graphbc.sweep.checkpoint import digest
from graphbc.sweep.checkpointer import Checkpointer
from graphbc.sweep.driver import SourceSweep
from graphbc.sweep.engine import Engine
from graphbc.sweep.outputs import Output
from graphbc.sweep.slots import Slots


class BetweennessEngine(Engine):
    """An engine that adds up Brandes's dependencies. Its methods are collective."""

    reduces_only_trees = False  # as one does that never has the whole graph in one place
    removed: dict[str, dict[str, int]]  # by the reductions that happen inside its searches

    @abstractmethod
    def prepare(self, problem: Problem, request: Request, finished: Array) -> None:
        """Batch the sources that are not `finished`. The engine may take over the problem's arcs."""

    def finish(self, done: int) -> int:
        """Returns the number of searches that the `done` sources took."""
        return done


def score_sums(outputs: dict[str, Array]) -> ScoreSums:
    """A worker's outputs, as the kernels take them."""
    return ScoreSums(*(outputs[name][0] if name in outputs else fixed_point.zeros(0) for name in ScoreSums._fields))


def sum_dependencies(engine: BetweennessEngine, request: Request, checkpointer: Checkpointer) -> Dependencies:
    """Brandes's sum of dependencies over the sources of the `request`. Collective."""
    run, engine.removed = engine.run, {}
    problem, reductions = reduce_graph(run, request, Problem.unreduced(run, request))
    with run.profile.phase("prepare"):
        needs_reach = run.team.bcast(problem.needs_reach)
        outputs = [Output("vertex"), *[Output("arc", "arc")] * request.edges, *[Output("reach")] * needs_reach]
        work = digest(run.team, run.graph.first, problem.searched_sources())
        slots = Slots(run.team, outputs, {"vertex": problem.vertices, "arc": len(run.graph.csr.indices)}, work)
        sweep = SourceSweep(slots, checkpointer)
        engine.prepare(problem, request, sweep.finished)
    del problem

    names = reductions.removed | engine.removed
    removed = {name: reductions.removed.get(name, {}) | engine.removed.get(name, {}) for name in names}
    found = sweep.run(engine, {"reductions": list(removed)})
    with run.profile.phase("combine"):
        vertex, arc, reach = (found[name][0] if name in found else np.empty(0) for name in ScoreSums._fields)
        return reductions.restore(
            Dependencies(vertex, arc, reach, engine.finish(sweep.done), removed, engine.parameters)
        )
