"""Scores from searches from sources. All of them give the exact scores, and a random sample an unbiased estimate."""

import numpy as np

from graphbc.analyses.betweenness import endpoints, scores
from graphbc.analyses.betweenness.engine import BetweennessEngine, sum_dependencies
from graphbc.analyses.betweenness.estimators.precision import Precision
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.analyses.betweenness.problem import Dependencies, Request
from graphbc.analyses.betweenness.reductions.choice import ReductionChoice, choose_reductions
from graphbc.analyses.betweenness.verify import verify_scores
from graphbc.analyses.common.result import Betweenness
from graphbc.errors import option
from graphbc.kernels.common.arrays import Array
from graphbc.runs.run import Run
from graphbc.runtime.mpi.team import on_all_ranks
from graphbc.sweep.checkpointer import Checkpointer


def from_sources(
    engine: BetweennessEngine, options: BetweennessOptions, checkpointer: Checkpointer, request: Request
) -> Betweenness:
    run, sources, is_sample = engine.run, request.sources, request.sources.kind == "sampled"
    if options.reductions is None and not checkpointer.planned_reductions:
        engine = engine.quickest_for(request)
    if engine.takes_reductions:
        request = request._replace(reductions=_reductions(engine, options, checkpointer, request))
    ends = scores.ends_from_components(run, options, request)  # first, because the engine may take over the arcs
    by_cutoff = sum_dependencies(engine, request, checkpointer)
    for sums in by_cutoff:
        sums.vertex += (
            _ends_from_flows(run, request, sums) if options.ends_need_flows(run.graph.header.directed) else ends
        )
    sums = by_cutoff[0]
    figures = {"source_choice": sources.kind, "sources": sources.count, "searches": sums.searches}
    if options.epsilon:
        figures |= scores.error_bound(run, options, sources.count) if is_sample else {"error_bound": 0.0}
    if options.of_top:
        exact = Precision.of(run.team, sums.vertex, np.zeros_like(sums.vertex), options.of_top)
        figures |= scores.precision_figures(options, exact._replace(error=0.0))
    figures |= scores.search_figures(run, options, request, sums)
    scale = sources.drawn_from / sources.count if is_sample else 1.0
    datasets = [scores.as_datasets(run, options, each, scale, is_cut=is_sample) for each in by_cutoff]
    datasets = [each | scores.uniform_errors(run, options, each, is_exact=not is_sample) for each in datasets]
    if run.verify:
        for cutoff, each in zip(request.cutoffs[::-1], datasets[::-1], strict=True):
            figures["verified"] = verify_scores(engine, request._replace(cutoffs=(cutoff,)), each, options)
    work = {"teps": float(run.graph.header.edges * sources.count)}
    return scores.as_result(run, options, checkpointer, sums, datasets, figures, work)


def _ends_from_flows(run: Run, request: Request, sums: Dependencies) -> Array:
    with run.profile.phase("combine"):
        ends = endpoints.from_flows(run.graph, sums.vertex, sums.arc)
        return np.maximum(ends, 0) if request.has_weights else np.round(ends)


def _reductions(
    engine: BetweennessEngine, options: BetweennessOptions, checkpointer: Checkpointer, request: Request
) -> ReductionChoice:
    """A resumed run must apply those of its checkpoint, because the sums there are the reduced problem's."""
    directed, planned = engine.run.graph.header.directed, checkpointer.planned_reductions
    invalid = options.check_reductions(directed=directed, only_trees=engine.reduces_only_trees)
    if planned is None or not checkpointer.checkpoint:
        chosen = choose_reductions(options.reductions, invalid, request.sources, engine.run.graph)
    else:
        for name in planned:
            if name in invalid and name != "chains":  # chains change how the sums are found, and not what they are
                cause = f"was made with {option('reduce', name)}, which cannot be used {invalid[name]}"
                cause += f". Resume with {option('grid', '1x1')}"
                raise on_all_ranks(checkpointer.checkpoint.refusal(cause))
        chosen = ReductionChoice([name for name in planned if name not in invalid], forced=True)
    if not (engine.reduces_only_trees and directed):
        return chosen
    if chosen.names and chosen.forced:
        engine.run.note(
            f"{option('reduce', 'trees')} saves little here: in a directed graph, mfbc and grids skip only the "
            "vertices with no arc out"
        )
    return chosen._replace(names=[])
