"""--endpoints: for each vertex of a slab, the weight of the counted pairs that start or end at it."""

import numpy as np

from graphbc.analyses.betweenness.pair_weights import Digits
from graphbc.graph.distributed.components import component_totals
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job


def from_components(job: Job, graph: Slabs, sources: Array, targets: Array) -> Array:
    """In an undirected graph without a cutoff, a vertex reaches all of its component. Collective."""
    digits = Digits.of(graph.team, sources, targets)
    others = component_totals(job, graph, digits.rows) - digits.rows
    ends: Array = digits.pairs(digits.rows, others) + digits.pairs(others, digits.rows)
    return ends


def from_flows(graph: Slabs, by_vertex: Array, by_arc: Array) -> Array:
    """A path through a vertex takes two of its arcs, and one that starts or ends there takes one. Collective."""
    flows, done = -2 * by_vertex, 0
    for first, rows in graph.row_chunks():
        scores, done = by_arc[done : done + len(rows.indices)], done + len(rows.indices)
        flows[first - graph.first :][: rows.vertices] += np.bincount(rows.tails(), scores, rows.vertices)
        heads, scores = graph.team.alltoallv_by_rank(graph.owners(rows.indices), rows.indices, scores)
        np.add.at(flows, heads - graph.first, scores)
    return flows
