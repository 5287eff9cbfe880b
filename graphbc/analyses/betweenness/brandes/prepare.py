"""Making a problem ready to search: its numbering, its method and its strips. Rank 0 does this for all."""

import dataclasses
from typing import NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.betweenness.brandes.batching import LaneSources, SourceStrips, make_strips
from graphbc.analyses.betweenness.brandes.choice import choose_method
from graphbc.analyses.betweenness.brandes.landmarks import order_by_landmarks
from graphbc.analyses.betweenness.brandes.memory import memory_required
from graphbc.analyses.betweenness.brandes.method import Method
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem, reorder
from graphbc.analyses.betweenness.lengths import refuse_overflow
from graphbc.analyses.betweenness.problem import Problem, ReductionChoice, SearchInput
from graphbc.analyses.betweenness.reductions.degree1_directed import fold_sinks
from graphbc.analyses.betweenness.reductions.degree2_chains import find_chains
from graphbc.analyses.betweenness.reductions.detours import drop_detours
from graphbc.analyses.common.run import Run
from graphbc.graph.distributed.slabs import NO_ROWS
from graphbc.graph.whole import arc_positions
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array
from graphbc.kernels.reductions.degree2_chains import Chains


class Prepared(NamedTuple):
    problem: SearchProblem
    strips: SourceStrips
    method: Method
    waiting: Array  # per strip, how many of its sources are not finished
    unit: LengthUnit
    arc_rows: Array  # per arc of `problem.into`, its row in the sums, if the search by tight arcs scores them
    removed: dict[str, dict[str, int]]


def prepare(run: Run, reduced: Problem, asked: SearchInput, finished: Array) -> Prepared:
    """Takes over the arcs of the `reduced` problem."""
    graph = run.whole
    refuse_overflow(graph.origin, len(graph.vertex), graph.csr.weights.max(initial=0))
    problem, sinks_folded = _search_problem(run, reduced, asked.reductions)
    removed = {"trees": {"sinks_folded": sinks_folded}} if sinks_folded else {}

    sources = LaneSources.of(problem)
    method, chains, unit = _choose(run, problem, sources, asked)
    if chains:
        removed["chains"] = {"chains_found": len(chains.ends), "vertices_derived": len(chains.vertex)}
    if method.search == "levels" and not problem.deep:
        sources = sources._replace(order=order_by_landmarks(problem, sources.order))
    strips, done = make_strips(problem, sources, chains), finished[problem.slot]
    # A resumed run keeps the strips of a fresh one, for the same bits, unless one of them is half done.
    if np.any((strips.sizes(strips.of_source[done]) > 0) & (strips.sizes(strips.of_source[~done]) > 0)):
        problem = dataclasses.replace(problem, source=np.where(done, 0.0, problem.source))
        strips = make_strips(problem, sources, chains)

    out, into, arc_rows = problem.out, problem.into, np.empty(0, np.int64)
    if method.search == "levels" and problem.directed:  # only a search's first step can leave a vertex with no arc in
        problem.into = into.keeping((into.degrees() > 0)[into.indices])
    if method.search == "tight" and asked.edges:
        arc_rows = arc_positions(out, into.indices, into.tails())
    return Prepared(problem, strips, method, strips.sizes(strips.of_source[~done]), unit, arc_rows, removed)


def _search_problem(run: Run, reduced: Problem, reductions: ReductionChoice) -> tuple[SearchProblem, int]:
    """Also returns the number of sinks that were folded."""
    smaller, sinks, folded = reduced, NO_WEIGHTS, 0
    if "detours" not in reductions.names:  # where nothing is peeled afterwards, the sums do not show them
        smaller = (drop_detours(run, smaller, forced=False) or (smaller,))[0]
    if reduced.directed and "trees" in reductions.names:
        smaller, sinks, folded = fold_sinks(smaller)
    problem = reorder(run, dataclasses.replace(SearchProblem.of(run, smaller), sinks=sinks))
    reduced.arcs = NO_ROWS
    return problem, folded


def _choose(
    run: Run, problem: SearchProblem, sources: LaneSources, asked: SearchInput
) -> tuple[Method, Chains | None, LengthUnit]:
    """Chains need the distances, unscaled, which only the search by tight arcs keeps. A hierarchy beats them."""
    lengths, reductions = problem.out.weights, asked.reductions
    chains = find_chains(problem, ~sources.tiny, reductions.forced) if "chains" in reductions.names else None
    if not (chains and reductions.forced):
        unit = LengthUnit.of(lengths, problem.vertices)
        spare_memory = run.memory - memory_required(run.graph.header, asked.edges).graph  # of the node's ranks, pooled
        method = choose_method(run, problem, sources.order, unit, asked, spare_memory)
        if method.hierarchy or not chains:
            return method, None, unit
    method = Method("tight", distances="heap" if problem.deep else "sweeps")
    return method, chains, LengthUnit.of(lengths, problem.vertices, may_scale=False)
