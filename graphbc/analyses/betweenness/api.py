"""The two functions that compute betweenness."""

from collections.abc import Callable
from typing import Unpack

from graphbc.analyses.betweenness import partitioned, replicated
from graphbc.analyses.betweenness.partitioned import Partitioned
from graphbc.analyses.betweenness.question import Question
from graphbc.analyses.betweenness.replicated import Replicated
from graphbc.analyses.betweenness.verify import verify
from graphbc.analyses.choosing import Labels
from graphbc.analyses.result import Betweenness
from graphbc.analyses.run import Run, RunOptions
from graphbc.formats.graph_file import GraphHeader
from graphbc.formats.output import PathLike
from graphbc.graph.api import Graph
from graphbc.runtime.grid import WHOLE, Shape
from graphbc.runtime.units import whole_number

_SHARING_LOSS = 4  # threads that share one search do about a quarter of what they would do apart


def brandes(
    graph: Graph | PathLike,
    *,
    samples: int | None = None,
    sources: Labels | None = None,
    normalize: bool = False,
    **options: Unpack[RunOptions],
) -> Betweenness:
    """Betweenness centrality of every vertex, as igraph gives it, and NetworkX with `normalized=False`.

    Exact by default, in O(nm) time and O(n) memory a thread, with the same bits on any threads and ranks.
    `samples` estimates it without bias from so many random sources; `sources` gives the part that these
    labels contribute. The options are those of `load`, and `seed`, `verify`, `comm` and `grid`.
    """
    question = Question(samples, sources, normalize)
    with Run("brandes", graph, options) as run:
        question.read_lists(run)
        run.load(_brandes_appetite)
        return _answer(run, question, _choose_engine)


def mfbc(
    graph: Graph | PathLike,
    *,
    samples: int | None = None,
    sources: Labels | None = None,
    normalize: bool = False,
    batch_size: int | None = None,
    **options: Unpack[RunOptions],
) -> Betweenness:
    """The scores of `brandes`, to rounding, by the maximal-frontier algorithm on sparse matrix products.

    `batch_size` sources advance together. By default it is the fastest number that fits `memory`.
    """
    question = Question(samples, sources, normalize)
    size = None if batch_size is None else whole_number(batch_size, "--batch-size", 1)
    with Run("mfbc", graph, options) as run:
        question.read_lists(run)
        run.load(partitioned.appetite)
        return _answer(run, question, lambda run: Partitioned(run, maximal_frontier=True, batch_size=size))


def _brandes_appetite(header: GraphHeader, shape: Shape) -> float:
    return replicated.appetite(header) if shape == WHOLE else partitioned.appetite(header, shape)


def _choose_engine(run: Run) -> Replicated | Partitioned:
    header = run.graph.header
    searches = replicated.searches_that_fit(header, run.memory)
    cores = run.team.most(int(min(run.threads, run.cores)))
    if run.on_grid:
        return Partitioned(run, maximal_frontier=False, batch_size=None)
    if _SHARING_LOSS * searches < cores and partitioned.appetite(header, WHOLE) <= run.memory:
        run.note(
            f"memory has room for only {searches} searches, so all threads share one. Raise --memory for more speed"
        )
        return Partitioned(run, maximal_frontier=False, batch_size=None)
    return Replicated(run)


def _answer(run: Run, question: Question, make_engine: Callable[[Run], Replicated | Partitioned]) -> Betweenness:
    header = run.graph.header
    with run.profile.phase("prepare"):
        sources = question.choose_sources(run)
    engine = make_engine(run)
    sums = engine.sum_dependencies(sources.chosen)
    figures = {"source_choice": sources.kind, "sources": sources.count, "searches": engine.searches}
    parameters, details = {**question.parameters(), **engine.parameters}, dict(run.profile.details)
    if run.verify:
        figures["verified"] = verify(run, sources, sums, engine.sum_dependencies)
        run.profile.details = details
    with run.profile.phase("combine"):
        datasets = run.per_vertex(betweenness=question.scores(sums, header, sources.scale))
    return run.result(Betweenness, datasets, parameters, figures, {"teps": header.edges * sources.count})
