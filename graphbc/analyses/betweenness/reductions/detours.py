"""Dropping the edges that are longer than a way through one of the largest hubs, since no shortest path uses them.

With random lengths on a social graph that is most edges. Many vertices are then left with one, and can be peeled.
A checkpoint's sums are those of the reduced problem, so which edges go must never change.
"""

import dataclasses

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.betweenness.brandes.distance_search import DistanceSearch
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem
from graphbc.analyses.betweenness.brandes.useful_arcs import Arcs
from graphbc.analyses.betweenness.problem import Problem
from graphbc.analyses.betweenness.reductions.reduction import Reduced, Reduction
from graphbc.kernels.brandes.detours import flag_detours
from graphbc.kernels.common.arrays import LANES, Array, Csr
from graphbc.runtime.job import Job

_FEWEST_SOURCES = 8 * LANES  # that repay the search
_LEAST_HUB_DEGREE = 16  # streets and meshes have no hubs
_LEAST_SHARE = 0.1


def drop_detours(job: Job, problem: Problem, forced: bool) -> Reduced:
    if not problem.arcs.weighted or not (forced or _may_pay(problem)):
        return None
    useless = _detours(SearchProblem.of(job, problem))
    dropped = int(np.count_nonzero(useless))
    if not dropped or (not forced and dropped < _LEAST_SHARE * len(useless)):
        return None
    removed = {"edges_dropped": dropped if problem.directed else dropped // 2}
    return dataclasses.replace(problem, arcs=problem.arcs.keeping(~useless)), Reduction(removed, lambda scores: None)


def _may_pay(problem: Problem) -> bool:
    has_hubs = problem.arcs.degrees().max() >= _LEAST_HUB_DEGREE
    return bool(has_hubs and np.count_nonzero(problem.source) >= _FEWEST_SOURCES)


def _detours(problem: SearchProblem) -> Array:
    """A flag for each arc."""
    unit, out, into = LengthUnit.of(problem.out.weights, problem.vertices), problem.out, problem.into
    hubs = np.argsort(-(out.degrees() + into.degrees()), kind="stable")[:LANES].astype(np.uint32)

    def search(out: Csr, into: Csr, widths: list[type]) -> tuple[Arcs, DistanceSearch]:
        arcs, distances = Arcs(out, into, np.empty(0, np.int64), unit), DistanceSearch(out.vertices, widths)
        distances.run(arcs, hubs, 0, out.vertices)
        return arcs, distances

    widths = unit.widths()
    arcs, from_hubs = search(out, into, widths)
    to_hubs = search(into, out, widths[widths.index(from_hubs.width) :])[1] if problem.directed else from_hubs
    if to_hubs.width is not from_hubs.width:
        from_hubs = search(out, into, [to_hubs.width])[1]
    graph = arcs.measured(to_hubs.width)[0]
    flag_detours(graph, to_hubs.reached, to_hubs.state.rows, from_hubs.state.rows, arcs.margin, arcs.useless_out)
    return arcs.useless_out
