"""Which estimator a run takes: all sources, a plain or balanced sample of them, or sampled paths."""

from graphbc.analyses.betweenness.engine import BetweennessEngine
from graphbc.analyses.betweenness.estimators.balanced import from_balanced_draws
from graphbc.analyses.betweenness.estimators.from_paths import from_sampled_paths
from graphbc.analyses.betweenness.estimators.from_sources import from_sources
from graphbc.analyses.betweenness.options import OF_TOP, BetweennessOptions
from graphbc.analyses.betweenness.problem import Request
from graphbc.analyses.common.result import Betweenness
from graphbc.errors import is_command_line, option
from graphbc.runs.run import Run
from graphbc.sweep.checkpointer import Checkpointer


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
    if options.is_balanced:
        if result := from_balanced_draws(engine, options, checkpointer, request):
            return result
        if options.within:
            _note_exact(run, option("within", f"{100 * options.within:g}%" if is_command_line() else options.within))
    elif options.epsilon:
        if not (may_sample_paths and _suits_sampled_paths(run, options, request)):
            needed = options.sources_within(options.epsilon, run.graph.header, request.sources.candidates)
            request = request._replace(sources=request.sources.sampled(run, needed))
        elif result := from_sampled_paths(run, options, checkpointer, request):
            return result
        if request.sources.kind == "all":
            _note_exact(run, option("epsilon", options.epsilon))
    elif request.sources.kind == "all":
        advice = option("within", "5%" if is_command_line() else 0.05)
        checkpointer.advice_if_long = f"{advice} would stop once the {OF_TOP} best scores are that certain"
    elif request.sources.kind == "sampled" and not options.estimator:
        run.note(
            f"{option('estimator', 'balanced')} is more accurate in the same time, and gives error bars", minor=True
        )
    return from_sources(engine, options, checkpointer, request)


def _note_exact(run: Run, asked: str) -> None:
    run.note(f"the scores are exact: on this graph that is quicker than an estimate with {asked}")


def _suits_sampled_paths(run: Run, options: BetweennessOptions, request: Request) -> bool:
    """Whether sampled paths can serve. They give only plain vertex scores, without weights or reductions."""
    is_plain = options.counts_all_pairs and not (request.edges or options.cutoffs.are_given or options.reductions)
    return is_plain and not run.graph.header.weighted and request.sources.candidates > 2
