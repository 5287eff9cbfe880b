"""Dropping the edges that are longer than a way through one of the largest hubs, since no shortest path uses them.

With random lengths on a social graph that is most edges. Many vertices are then left with one, and can be peeled.
A checkpoint's sums are those of the reduced problem, so which edges go must never change.
"""

import numpy as np

from graphbc.analyses.betweenness.problem import Problem
from graphbc.analyses.betweenness.reductions.reduction import Reduced, Reduction
from graphbc.runtime.job import Job
from graphbc.search.detours import without_detours


def drop_detours(job: Job, problem: Problem, forced: bool) -> Reduced:
    arcs = without_detours(job, problem.arcs, problem.directed, int(np.count_nonzero(problem.source)), forced=forced)
    if not (dropped := len(problem.arcs.indices) - len(arcs.indices)):
        return None
    removed = {"edges_dropped": dropped if problem.directed else dropped // 2}
    return problem.with_arcs(arcs), Reduction(removed, lambda scores: None)
