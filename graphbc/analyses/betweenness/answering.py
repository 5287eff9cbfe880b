"""From a question and a loaded graph to a result, by whichever engine."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from graphbc.analyses.betweenness.adaptive import PathSampler
from graphbc.analyses.betweenness.engine import Answer, Request
from graphbc.analyses.betweenness.keeper import Keeper
from graphbc.analyses.betweenness.problem import Weights
from graphbc.analyses.betweenness.question import Ends, Question, draw_sources
from graphbc.analyses.betweenness.reductions import choice
from graphbc.analyses.betweenness.verify import verify, verify_paths
from graphbc.analyses.result import Betweenness
from graphbc.analyses.run import Run
from graphbc.runtime.team import agreed

Engine = Callable[[Run, Request, Keeper], Answer]

_SUGGESTED_EPSILON = 0.01


def answer(run: Run, question: Question, keeper: Keeper, engine: Engine, *, partitioned: bool) -> Betweenness:
    header = run.graph.header
    with run.profile.phase("prepare"):
        ends = question.choose_ends(run)
    invalid = question.refuse_reductions(directed=header.directed, partitioned=partitioned)
    if keeper.checkpoint:
        keeper.checkpoint.expect(question.identity(run, ends))
    samples_paths = _can_sample_paths(run, question, ends) and not partitioned
    if question.epsilon and samples_paths:
        sampler = PathSampler(run, ends.sources, question.epsilon, question.delta or 0)
        if sampler.beats_exact:
            return _from_paths(run, question, keeper, sampler)
        del sampler
    elif question.epsilon:
        draw_sources(run, ends, question.sources_within(question.epsilon, header, ends.candidates))
    if question.epsilon and ends.kind == "all":
        run.note(f"exact scores cost less here than a sample within --epsilon {question.epsilon:g}, so they are exact")
    elif ends.kind == "all":
        keeper.shortcut = _shortcut(run, question, ends, samples_paths)
    weights = Weights(ends.sources.astype(np.float64), ends.targets.astype(np.float64))
    request = Request(weights, _reductions(question, keeper, ends, invalid), question.edges, question.longest_path)
    return _from_sources(run, question, keeper, ends, request, engine)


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


def _reductions(question: Question, keeper: Keeper, ends: Ends, invalid: dict[str, str]) -> choice.Choice:
    planned = keeper.planned_reductions
    if planned is None or not keeper.checkpoint:
        return choice.choose(question.reductions, invalid, ends.count, ends.candidates)
    for name in planned:
        if name in invalid and name != "chains":  # which changes how sums are found, and not what they are
            cause = f"was planned with --reduce {name}, which does not hold {invalid[name]}. Resume with --grid 1x1"
            raise agreed(keeper.checkpoint.refusal(cause))
    return choice.Choice([name for name in planned if name not in invalid], insisted=True)


def _from_sources(
    run: Run, question: Question, keeper: Keeper, ends: Ends, request: Request, engine: Engine
) -> Betweenness:
    found = engine(run, request, keeper)
    figures = {"source_choice": ends.kind, "sources": ends.count, "searches": found.searches}
    if question.epsilon:
        figures |= _bound(run, question, ends.count) if ends.kind == "sampled" else {"error_bound": 0.0}
    if question.targets is not None:
        (figures["targets"],) = run.team.total(np.count_nonzero(ends.targets))
    if question.cutoff is not None:
        figures["cutoff"] = question.cutoff
    figures |= {name: found.parameters[name] for name in ("variant", "batch_size") if name in found.parameters}
    figures["reductions"] = run.profile.details["reductions"] = found.removed
    if run.verify:
        details = dict(run.profile.details)
        figures["verified"] = verify(run, request, found, functools.partial(_again, run, engine))
        run.profile.details = details
    return _result(run, question, keeper, found, ends.scale, figures, {"teps": run.graph.header.edges * ends.count})


def _again(run: Run, engine: Engine, request: Request) -> Answer:
    return engine(run, request, Keeper(run, {}))


def _from_paths(run: Run, question: Question, keeper: Keeper, sampler: PathSampler) -> Betweenness:
    found = sampler.estimate(keeper)
    figures = {"source_choice": "paths", "searches": found.searches, **_bound(run, question, found.searches)}
    if run.verify:
        figures["verified"] = verify_paths(run, sampler, found.searches)
    return _result(run, question, keeper, found, 1.0, figures, {"paths_per_second": found.searches})


def _bound(run: Run, question: Question, samples: int) -> dict[str, Any]:
    """`error_bound` is in the units of the vertices' scores."""
    header, epsilon = run.graph.header, question.epsilon or 0
    error = epsilon * (header.vertices - 1) * (header.vertices - 2) / question.divisor(header, 1)
    return {"samples": samples, "epsilon": epsilon, "delta": question.delta, "error_bound": error}


def _result(
    run: Run,
    question: Question,
    keeper: Keeper,
    found: Answer,
    scale: float,
    figures: dict[str, Any],
    rates: dict[str, float],
) -> Betweenness:
    with run.profile.phase("combine"):
        datasets = question.datasets(run, found, scale)
    parameters = {**question.parameters(), "reductions": list(found.removed), **keeper.parameters, **found.parameters}
    result = run.result(Betweenness, datasets, parameters, {**figures, **keeper.figures}, rates)
    result._once_safe = keeper.checkpoint.remover() if keeper.checkpoint else None
    return result
