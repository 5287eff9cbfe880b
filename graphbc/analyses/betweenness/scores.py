"""From a question and a loaded graph to a result, by whichever engine."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from graphbc.analyses.betweenness.approximate.path_sampling import PathSampler
from graphbc.analyses.betweenness.brandes.reorder import Weights
from graphbc.analyses.betweenness.engine import Answer, Request
from graphbc.analyses.betweenness.options import Ends, Question, draw_sources
from graphbc.analyses.betweenness.reductions import pipeline
from graphbc.analyses.betweenness.verify import verify, verify_paths
from graphbc.analyses.common.checkpointer import Checkpointer
from graphbc.analyses.common.result import Betweenness
from graphbc.analyses.common.run import Run
from graphbc.runtime.team import on_all_ranks

Engine = Callable[[Run, Request, Checkpointer], Answer]

_SUGGESTED_EPSILON = 0.01


def answer(
    run: Run, question: Question, checkpointer: Checkpointer, engine: Engine, *, partitioned: bool
) -> Betweenness:
    header = run.graph.header
    with run.profile.phase("prepare"):
        ends = question.choose_ends(run)
    invalid = question.refuse_reductions(directed=header.directed, partitioned=partitioned)
    if checkpointer.checkpoint:
        checkpointer.checkpoint.expect(question.identity(run, ends))
    samples_paths = _can_sample_paths(run, question, ends) and not partitioned
    if question.epsilon and samples_paths:
        sampler = PathSampler(run, ends.sources, question.epsilon, question.delta or 0)
        if sampler.beats_exact:
            return _from_paths(run, question, checkpointer, sampler)
        del sampler
    elif question.epsilon:
        draw_sources(run, ends, question.sources_within(question.epsilon, header, ends.candidates))
    if question.epsilon and ends.kind == "all":
        run.note(f"exact scores cost less here than a sample within --epsilon {question.epsilon:g}, so they are exact")
    elif ends.kind == "all":
        checkpointer.shortcut = _shortcut(run, question, ends, samples_paths)
    weights = Weights(ends.sources.astype(np.float64), ends.targets.astype(np.float64))
    request = Request(
        weights, _reductions(question, checkpointer, ends, invalid), question.edges, question.longest_path
    )
    return _from_sources(run, question, checkpointer, ends, request, engine)


def _can_sample_paths(run: Run, question: Question, ends: Ends) -> bool:
    """The other questions, and reductions asked for by name, take a sample of sources."""
    plain = not (question.needs_whole_graph or question.targets is not None or question.reductions)
    return plain and not run.graph.header.weighted and ends.candidates > 2


def _shortcut(run: Run, question: Question, ends: Ends, samples_paths: bool) -> str:
    option = f"{'brandes ' * (run.command == 'mfbc')}--epsilon {_SUGGESTED_EPSILON}"
    sources = question.sources_within(_SUGGESTED_EPSILON, run.graph.header, ends.candidates)
    cost = (
        "from some thousands of sampled paths, each far cheaper than a source"
        if samples_paths
        else f"from {min(sources, ends.count):,} of the {ends.count:,} sources"
    )
    return f"{option} would give every normalised score within {_SUGGESTED_EPSILON}, {cost}"


def _reductions(question: Question, checkpointer: Checkpointer, ends: Ends, invalid: dict[str, str]) -> pipeline.Choice:
    planned = checkpointer.planned_reductions
    if planned is None or not checkpointer.checkpoint:
        return pipeline.choose(question.reductions, invalid, ends.count, ends.candidates)
    for name in planned:
        if name in invalid and name != "chains":  # which changes how sums are found, and not what they are
            cause = f"was planned with --reduce {name}, which does not hold {invalid[name]}. Resume with --grid 1x1"
            raise on_all_ranks(checkpointer.checkpoint.refusal(cause))
    return pipeline.Choice([name for name in planned if name not in invalid], insisted=True)


def _from_sources(
    run: Run, question: Question, checkpointer: Checkpointer, ends: Ends, request: Request, engine: Engine
) -> Betweenness:
    found = engine(run, request, checkpointer)
    figures = {"source_choice": ends.kind, "sources": ends.count, "searches": found.searches}
    if question.epsilon:
        figures |= _bound(run, question, ends.count) if ends.kind == "sampled" else {"error_bound": 0.0}
    if question.targets is not None:
        (figures["targets"],) = run.team.allreduce_sum(np.count_nonzero(ends.targets))
    if question.cutoff is not None:
        figures["cutoff"] = question.cutoff
    figures |= {name: found.parameters[name] for name in ("variant", "batch_size") if name in found.parameters}
    figures["reductions"] = run.profile.details["reductions"] = found.removed
    if run.verify:
        details = dict(run.profile.details)
        figures["verified"] = verify(run, request, found, functools.partial(_again, run, engine))
        run.profile.details = details
    return _result(
        run, question, checkpointer, found, ends.scale, figures, {"teps": run.graph.header.edges * ends.count}
    )


def _again(run: Run, engine: Engine, request: Request) -> Answer:
    return engine(run, request, Checkpointer(run, {}))


def _from_paths(run: Run, question: Question, checkpointer: Checkpointer, sampler: PathSampler) -> Betweenness:
    found = sampler.estimate(checkpointer)
    figures = {"source_choice": "paths", "searches": found.searches, **_bound(run, question, found.searches)}
    if run.verify:
        figures["verified"] = verify_paths(run, sampler, found.searches)
    return _result(run, question, checkpointer, found, 1.0, figures, {"paths_per_second": found.searches})


def _bound(run: Run, question: Question, samples: int) -> dict[str, Any]:
    """`error_bound` is in the units of the vertices' scores."""
    header, epsilon = run.graph.header, question.epsilon or 0
    error = epsilon * (header.vertices - 1) * (header.vertices - 2) / question.divisor(header, 1)
    return {"samples": samples, "epsilon": epsilon, "delta": question.delta, "error_bound": error}


def _result(
    run: Run,
    question: Question,
    checkpointer: Checkpointer,
    found: Answer,
    scale: float,
    figures: dict[str, Any],
    rates: dict[str, float],
) -> Betweenness:
    with run.profile.phase("combine"):
        datasets = question.datasets(run, found, scale)
    parameters = {
        **question.parameters(),
        "reductions": list(found.removed),
        **checkpointer.parameters,
        **found.parameters,
    }
    result = run.result(Betweenness, datasets, parameters, {**figures, **checkpointer.figures}, rates)
    result._once_safe = checkpointer.checkpoint.remover() if checkpointer.checkpoint else None
    return result
