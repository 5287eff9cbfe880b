"""From sums over ordered pairs to the scores that a result delivers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from graphbc.analyses.betweenness import endpoints
from graphbc.analyses.betweenness.estimators.precision import Precision
from graphbc.analyses.betweenness.estimators.standard_error import ErrorModel
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.analyses.betweenness.problem import Dependencies, Request
from graphbc.analyses.common.result import Betweenness
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.distributed.slabs import ARCS_PER_ROUND, Slabs
from graphbc.graph.whole import arc_positions
from graphbc.kernels.common.arrays import Array
from graphbc.runs.run import Run
from graphbc.sweep.checkpointer import Checkpointer


def ends_from_components(run: Run, options: BetweennessOptions, request: Request) -> Array | int:
    if not options.endpoints or options.ends_need_flows(run.graph.header.directed):
        return 0
    with run.profile.phase("prepare"):
        return endpoints.from_components(run, run.graph, request.weighed_sources(), request.targets)


def error_bound(run: Run, options: BetweennessOptions, samples: int) -> dict[str, Any]:
    """The figures of an estimate. `error_bound` is in the units of the vertices' scores."""
    header, epsilon = run.graph.header, options.epsilon or 0
    error = epsilon * _greatest_sums(header, options)[0] / options.vertex_divisor(header)
    return {"samples": samples, "epsilon": epsilon, "delta": options.delta, "error_bound": error}


def precision_figures(options: BetweennessOptions, reached: Precision) -> dict[str, Any]:
    return {
        "within": options.within,
        "of_top": options.of_top,
        "error_of_top": reached.error,
        "settled": reached.settled,
    }


def search_figures(run: Run, options: BetweennessOptions, request: Request, sums: Dependencies) -> dict[str, Any]:
    """Which paths were counted, and how. Collective."""
    figures: dict[str, Any] = {}
    if options.targets is not None:
        (figures["targets"],) = run.team.allreduce_sum(np.count_nonzero(request.targets))
    figures |= options.cutoffs.figures | options.weight_figures()
    figures |= {name: sums.parameters[name] for name in ("search", "variant", "batch_size") if name in sums.parameters}
    if (crew := sums.parameters.get("threads_per_search", 1)) > 1:
        figures["threads_per_search"] = crew
    figures["reductions"] = run.profile.details["reductions"] = sums.removed
    return figures


def as_datasets(
    run: Run, options: BetweennessOptions, sums: Dependencies, scale: float, *, is_cut: bool
) -> dict[str, Array]:
    """The scores as they are delivered, and if `is_cut` no greater than any can be. Overwrites `sums`. Collective."""
    header, edges = run.graph.header, {}
    greatest_at_vertex, greatest_at_edge = (
        options.heaviest_pair * pairs if is_cut else math.inf for pairs in _greatest_sums(header, options)
    )
    with run.profile.phase("combine"):
        if options.edges:
            by_arc = sums.arc
            by_arc *= scale
            by_arc /= options.edge_divisor(header)
            edges = _on_slabs(run, lambda graph: {"edge_betweenness": _by_edge(graph, by_arc)})
            by_edge = edges["edge_betweenness"]
            np.minimum(by_edge, greatest_at_edge / options.edge_divisor(header), out=by_edge)
        scores = np.minimum(sums.vertex * scale, greatest_at_vertex) / options.vertex_divisor(header)
        return _on_slabs(run, lambda graph: {"betweenness": scores}) | edges


def standard_errors(
    run: Run, options: BetweennessOptions, of_vertices: Array, arcs_by_group: Array, model: ErrorModel
) -> dict[str, Array]:
    """The datasets, from the errors of the vertices' sums and the groups' sums by arc. Collective."""

    def datasets(graph: Slabs) -> dict[str, Array]:
        errors = {"standard_error": of_vertices / options.vertex_divisor(graph.header)}
        if options.edges:
            by_group = _by_edge(graph, arcs_by_group.T).T
            errors["edge_standard_error"] = model.standard_error(by_group) / options.edge_divisor(graph.header)
        return errors

    with run.profile.phase("combine"):
        return _on_slabs(run, datasets)


