"""Edge betweenness toward some targets, by NetworkX's own rule, which `kernels/brandes/even_split.py` describes."""

import numpy as np

from graphbc.graph.api import Graph
from graphbc.graph.whole import arc_positions
from graphbc.kernels.brandes import even_split, path_totals
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job
from graphbc.search.graph import both_ways

_PARTS = 32  # of the sources. It is a fixed number, so that the sums have the same bits on any threads


def edge_sums_with_even_split(graph: Graph, sources: Array, targets: Array, threads: int | None) -> Array:
    """Over ordered pairs, in the order of a result's table of edges."""
    out, is_target = graph._whole.csr, np.zeros(graph.vertices, np.bool_)
    out, is_target[targets] = out if graph.weighted else out._replace(weights=np.ones(len(out.indices))), True
    with Job(threads=threads) as job:
        out, into = both_ways(job, out, graph.directed)

        def search(some: Array) -> Array:
            state, sums = path_totals.allocate_for_distances(graph.vertices), np.zeros(len(into.indices))
            if not even_split.accumulate(out, into, some, is_target, state, np.zeros(graph.vertices), sums):
                raise NotImplementedError("an edge is too short to register beside the length of a path")
            return sums

        parts = [sources[first::_PARTS].copy() for first in range(min(len(sources), _PARTS))]
        by_arc_into = sum(job.stream(search, parts), np.zeros(len(into.indices)))
    tails, heads = out.tails(), out.indices
    by_arc: Array = by_arc_into[arc_positions(into, heads, tails)]
    return by_arc if graph.directed else (by_arc + by_arc_into)[tails < heads]
