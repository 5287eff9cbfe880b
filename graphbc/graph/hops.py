"""Searches over a whole graph that ignore direction: the hops from one hub on all threads, and the components."""

from collections.abc import Callable
from typing import Any

import numpy as np

from graphbc.graph.rearranging import is_large, row_tasks
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.graph import hops as kernels
from graphbc.kernels.graph import renumber
from graphbc.kernels.graph.hops import UNREACHED
from graphbc.runtime.job import Job

_MOST_LEVELS = 40  # each passes all vertices
_PULL_GAIN = 16  # a vertex that pulls stops at its first neighbour in the level


def hops_from(job: Job, out: Csr, into: Csr, root: int) -> Array | None:
    """Per vertex its hops, or `UNREACHED`. None if the graph is too small or too deep for threads to gain."""
    if not is_large(out):
        return None
    sides = [(graph, *rows) for graph in ([out] if into is out else [out, into]) for rows in row_tasks(job, graph)]

    def on_all(kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        return job.map(lambda side: kernel(*side, *arguments), sides)

    hops, arcs_left = np.full(out.vertices, UNREACHED, np.int8), len(out.indices) * (1 if into is out else 2)
    hops[root] = 0
    for level in range(_MOST_LEVELS):
        if not (arcs := sum(on_all(kernels.arcs_of_level, level, hops))):
            return hops
        arcs_left -= arcs
        if _PULL_GAIN * arcs < arcs_left:
            on_all(kernels.push, level, hops)
        else:
            earlier, hops = hops, hops.copy()
            on_all(kernels.pull, level, earlier, hops)
    return None


def breadth_first(out: Csr, into: Csr, vertices: Array) -> tuple[Array, Array]:
    """The `vertices` in breadth-first order, and their depths. Each component starts from its first in the list."""
    order, depth = np.empty(len(vertices) + 1, vertices.dtype), np.full(out.vertices, UNREACHED, np.int32)
    renumber.breadth_first_order(out, into, into is not out, vertices, order, depth)
    return order[:-1], depth[order[:-1]]


def by_components(job: Job, out: Csr, into: Csr, vertices: Array) -> tuple[Array, Array]:
    """Like `breadth_first`, but the first component, best the largest, may be in any order from root to far end."""
    if not len(vertices) or (hops := hops_from(job, out, into, int(vertices[0]))) is None:
        return breadth_first(out, into, vertices)
    depth = job.take(hops, vertices)
    is_reached = depth != UNREACHED
    order, depths = breadth_first(out, into, vertices[~is_reached])
    reached, depth = vertices[is_reached], depth[is_reached]
    swapped = [-1, int(depth.argmax())]
    reached[swapped], depth[swapped] = reached[swapped[::-1]], depth[swapped[::-1]]
    return np.concatenate([reached, order]), np.concatenate([depth, depths])