def uniform_errors(
    run: Run, options: BetweennessOptions, datasets: dict[str, Array], *, is_exact: bool
) -> dict[str, Array]:
    """The errors that are alike for all scores: the bound of --epsilon, and zeros where an estimate became exact."""
    if not (options.epsilon or options.is_balanced):
        return {}
    header, name = run.graph.header, "error_bound" if options.epsilon else "standard_error"
    epsilon, n = 0.0 if is_exact else options.epsilon or 0.0, header.vertices
    bounds = {
        "": epsilon * _greatest_sums(header, options)[0] / options.vertex_divisor(header),
        "edge_": epsilon * n * (n - 1) / options.edge_divisor(header),
    }
    return {
        kind + name: np.full(len(datasets[kind + "betweenness"]), bound)
        for kind, bound in bounds.items()
        if kind + "betweenness" in datasets
    }


def as_result(
    run: Run,
    options: BetweennessOptions,
    checkpointer: Checkpointer,
    sums: Dependencies,
    by_cutoff: list[dict[str, Array]],
    figures: dict[str, Any],
    work: dict[str, float],
) -> Betweenness:
    datasets = _keys(run, options) | options.cutoffs.named(by_cutoff)
    figures |= {"endpoints": True} if options.endpoints else {}
    parameters = options.parameters() | {"reductions": list(sums.removed)} | checkpointer.parameters | sums.parameters
    result = run.result(Betweenness, datasets, parameters, figures | checkpointer.figures, work)
    checkpointer.hand_over(result)
    return result


def _keys(run: Run, options: BetweennessOptions) -> dict[str, Array]:
    """The datasets that name the vertices, and the edges if those are scored. Collective."""
    with run.profile.phase("combine"):
        return run.per_vertex() | (_on_slabs(run, _edge_ends) if options.edges else {})


def _greatest_sums(header: GraphHeader, options: BetweennessOptions) -> tuple[float, float]:
    """The most ordered pairs that can pass a vertex, and an edge, in a graph of this size. They cap an estimate."""
    n, ends = header.vertices, options.possible_ends(header)
    return float(ends * (ends - 1)), float(n * n - 3 * n + 3 if header.directed else 2 * (n // 2) * (n - n // 2))


def _on_slabs(run: Run, datasets: Callable[[Slabs], dict[str, Array]]) -> dict[str, Array]:
    """On a grid each rank makes and keeps its own part. Otherwise all get what rank 0 makes."""
    return datasets(run.graph) if run.on_grid else run.team.on_root(lambda: datasets(run.graph.on_root_alone()))


def _edge_ends(graph: Slabs) -> dict[str, Array]:
    """Each edge once, in the order of its ends' labels. On a grid a rank has those that start in its slab."""
    rows, heads = graph.csr.tails(), graph.csr.indices
    if not graph.header.directed:
        upward = rows + np.uint32(graph.first) < heads
        rows, heads = rows[upward], heads[upward]
    return {"edge_source": graph.vertex[rows], "edge_target": graph.fetch_labels(heads)}


def _by_edge(graph: Slabs, by_arc: Array) -> Array:
    """An undirected edge's sum may lie on either of its arcs. `by_arc` is overwritten."""
    if graph.header.directed:
        return by_arc
    tails, heads = graph.csr.tails() + np.uint32(graph.first), graph.csr.indices
    for first in range(0, graph.team.allreduce_max(len(heads)), ARCS_PER_ROUND):
        arcs = first + np.flatnonzero(tails[first : first + ARCS_PER_ROUND] > heads[first : first + ARCS_PER_ROUND])
        *ends, sums = graph.team.alltoallv_by_rank(graph.owners(heads[arcs]), heads[arcs], tails[arcs], by_arc[arcs])
        by_arc[arc_positions(graph.csr, ends[0] - graph.first, ends[1])] += sums
    by_edge: Array = by_arc[tails < heads]
    return by_edge
