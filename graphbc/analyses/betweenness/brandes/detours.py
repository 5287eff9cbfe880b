"""Dropping the edges that are longer than a detour through a hub, since no shortest path uses them.

With random lengths on a social graph that is most edges, and finding them costs one batch.
"""

import numpy as np

from graphbc.analyses.betweenness.brandes.reorder import SearchProblem, reorder
from graphbc.analyses.betweenness.brandes.searches import SWEEPS
from graphbc.kernels.brandes import distances
from graphbc.kernels.common.arrays import LANES, Array, Csr
from graphbc.kernels.common.ties import TOLERANCE
from graphbc.runtime.job import Job

_FEWEST_SOURCES = 8 * LANES  # that repay the search and the renumbering
_LEAST_SHARE = 0.1


def drop_detoured_arcs(job: Job, problem: SearchProblem) -> SearchProblem:
    """`problem` must have its hubs first. So has the result."""
    if not problem.out.weighted or problem.deep or np.count_nonzero(problem.source) < _FEWEST_SOURCES:
        return problem
    from_hubs = _hub_distances(problem.out)
    to_hubs = _hub_distances(problem.into) if problem.directed else from_hubs
    # Lengths tie within a share of the whole path, so an edge must lose by more than that share of any path.
    margin = 4 * TOLERANCE * problem.vertices * problem.out.weights.max()
    useless = np.empty(len(problem.out.indices), np.bool_)
    distances.flag_detours(problem.out, to_hubs, from_hubs, margin, useless)
    del from_hubs, to_hubs
    if np.count_nonzero(useless) < _LEAST_SHARE * len(useless):
        return problem
    return reorder(job, problem.with_arcs(job, ~useless))


def _hub_distances(graph: Csr) -> Array:
    state = distances.allocate(graph.vertices)
    distances.find_distances(graph, state, np.arange(LANES, dtype=np.uint32), 0, graph.vertices, SWEEPS)
    return state.rows
