"""The two functions that compute betweenness."""

import functools
from collections.abc import Iterable
from typing import Any, Unpack

from graphbc.algebra.cost_model import cost
from graphbc.algebra.variants import Decomposition, parse_variant
from graphbc.analyses.betweenness.algebraic.choose_variant import Decomposer
from graphbc.analyses.betweenness.algebraic.engine import Partitioned
from graphbc.analyses.betweenness.brandes import engine as replicated
from graphbc.analyses.betweenness.options import Question
from graphbc.analyses.betweenness.scores import answer
from graphbc.analyses.common.checkpointer import Checkpointer, CheckpointOptions
from graphbc.analyses.common.grid_choice import MemoryEstimate
from graphbc.analyses.common.result import Betweenness
from graphbc.analyses.common.run import Run, RunOptions
from graphbc.analyses.common.vertex_selection import Labels
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.formats.output import PathLike
from graphbc.graph import degrees
from graphbc.graph.api import Graph
from graphbc.runtime.grid import WHOLE, Shape
from graphbc.runtime.units import whole_number

_SHARING_LOSS = 4  # threads that share one search do about a quarter of what they would do apart


class BetweennessOptions(RunOptions, CheckpointOptions):
    pass


def brandes(
    graph: Graph | PathLike,
    *,
    samples: int | None = None,
    sources: Labels | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    targets: Labels | None = None,
    cutoff: float | None = None,
    edges: bool = False,
    normalize: bool = False,
    reduce: str | Iterable[str] = "auto",
    **options: Unpack[BetweennessOptions],
) -> Betweenness:
    """Betweenness centrality of every vertex, as igraph gives it, and NetworkX with `normalized=False`.

    Exact by default, in O(nm) time and O(n) memory a thread, with the same bits on any threads and ranks.
    `samples` estimates it without bias from so many random sources. `epsilon` keeps every normalised score
    within that of the exact one, with probability 1 − `delta` (0.1). `sources`, `targets` and `cutoff` give the
    part of the paths from these labels, to those, and up to that length. `edges` scores the edges too.

    The options are those of `load`, and `seed`, `verify`, `comm`, `grid` and `time_limit`. With a path as
    `checkpoint`, the run saves its progress there and resumes from it, and the result's `save` removes it.
    """
    question = Question(samples, sources, normalize, reduce, epsilon, delta, targets, cutoff, edges)
    keeping = _take_keep_options(options)
    with Run("brandes", graph, options) as run:
        if run.asked_shape not in (None, WHOLE):
            question.refuse_grid()
        run.whole_for = question.needs_whole_graph
        checkpointer = Checkpointer(run, keeping)
        question.read_lists(run)
        run.load(run.smallest_grid(functools.partial(_memory_required, question.edges)))
        if run.on_grid or _threads_must_share(run, question, checkpointer):
            engine = Partitioned(Decomposition("", run.grid.copies, run.layout.shape), maximal_frontier=False)
            return answer(run, question, checkpointer, engine, partitioned=True)
        return answer(run, question, checkpointer, replicated.sum_dependencies, partitioned=False)


def mfbc(
    graph: Graph | PathLike,
    *,
    samples: int | None = None,
    sources: Labels | None = None,
    normalize: bool = False,
    reduce: str | Iterable[str] = "auto",
    batch_size: int | None = None,
    variant: str = "auto",
    **options: Unpack[BetweennessOptions],
) -> Betweenness:
    """The scores of `brandes`, to rounding, by the maximal-frontier algorithm on sparse matrix products.

    `variant` names the operands of a product that travel between ranks, and `batch_size` sources advance
    together. By default a cost model chooses both within `memory`, for the `machine` file if one is given.
    """
    question, named = Question(samples, sources, normalize, reduce), parse_variant(variant)
    size = None if batch_size is None else whole_number(batch_size, "--batch-size", 1)
    question.refuse_grid()
    keeping = _take_keep_options(options)
    with Run("mfbc", graph, options) as run:
        checkpointer = Checkpointer(run, keeping)
        question.read_lists(run)
        decomposer = Decomposer(run, named, size, question.most_sources)
        run.load(decomposer)
        return answer(run, question, checkpointer, Partitioned(decomposer.chosen, True, size), partitioned=True)


def _take_keep_options(options: Any) -> CheckpointOptions:
    keeping: Any = {name: options.pop(name) for name in CheckpointOptions.__annotations__ if name in options}
    return keeping  # type: ignore[no-any-return]


def _memory_required(edges: bool, header: GraphHeader, shape: Shape) -> MemoryEstimate:
    return replicated.memory_required(header, edges) if shape == WHOLE else _appetite_of_algebra(header, shape)


def _appetite_of_algebra(header: GraphHeader, shape: Shape) -> MemoryEstimate:
    return MemoryEstimate(*cost.memory(degrees.of_even_graph(header), Decomposition("", 1, shape), 1))


def _threads_must_share(run: Run, question: Question, checkpointer: Checkpointer) -> bool:
    """Whether so few searches fit that the threads do better on one. Collective."""
    header, cores = run.graph.header, run.team.allreduce_max(int(min(run.threads, run.cores)))
    need = replicated.memory_required(header)
    searches = int((run.memory - need.graph / run.ranks_per_node) // need.work)
    reductions = {*(question.reductions or ()), *(checkpointer.planned_reductions or ())} - {
        "" if header.directed else "trees"
    }
    if _SHARING_LOSS * searches >= cores or question.needs_whole_graph or question.epsilon or reductions:
        return False
    if _appetite_of_algebra(header, WHOLE).on_rank(WHOLE, run.ranks_per_node) > run.memory:
        return False
    run.note(f"memory has room for only {searches} searches, so all threads share one. Raise --memory for more speed")
    return True
