"""Making a problem ready to search: its numbering, its method and its strips. Rank 0 does this for all."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.betweenness.brandes.batching import LaneSources, SourceStrips, make_strips
from graphbc.analyses.betweenness.brandes.choice import choose_method
from graphbc.analyses.betweenness.brandes.memory import Workload
from graphbc.analyses.betweenness.brandes.method import Method
from graphbc.analyses.betweenness.estimators.strata import GROUPS
from graphbc.analyses.betweenness.problem import Problem, Request
from graphbc.analyses.betweenness.reductions.degree1_directed import fold_sinks
from graphbc.analyses.betweenness.reductions.degree2_chains import find_chains
from graphbc.analyses.betweenness.reductions.detours import drop_detours
from graphbc.graph.distributed.slabs import NO_ROWS
from graphbc.graph.rearranging import between, is_large
from graphbc.graph.whole import arc_positions
from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.reductions.degree2_chains import Chains
from graphbc.runs.run import Run
from graphbc.runtime.crew import Crew
from graphbc.search.graph import SearchGraph, both_ways, renumber_graph
from graphbc.search.landmarks import order_by_landmarks
from graphbc.sweep.engine import NO_BATCH

_VISITS_PER_ARC = 10  # of searches, that cost as much as renumbering the graph again


class Prepared(NamedTuple):
    graph: SearchGraph
    problem: Problem  # in that numbering
    strips: SourceStrips
    method: Method


def renumber_problem(run: Run, problem: Problem) -> tuple[SearchGraph, Problem]:
    """Number the vertices for searching. Twins lie together, so that the CPU predicts the test for them."""
    has_twins = problem.vertex_weights.multiplicity != 1
    graph = renumber_graph(
        run, *both_ways(run, problem.arcs, problem.directed), later=has_twins, consume=problem.owns_arcs
    )
    return graph, problem.renumbered_as(run, graph)


def prepare(
    run: Run, reduced: Problem, request: Request, finished: Array
) -> tuple[list[Prepared], dict[str, dict[str, int]]]:
    """Takes over the arcs of the `reduced` problem. Also returns what it has removed besides."""
    problem, removed = _reduce_further(run, reduced, request)
    graph, problem = renumber_problem(run, problem)
    reduced.arcs = NO_ROWS
    parts = [_prepare_part(run, *part, request, finished) for part in _split_by_depth(run, graph, problem)]
    if chains := [part.strips.chains for part in parts if part.strips.chains]:
        found, derived = sum(len(each.ends) for each in chains), sum(len(each.vertex) for each in chains)
        removed["chains"] = {"chains_found": found, "vertices_derived": derived}
    return parts, removed


def _split_by_depth(run: Run, graph: SearchGraph, problem: Problem) -> Iterator[tuple[SearchGraph, Problem]]:
    """The deep components and then the others, if each kind has work enough to repay a search of its own."""
    sizes, is_deep = np.diff(graph.components), graph.deep_components
    if is_deep.any() and not is_deep.all():
        visits = sizes * np.add.reduceat(problem.source > 0, graph.components[:-1], dtype=np.int64)
        if min(visits[is_deep].sum(), visits[~is_deep & (sizes > LANES)].sum()) > _VISITS_PER_ARC * len(
            graph.out.indices
        ):
            for flags in np.repeat(is_deep, sizes), np.repeat(~is_deep, sizes):
                part, renumbered = renumber_problem(run, problem.with_arcs(between(run, graph.out, flags, flags)))
                yield dataclasses.replace(part, order=graph.order[part.order]), renumbered
            return
    yield graph, problem


def _prepare_part(run: Run, graph: SearchGraph, problem: Problem, request: Request, finished: Array) -> Prepared:
    sources = LaneSources.of(graph, problem)
    method, chains = _choose(run, graph, problem, sources, request)
    if method.search == "levels" and not graph.deep:
        sources = sources._replace(
            order=problem.by_group(
                order_by_landmarks(Crew(run.threads if is_large(graph.out) else 1), graph, sources.order)
            )
        )
    strips, done = make_strips(graph, problem, sources, chains), finished[graph.order]
    # A resumed run keeps the strips of a fresh one, for the same bits, unless one of them is half done.
    if np.any((strips.sizes(strips.of_source[done]) > 0) & (strips.sizes(strips.of_source[~done]) > 0)):
        problem = dataclasses.replace(problem, source=np.where(done, 0.0, problem.source))
        strips = make_strips(graph, problem, sources, chains)
    strips.of_source[done] = NO_BATCH

    if method.search == "levels":
        graph.drop_first_steps(run)
    if method.search == "tight" and request.edges:
        method = method._replace(arc_rows=arc_positions(graph.out, graph.into.indices, graph.into.tails()))
    return Prepared(graph, problem, strips, method)


def _reduce_further(run: Run, problem: Problem, request: Request) -> tuple[Problem, dict[str, dict[str, int]]]:
    """Apply the reductions that leave the sums as they are, and so need not be undone."""
    if "detours" not in request.reductions.names:
        problem = (drop_detours(run, problem, forced=False) or (problem,))[0]
    if not (problem.directed and "trees" in request.reductions.names):
        return problem, {}
    problem, folded = fold_sinks(problem)
    return problem, {"trees": {"sinks_folded": folded}} if folded else {}


def _choose(
    run: Run, graph: SearchGraph, problem: Problem, sources: LaneSources, request: Request
) -> tuple[Method, Chains | None]:
    """Chains need the distances, unscaled, which only the search by tight arcs keeps. A hierarchy beats them."""
    lengths, reductions = graph.out.weights, request.reductions
    chains = find_chains(graph, problem, ~sources.tiny, reductions.forced) if "chains" in reductions.names else None
    if not (chains and reductions.forced):
        unit = LengthUnit.of(lengths, graph.vertices)
        workload = Workload.of(run.graph.header, graph, request, GROUPS * (problem.group is not None))
        spare_memory = run.memory - workload.memory().graph  # of the whole node
        method = choose_method(run, graph, problem, sources.order, unit, request, spare_memory)
        if method.hierarchy or not chains:
            return method, None
    unit = LengthUnit.of(lengths, graph.vertices, may_scale=False)
    return Method("tight", unit, distances="heap" if graph.deep else "sweeps"), chains
