"""From sums over ordered pairs to the scores that a result delivers."""

import math
from typing import Any

import numpy as np

from graphbc.analyses.betweenness import endpoints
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
        return endpoints.from_components(run.graph, request.sources.flags, request.targets)


def error_bound(run: Run, options: BetweennessOptions, samples: int) -> dict[str, Any]:
    """The figures of an estimate. `error_bound` is in the units of the vertices' scores."""
    header, epsilon = run.graph.header, options.epsilon or 0
    error = epsilon * _greatest_sums(header, options)[0] / options.vertex_divisor(header)
    return {"samples": samples, "epsilon": epsilon, "delta": options.delta, "error_bound": error}


def as_datasets(
    run: Run, options: BetweennessOptions, sums: Dependencies, scale: float, *, is_estimate: bool
) -> dict[str, Array]:
    """The scores as they are delivered. The `sums` are overwritten. Collective."""
    header, edges = run.graph.header, {}
    greatest_at_vertex, greatest_at_edge = _greatest_sums(header, options) if is_estimate else (math.inf, math.inf)
    with run.profile.phase("combine"):
        if options.edges:
            by_arc = sums.arc
            by_arc *= scale
            by_arc /= options.edge_divisor(header)
            if run.on_grid:
                edges = _edge_table(run.graph, by_arc)
            else:
                edges = run.team.on_root(lambda: _edge_table(run.graph.on_root_alone(), by_arc))
            by_edge = edges["edge_betweenness"]
            np.minimum(by_edge, greatest_at_edge / options.edge_divisor(header), out=by_edge)
        scores = np.minimum(sums.vertex * scale, greatest_at_vertex) / options.vertex_divisor(header)
        return {**run.per_vertex(betweenness=scores), **edges}


def as_result(
    run: Run,
    options: BetweennessOptions,
    checkpointer: Checkpointer,
    sums: Dependencies,
    datasets: dict[str, Array],
    figures: dict[str, Any],
    work: dict[str, float],
) -> Betweenness:
    figures |= {"endpoints": True} if options.endpoints else {}
    parameters = options.parameters() | {"reductions": list(sums.removed)} | checkpointer.parameters | sums.parameters
    result = run.result(Betweenness, datasets, parameters, figures | checkpointer.figures, work)
    checkpointer.hand_over(result)
    return result


def _greatest_sums(header: GraphHeader, options: BetweennessOptions) -> tuple[float, float]:
    """The most ordered pairs that can pass a vertex, and an edge, in a graph of this size. They cap an estimate."""
    n, ends = header.vertices, options.possible_ends(header)
    return float(ends * (ends - 1)), float(n * n - 3 * n + 3 if header.directed else 2 * (n // 2) * (n - n // 2))


def _edge_table(graph: Slabs, by_arc: Array) -> dict[str, Array]:
    """Each edge once, in the order of its ends' labels. On a grid a rank has those that start in its slab."""
    rows, heads = graph.csr.tails(), graph.csr.indices
    if not graph.header.directed:  # an edge's sum may lie on either of its arcs
        tails = rows + np.uint32(graph.first)
        upward = tails < heads
        for first in range(0, graph.team.allreduce_max(len(heads)), ARCS_PER_ROUND):
            arcs = first + np.flatnonzero(tails[first : first + ARCS_PER_ROUND] > heads[first : first + ARCS_PER_ROUND])
            *ends, sums = graph.team.alltoallv_by_rank(
                graph.owners(heads[arcs]), heads[arcs], tails[arcs], by_arc[arcs]
            )
            by_arc[arc_positions(graph.csr, ends[0] - graph.first, ends[1])] += sums
        rows, heads, by_arc = rows[upward], heads[upward], by_arc[upward]
    return {"edge_source": graph.vertex[rows], "edge_target": graph.fetch_labels(heads), "edge_betweenness": by_arc}
