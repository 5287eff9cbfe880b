"""Scores within --epsilon from sampled shortest paths: a pilot, and then samples until the bound holds."""

import numpy as np

from graphbc.analyses.betweenness import scores
from graphbc.analyses.betweenness.estimators.path_sampling import PathSampler
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.analyses.betweenness.problem import Dependencies, Request
from graphbc.analyses.betweenness.verify import verify_paths
from graphbc.analyses.common.result import Betweenness
from graphbc.runs.run import Run
from graphbc.sweep.checkpointer import Checkpointer


def from_sampled_paths(
    run: Run, options: BetweennessOptions, checkpointer: Checkpointer, request: Request
) -> Betweenness | None:
    """Estimate the scores from sampled paths. Returns None if a pilot run shows that an exact run costs less."""
    assert options.epsilon and options.delta
    sampler = PathSampler(run, request.sources.flags, options.epsilon, options.delta)
    sampler.calibrate(sampler.count_hits(Checkpointer(run, {}, reports_progress=False))[0])
    stored = checkpointer.checkpoint and checkpointer.checkpoint.stored
    if not (stored.progress["unit"] == sampler.unit if stored else sampler.beats_exact):
        return None
    hits, samples = sampler.count_hits(checkpointer)
    figures = {"source_choice": "paths", "searches": samples, **sampler.parameters}
    figures |= scores.error_bound(run, options, samples)
    if run.verify:
        figures["verified"] = verify_paths(run, sampler, samples)
    by_vertex = sampler.estimate(hits, samples) + scores.ends_from_components(run, options, request)
    sums = Dependencies(by_vertex, np.empty(0), np.empty(0), parameters=sampler.parameters)
    datasets = scores.as_datasets(run, options, sums, 1.0, is_cut=True)
    datasets |= scores.uniform_errors(run, options, datasets, is_exact=False)
    return scores.as_result(run, options, checkpointer, sums, [datasets], figures, {"paths_per_second": samples})
