"""Renumbering a whole graph so that its searches find their rows close together in memory."""

from dataclasses import dataclass

import numpy as np

from graphbc.graph.whole import in_degrees, transposed
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.graph import renumber
from graphbc.runtime.job import Job

DEEP = 10  # mean hops from a component's hub, past which it is taken for a mesh or a road network


@dataclass
class SearchGraph:
    out: Csr
    into: Csr  # `out` itself, if undirected
    order: Array  # per vertex, the number that it had before
    components: Array  # the first vertex of each, and the end of the last
    deep: bool  # whether shortest paths have many hops, unlike those of a small world
    depth: int  # the levels of a search that ignores direction
    acyclic: bool  # then every arc leads to a lower number

    @property
    def directed(self) -> bool:
        return self.into is not self.out

    @property
    def vertices(self) -> int:
        return len(self.order)

    @property
    def likely_paths(self) -> float:
        """A count to allow for. Without lengths, hundreds of levels make so many ties that narrow rows are no use."""
        return 2.0**24 if self.deep and not self.out.weighted else 1.0

    def drop_first_steps(self) -> None:
        """Drop from `into` the arcs out of vertices that have no arc in. Only a search's first step can take them."""
        if self.directed:
            self.into = self.into.keeping((self.into.degrees() > 0)[self.into.indices])

    def spans(self, sources: Array, starts: Array) -> Array:
        """For each run of `sources` that begins at one of the `starts`, the range of vertices that it can reach."""
        after = np.searchsorted(self.components, sources, "right")
        first, last = np.minimum.reduceat(after, starts), np.maximum.reduceat(after, starts)
        return np.column_stack([self.components[first - 1], self.components[last]])


def both_ways(job: Job, out: Csr, directed: bool) -> tuple[Csr, Csr]:
    """The arcs out of the vertices, and those into them."""
    return out, transposed(job, out, in_degrees(out)) if directed else out


def renumber_graph(job: Job, out: Csr, into: Csr, later: Array | int = 0) -> SearchGraph:
    """Drop the isolated vertices, and number the rest component by component.

    In a small world the hubs come first, so that the rows read most stay in cache. Vertices with no arc out
    follow all others, and those with no arc in come last. In a deep graph the vertices come level by level from a
    far end, as in Cuthill–McKee, so that neighbours lie close. Without cycles, each comes after all that it reaches.
    Among equal degrees, the vertices that are flagged as `later` follow the others.
    """
    degrees = out.degrees() + into.degrees()
    by_degree = np.argsort(later - 2 * degrees, kind="stable")[: np.count_nonzero(degrees)].astype(np.uint32)
    order, depth = _breadth_first(out, into, by_degree)
    deep = bool(depth.sum() > DEEP * len(order))
    if deep:
        order, depth = _breadth_first(out, into, order[::-1].copy())
    components = np.append(np.flatnonzero(depth == 0), len(order))
    if not deep:
        component = np.zeros(out.vertices, np.int64)
        component[order] = np.cumsum(depth == 0)
        kind = (out.degrees() == 0) + 2 * (into.degrees() == 0)
        order = by_degree[np.argsort((4 * component + kind)[by_degree], kind="stable")]
    if (heights := _heights(out, into, degrees)) is not None:
        order = order[np.argsort(np.cumsum(depth == 0) << 32 | heights[order], kind="stable")]
    new_out = transposed(job, into, out.degrees(), (order, order))
    new_into = new_out if into is out else transposed(job, out, into.degrees(), (order, order))
    return SearchGraph(new_out, new_into, order, components, deep, int(depth.max(initial=0)) + 1, heights is not None)


def _heights(out: Csr, into: Csr, degrees: Array) -> Array | None:
    """Per vertex, the arcs on the longest path out of it. None if there is a cycle."""
    waiting = out.degrees()
    if into is out or not degrees[waiting == 0].any():
        return None
    order, heights = np.empty(out.vertices + 1, np.uint32), np.zeros(out.vertices, np.int64)
    return heights if renumber.find_heights(into, waiting, order, heights) else None


def _breadth_first(out: Csr, into: Csr, vertices: Array) -> tuple[Array, Array]:
    """The `vertices` in breadth-first order, and their depths. Each component starts from its first in the list."""
    order, depth = np.empty_like(vertices), np.full(out.vertices, -1, np.int64)
    renumber.breadth_first_order(out, into, into is not out, vertices, order, depth)
    return order, depth[order]
