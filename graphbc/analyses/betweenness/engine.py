"""An engine for betweenness, and the one pipeline around it: reduce the graph, sweep, and restore the scores."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from graphbc.analyses.betweenness.pair_weights import Band, bands_of
from graphbc.analyses.betweenness.problem import Dependencies, Problem, Request
from graphbc.analyses.betweenness.reductions.pipeline import reduce_graph
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.simd import fixed_point
from graphbc.runs.digests import digest
from graphbc.runs.run import Run
from graphbc.sweep.checkpointer import Checkpointer
from graphbc.sweep.driver import SourceSweep
from graphbc.sweep.engine import Engine
from graphbc.sweep.outputs import Output
from graphbc.sweep.slots import Slots


class BetweennessEngine(Engine):
    """An engine that adds up Brandes's dependencies. Its methods are collective."""

    reduces_only_trees = False  # as one does that never has the whole graph in one place
    takes_reductions = True
    removed: dict[str, dict[str, int]]  # by the reductions that happen inside its searches

    @abstractmethod
    def prepare(self, problem: Problem, request: Request, finished: Array) -> None:
        """Batch the sources that are not `finished`. The engine may take over the problem's arcs.

        Its `layers` say how many of the request's cutoffs it will serve, from the longest on.
        """

    def quickest_for(self, request: Request) -> "BetweennessEngine":
        """This engine, or one that saves the reductions and the preparing."""
        return self

    def sum_at_once(self, request: Request) -> list[Dependencies] | None:
        """What a sweep would give, from this thread and without a pause. None if it takes a sweep. Not collective."""
        return None

    def finish(self, done: int) -> int:
        """Returns the number of searches that the `done` sources took."""
        return done


class Layer(NamedTuple):
    """A cutoff, and a worker's sums for it. A list of them begins with the longest."""

    cutoff: float
    sums: ScoreSums


def score_sums(outputs: dict[str, Array], layer: int = 0) -> ScoreSums:
    """A layer of a worker's outputs, as the kernels take it."""
    return ScoreSums(
        *(outputs[name][layer, 0] if name in outputs else fixed_point.zeros(0) for name in ScoreSums._fields)
    )


def sum_dependencies(engine: BetweennessEngine, request: Request, checkpointer: Checkpointer) -> list[Dependencies]:
    """Brandes's sum of dependencies over the sources of the `request`, for each of its cutoffs. Collective.

    The sweep has a layer for each band of sources and each cutoff.
    """
    run, cutoffs = engine.run, len(request.cutoffs)
    if run.team.is_single and not checkpointer.may_pause and (at_once := engine.sum_at_once(request)):
        return at_once
    problem, reductions = reduce_graph(run, request, Problem.unreduced(run, request))
    with run.profile.phase("prepare"):
        bands = bands_of(run.team, problem.source, problem.vertex_weights.target) if request.has_weights else [Band()]
        sweep = SourceSweep(run, _slots(run, problem, request, len(bands) * cutoffs), checkpointer)
    removed, searches, parameters = dict(reductions.removed), 0, dict[str, Any]()
    for layers, finished in sweep.passes():
        band, first = divmod(layers.start, cutoffs)
        with run.profile.phase("prepare"):
            engine.removed, asked = {}, request._replace(cutoffs=request.cutoffs[first:][: len(layers)])
            is_only = len(bands) * cutoffs == 1
            engine.prepare(problem.for_pass(bands[band].weights(problem.source), is_only=is_only), asked, finished)
        removed |= {name: removed.get(name, {}) | counts for name, counts in engine.removed.items()}
        done_before = sweep.done * bool(layers.start)
        sweep.run(engine, {"reductions": list(removed)})
        searches, parameters = searches + engine.finish(sweep.done - done_before), parameters or engine.parameters
    del problem

    found = {name: _over_bands(by_layer[:, 0], bands) for name, by_layer in sweep.outputs().items()}
    by_cutoff = zip(*(found.get(name, np.empty((cutoffs, 0))) for name in ScoreSums._fields), strict=True)
    with run.profile.phase("combine"):
        return [
            reductions.restore(Dependencies(vertex, arc, reach, searches, removed, parameters))
            for vertex, arc, reach in by_cutoff
        ]


def _slots(run: Run, problem: Problem, request: Request, layers: int) -> Slots:
    needs_reach = run.team.bcast(problem.needs_reach)
    outputs = [Output("vertex"), *[Output("arc", "arc")] * request.edges, *[Output("reach")] * needs_reach]
    work = digest(run.team, run.graph.first, problem.searched_sources())
    return Slots(
        run.team, outputs, {"vertex": problem.vertices, "arc": len(run.graph.csr.indices)}, work, layers=layers
    )


def _over_bands(by_layer: Array, bands: list[Band]) -> Array:
    """The sums by cutoff, without the bands' scales. `by_layer` is overwritten."""
    total, *others = np.split(by_layer, len(bands))
    total /= bands[0].scale
    for sums, band in zip(others, bands[1:], strict=True):
        total += sums / band.scale
    return total
