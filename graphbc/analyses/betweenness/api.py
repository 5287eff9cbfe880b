"""The two functions that compute betweenness."""

from collections.abc import Iterable
from typing import Unpack

from graphbc.algebra.variants import parse_variant
from graphbc.analyses.betweenness.algebraic.choose_variant import CheapestVariant
from graphbc.analyses.betweenness.algebraic.engine import AlgebraicEngine
from graphbc.analyses.betweenness.brandes.engine import BrandesEngine
from graphbc.analyses.betweenness.brandes.layout import QuickestLayout, memory_on
from graphbc.analyses.betweenness.engine import BetweennessEngine
from graphbc.analyses.betweenness.estimators.choice import estimate
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.analyses.common.result import Betweenness
from graphbc.errors import GraphbcError, UsageError, option, quote
from graphbc.graph.api import GraphSource
from graphbc.graph.degrees import unknown
from graphbc.runs.run import Run
from graphbc.runs.vertex_selection import Labels
from graphbc.runs.vertex_weights import Weights
from graphbc.runtime.mpi.grid import WHOLE
from graphbc.runtime.mpi.team import on_all_ranks
from graphbc.runtime.units import parse_device, whole_number
from graphbc.search.cutoffs import CutoffOption
from graphbc.search.lengths import refuse_overflow
from graphbc.sweep.batch_size import block_memory
from graphbc.sweep.checkpointer import CheckpointedRunOptions, Checkpointer, pop_checkpoint_options

_SHARING_LOSS = 4  # threads that share one search get about a quarter as much done as with a search each


def brandes(
    graph: GraphSource,
    *,
    samples: int | None = None,
    estimator: str | None = None,
    within: float | None = None,
    of_top: int | None = None,
    sources: Labels | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    targets: Labels | None = None,
    source_weights: Weights | None = None,
    target_weights: Weights | None = None,
    cutoff: CutoffOption = None,
    edges: bool = False,
    endpoints: bool = False,
    normalize: bool = False,
    reduce: str | Iterable[str] = "auto",
    device: str = "cpu",
    overlap: bool = True,
    **options: Unpack[CheckpointedRunOptions],
) -> Betweenness:
    """Betweenness centrality of every vertex, as igraph gives it, and NetworkX with `normalized=False`.

    Exact by default, in O(nm) time, with the same bits on any threads and ranks. A thread takes O(n) memory, and
    unless the graph is an unweighted small world a few bytes for each arc besides.
    `samples` estimates it without bias from so many random sources. With `estimator="balanced"` that is far more
    accurate, and has a `standard_error`. `within=0.05` samples in that way until the 95% intervals of the `of_top`
    (100) best scores are within 5%. `epsilon` keeps every normalised score within that of the exact one, with
    probability 1 − `delta` (0.1).
    `sources`, `targets` and `cutoff` give the part of the paths from these labels, to those, and up to that length.
    A list of cutoffs adds scores for each, such as `betweenness_400`. With `source_weights` a and `target_weights` b,
    the path from s to t counts a(s)·b(t). Each is a dict, a Series, the name of a vertex attribute, or a file.
    `edges` scores the edges too, and
    `endpoints` counts a path for its ends as well. `device` is "cpu", "gpu", "cuda[:N]" or "opencl[:N]".
    On a grid, `overlap=False` lets no strip compute while messages travel, which shows what that gains.

    The options are those of `load`, and `seed`, `verify`, `comm`, `grid` and `time_limit`. With a path as
    `checkpoint`, the run saves its progress there and resumes from it, and the result's `save` removes it.
    """
    asked = BetweennessOptions(
        samples,
        sources,
        normalize,
        reduce,
        epsilon,
        delta,
        targets,
        cutoff,
        edges,
        endpoints,
        estimator,
        within,
        of_top,
        source_weights,
        target_weights,
    )
    checkpointing = pop_checkpoint_options(options)
    if parse_device(device) != "cpu" and "chains" in (asked.reductions or ()):
        raise UsageError(
            f"{option('reduce', 'chains')} does not run on a device. Leave it out, or use {option('device', 'cpu')}"
        )
    with Run("brandes", graph, options) as run:
        run.use_device(device, needs_doubles=True)
        run.foresee(edges=asked.edges, reduce="none")
        if run.asked_shape not in (None, WHOLE):
            asked.check_reductions(directed=False, only_trees=True)
        checkpointer = Checkpointer(run, checkpointing)
        asked.read_lists(run)
        run.load(QuickestLayout(run, asked, checkpointer))
        if run.device:
            engine = _device_engine(run)
        elif run.on_grid or _threads_must_share(run, asked, checkpointer):
            engine = AlgebraicEngine(run, overlap=bool(overlap))
        else:
            engine = BrandesEngine(run)
        if run.graph.header.weighted and not isinstance(engine, AlgebraicEngine):
            origin, vertices = run.graph.header.origin, run.graph.header.vertices
            run.team.on_root(lambda: refuse_overflow(origin, vertices, run.graph.csr.weights.max(initial=0)))
        if run.machine_file and run.team.is_single and not isinstance(engine, AlgebraicEngine):
            run.note(f"{option('machine')} was not used: it matters only for mfbc and on several ranks")
        _note_if_never_overlapping(run, overlap)
        return estimate(asked, checkpointer, engine, may_sample_paths=isinstance(engine, BrandesEngine))


