"""Which estimator a run takes: all sources, a sample of them, or sampled paths."""

from graphbc.analyses.betweenness.engine import BetweennessEngine
from graphbc.analyses.betweenness.estimators.from_paths import from_sampled_paths
from graphbc.analyses.betweenness.estimators.from_sources import from_sources
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.analyses.betweenness.problem import Request
from graphbc.analyses.common.result import Betweenness
from graphbc.errors import option
from graphbc.runs.run import Run
from graphbc.sweep.checkpointer import Checkpointer

_SUGGESTED_EPSILON = 0.01


def estimate(
    options: BetweennessOptions,
    checkpointer: Checkpointer,
    engine: BetweennessEngine,
    *,
    may_sample_paths: bool = False,
) -> Betweenness:
    """The `engine` searches from sources, unless sampled paths meet --epsilon sooner. Collective."""
    run = engine.run
    with run.profile.phase("prepare"):
        request = options.request(run)
    options.check_reductions(directed=run.graph.header.directed, only_trees=engine.reduces_only_trees)
    if checkpointer.checkpoint:
        checkpointer.checkpoint.expect(options.identity(run, request))
    samples_paths = may_sample_paths and _suits_sampled_paths(run, options, request)
    if options.epsilon:
        if not samples_paths:
            needed = options.sources_within(options.epsilon, run.graph.header, request.sources.candidates)
            request = request._replace(sources=request.sources.sampled(run, needed))
        elif result := from_sampled_paths(run, options, checkpointer, request):
            return result
        if request.sources.kind == "all":
            run.note(
                "the scores are exact: on this graph that is quicker than an estimate within "
                + option("epsilon", options.epsilon)
            )
    elif request.sources.kind == "all":
        checkpointer.advice_if_long = _suggest_epsilon(run, options, request.sources.count, samples_paths)
    return from_sources(engine, options, checkpointer, request)


def _suits_sampled_paths(run: Run, options: BetweennessOptions, request: Request) -> bool:
    """Whether sampled paths can serve. They give only plain vertex scores, without weights or reductions."""
    is_plain = not (request.edges or options.cutoff or options.targets is not None or options.reductions)
    return is_plain and not run.graph.header.weighted and request.sources.candidates > 2


def _suggest_epsilon(run: Run, options: BetweennessOptions, sources: int, samples_paths: bool) -> str:
    advice = ("brandes " if run.command == "mfbc" else "") + option("epsilon", _SUGGESTED_EPSILON)
    if samples_paths:
        cost = "from some thousands of sampled paths, each far cheaper than a source"
    else:
        needed = options.sources_within(_SUGGESTED_EPSILON, run.graph.header, sources)
        cost = f"from {min(needed, sources):,} of the {sources:,} sources"
    return f"{advice} would give every normalised score within {_SUGGESTED_EPSILON}, {cost}"
