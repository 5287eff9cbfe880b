"""The balanced estimator: sources that are spread over the graph, pairs that are credited to their far ends, and a
standard error for every score. --samples draws once. --within draws in rounds, until the best scores are certain.

Each round is an estimate of its own. They add to the same sums, each in proportion to its number of sources.
"""

from typing import Any, NamedTuple

import numpy as np

from graphbc.analyses.betweenness import endpoints, scores
from graphbc.analyses.betweenness.engine import BetweennessEngine
from graphbc.analyses.betweenness.estimators import precision
from graphbc.analyses.betweenness.estimators.population import Population
from graphbc.analyses.betweenness.estimators.precision import Precision
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.analyses.betweenness.problem import Dependencies, Request
from graphbc.analyses.betweenness.reductions.choice import ReductionChoice
from graphbc.analyses.betweenness.verify_draw import verify_draw
from graphbc.analyses.common.result import Betweenness
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.progress import Outlook
from graphbc.sweep.checkpointer import Checkpointer
from graphbc.sweep.driver import SourceSweep


class _Estimate(NamedTuple):
    sums: Dependencies
    standard_error: Array  # of the vertices' sums
    arcs_by_group: Array


def from_balanced_draws(
    engine: BetweennessEngine, options: BetweennessOptions, checkpointer: Checkpointer, request: Request
) -> Betweenness | None:
    """Returns None if the exact scores cost no more. Collective."""
    run, stored = engine.run, checkpointer.stored_plan
    if stored and "rounds" not in stored:  # an earlier run has turned to the exact scores
        return None
    request = request._replace(reductions=_reductions(engine, options))
    ends = scores.ends_from_components(run, options, request)  # first, because the population may take over the arcs
    population = Population(run, request, counts_all_pairs=options.counts_all_pairs)
    exact_searches = population.exact_searches
    count = options.samples or precision.next_round(0, 0, exact_searches)
    if not count or count >= exact_searches:
        return None
    rounds = Rounds(engine, options, checkpointer, request, population, ends)
    estimates = rounds.run(list(map(int, stored["rounds"])) if stored else [count])
    while options.within and (reached := _precision(engine, options, estimates)).error > options.within:
        done = sum(rounds.counts)
        needed = reached.sources_needed(done, options.within)
        if not (count := precision.next_round(done, needed, exact_searches)):
            checkpointer.start_over()
            return None
        checkpointer.outlook = Outlook(needed, f"the top {options.of_top:,} are within {reached.error:.1%}")
        estimates = rounds.run([*rounds.counts, count])

    done = sum(rounds.counts)
    figures: dict[str, Any] = {"source_choice": "sampled", "estimator": "balanced", "sources": done, "searches": done}
    if options.within:
        figures |= scores.precision_figures(options, reached)
    figures |= scores.search_figures(run, options, request, estimates[0].sums)
    if run.verify:
        figures["verified"] = verify_draw(engine, population, request, done)
    datasets = [
        scores.as_datasets(run, options, each.sums, 1.0, is_cut=False)
        | scores.standard_errors(run, options, each.standard_error, each.arcs_by_group, population.error_model(done))
        for each in estimates
    ]
    work = {"teps": float(run.graph.header.edges * done)}
    return scores.as_result(run, options, checkpointer, estimates[0].sums, datasets, figures, work)


class Rounds:
    """The sweep over one draw after another. Methods are collective."""

    def __init__(
        self,
        engine: BetweennessEngine,
        options: BetweennessOptions,
        checkpointer: Checkpointer,
        request: Request,
        population: Population,
        ends: Array | int,
    ) -> None:
        self._engine, self._options, self._checkpointer = engine, options, checkpointer
        self._request, self._population, run = request, population, engine.run
        self._ends = ends
        with run.profile.phase("prepare"):
            self._sweep = SourceSweep(run, population.slots, checkpointer)
        self.counts: list[int] = []

    def run(self, counts: list[int]) -> list[_Estimate]:
        """Finish the last of the rounds that have these `counts` of sources. The others must be done.

        Returns an estimate for each cutoff.
        """
        engine, population, run = self._engine, self._population, self._engine.run
        if self.counts:
            self._sweep.begin_again()
        self.counts, engine.removed = counts, {}
        cutoffs, plan = self._request.cutoffs, {"reductions": list(population.reductions.removed), "rounds": counts}
        with run.profile.phase("prepare"):
            problem = population.draw(counts[-1], f"round {len(counts)}", counts[-1] / counts[0])
        for layers, finished in self._sweep.passes():
            with population.searched():
                with run.profile.phase("prepare"):
                    asked = self._request._replace(cutoffs=cutoffs[layers.start : layers.stop])
                    engine.prepare(problem.for_pass(problem.source, is_only=len(cutoffs) == 1), asked, finished)
                self._sweep.run(engine, plan)
                engine.finish(self._sweep.done)
        del problem
        found = self._sweep.outputs(may_go_on=bool(self._options.within))
        with run.profile.phase("combine"):
            return [self._estimate(*population.for_graph(found, layer)) for layer in range(len(cutoffs))]

    def _estimate(self, by_vertex: Array, by_arc: Array) -> _Estimate:
        run, reductions = self._engine.run, self._population.reductions
        for by_group in by_vertex, by_arc:
            by_group *= self.counts[0] / sum(self.counts)
        if self._options.ends_need_flows(run.graph.header.directed):
            for vertices, arcs in zip(by_vertex, by_arc, strict=True):
                vertices += np.maximum(endpoints.from_flows(run.graph, vertices, arcs), 0)
        totals = by_vertex.sum(axis=0) + self._ends, by_arc.sum(axis=0), np.empty(0)
        sums = Dependencies(*totals, sum(self.counts), reductions.removed, self._engine.parameters)
        model = self._population.error_model(sum(self.counts))
        errors = run.in_pieces(lambda part: model.standard_error(by_vertex[:, part]), by_vertex.shape[1])
        return _Estimate(
            reductions.restore(sums),
            np.concatenate([by_vertex[0, :0], *errors]),
            by_arc,
        )


def _reductions(engine: BetweennessEngine, options: BetweennessOptions) -> ReductionChoice:
    """Only what every layout can do, so that all draw from the same sources."""
    directed = engine.run.graph.header.directed
    may_peel = "trees" not in options.check_reductions(directed=directed, only_trees=engine.reduces_only_trees)
    is_wanted = options.reductions is None or "trees" in options.reductions
    return ReductionChoice(["trees"] if may_peel and is_wanted and not directed else [], forced=True)


def _precision(engine: BetweennessEngine, options: BetweennessOptions, estimates: list[_Estimate]) -> Precision:
    """That of the cutoff whose best scores are the least certain."""
    assert options.of_top
    return max(
        Precision.of(engine.run.team, each.sums.vertex, each.standard_error, options.of_top) for each in estimates
    )