def mfbc(
    graph: GraphSource,
    *,
    samples: int | None = None,
    estimator: str | None = None,
    within: float | None = None,
    of_top: int | None = None,
    sources: Labels | None = None,
    source_weights: Weights | None = None,
    target_weights: Weights | None = None,
    endpoints: bool = False,
    normalize: bool = False,
    reduce: str | Iterable[str] = "auto",
    batch_size: int | None = None,
    variant: str = "auto",
    method: str = "auto",
    adapt: bool = True,
    overlap: bool = True,
    **options: Unpack[CheckpointedRunOptions],
) -> Betweenness:
    """The scores of `brandes`, to rounding, by the maximal-frontier algorithm on sparse matrix products.

    `variant` names the operands of a product that travel between ranks, and `batch_size` sources advance
    together. By default a cost model chooses both within `memory`, for the `machine` file if one is given.
    `method="multpaths"` runs the paper's MFBF and MFBr even without weights, where searches by levels are quicker.
    Where a variant sends the graph in parts, `adapt=False` sends them whole, and not just the rows in need.
    """
    asked = BetweennessOptions(
        samples,
        sources,
        normalize,
        reduce,
        endpoints=endpoints,
        estimator=estimator,
        within=within,
        of_top=of_top,
        source_weights=source_weights,
        target_weights=target_weights,
    )
    if method not in ("auto", "multpaths"):
        raise UsageError(f"{option('method')} takes auto or multpaths, not {quote(method)}")
    if (always_multpaths := method == "multpaths") and asked.is_balanced:
        raise UsageError(f"a balanced estimate goes by levels where it can: leave out {option('method', method)}")
    named_variant = parse_variant(variant)
    size = None if batch_size is None else whole_number(batch_size, option("batch_size"), 1)
    asked.check_reductions(directed=False, only_trees=True)
    checkpointing = pop_checkpoint_options(options)
    with Run("mfbc", graph, options) as run:
        checkpointer = Checkpointer(run, checkpointing)
        asked.read_lists(run)
        ways = {"always_multpaths": always_multpaths, "adapts": bool(adapt)}
        run.load(CheapestVariant(run, named_variant, size, asked.most_sources, asked.scores_arcs, **ways))
        if run.layout.decomposition.parts > 1 and asked.scores_arcs(run.graph.header.directed):
            raise on_all_ranks(
                GraphbcError(
                    f"in a directed graph, {option('endpoints', True)} cannot use a variant that sends A in parts. "
                    f"Choose another {option('variant')} or {option('grid')}, or raise {option('memory')}"
                )
            )
        if not adapt and run.layout.decomposition.parts == 1:
            run.note(f"{option('adapt', False)} has no effect: this variant does not send the graph in parts")
        _note_if_never_overlapping(run, overlap)
        engine = AlgebraicEngine(run, batch_size=size, has_variant=True, overlap=bool(overlap))
        engine.always_multpaths = always_multpaths
        return estimate(asked, checkpointer, engine)


def _note_if_never_overlapping(run: Run, overlap: bool) -> None:
    if not overlap and (run.device or not run.on_grid or run.layout.decomposition.parts > 1):
        run.note(
            f"{option('overlap', False)} has no effect: messages overlap with computing only on a grid of CPUs, "
            "whose arcs stay where they are"
        )


def _device_engine(run: Run) -> BetweennessEngine:
    from graphbc.analyses.betweenness.device.engine import DeviceEngine
    from graphbc.analyses.betweenness.device.grid_engine import DeviceGridEngine

    assert run.device
    if run.on_grid and run.graph.header.weighted:
        raise on_all_ranks(
            GraphbcError(
                "on a grid, a device searches only graphs without weights. "
                f"Use {option('grid', '1x1')}, or {option('device', 'cpu')}"
            )
        )
    return DeviceGridEngine(run, run.device) if run.on_grid else DeviceEngine(run, run.device)


def _threads_must_share(run: Run, asked: BetweennessOptions, checkpointer: Checkpointer) -> bool:
    """Whether memory holds so few searches by lengths that the threads had best share one, by products. Collective."""
    header = run.graph.header
    if not header.weighted or run.is_roomy:
        return False
    cores = run.team.allreduce_max(int(min(run.threads, run.cores)))
    needed = memory_on(asked, run.must_keep_graph, run.ranks_per_node, unknown(header), WHOLE)
    searches = int((run.memory - needed._replace(work=0).searching(run.ranks_per_node)) // needed.work)
    if (
        _SHARING_LOSS * searches >= cores
        or asked.scores_arcs(header.directed)
        or asked.cutoffs.are_given
        or asked.epsilon
    ):
        return False
    reductions = {*(asked.reductions or ()), *(checkpointer.planned_reductions or ())}
    if reductions - (set() if header.directed else {"trees"}):  # matrix products allow no others
        return False
    if block_memory(unknown(header), WHOLE).on_rank(WHOLE, run.ranks_per_node) > run.memory:
        return False
    run.note(
        f"memory has room for only {max(searches, 1)} searches, so all threads share one. "
        f"Raise {option('memory')} for more speed"
    )
    return True
