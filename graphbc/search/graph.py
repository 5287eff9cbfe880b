"""Renumbering a whole graph so that its searches find their rows close together in memory."""

from dataclasses import dataclass

import numpy as np

from graphbc.graph.hops import breadth_first, by_components
from graphbc.graph.rearranging import between, by_falling_degree, renumbered_both_ways, transposed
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

    def drop_first_steps(self, job: Job) -> None:
        """Drop from `into` the arcs out of vertices that have no arc in. Only a search's first step can take them."""
        if self.directed:
            has_arc_in = self.into.degrees() > 0
            self.into = between(job, self.into, has_arc_in, has_arc_in, consume=True)

    def spans(self, sources: Array, starts: Array) -> Array:
        """For each run of `sources` that begins at one of the `starts`, the range of vertices that it can reach."""
        after = np.searchsorted(self.components, sources, "right")
        first, last = np.minimum.reduceat(after, starts), np.maximum.reduceat(after, starts)
        return np.column_stack([self.components[first - 1], self.components[last]])


def both_ways(job: Job, out: Csr, directed: bool) -> tuple[Csr, Csr]:
    """The arcs out of the vertices, and those into them."""
    return out, transposed(job, out) if directed else out


def renumber_graph(job: Job, out: Csr, into: Csr, later: Array | int = 0, *, consume: bool = False) -> SearchGraph:
    """Drop the isolated vertices, and number the rest component by component.

    In a small world the hubs come first, so that the rows read most stay in cache. Vertices with no arc out
    follow all others, and those with no arc in come last. In a deep graph the vertices come level by level from a
    far end, as in Cuthill–McKee, so that neighbours lie close. Without cycles, each comes after all that it reaches.
    Among equal degrees, the vertices that are flagged as `later` follow the others. It may `consume` the given arcs.
    """
    by_degree = by_falling_degree(2 * (out.degrees() if into is out else out.degrees() + into.degrees()) - later)
    order, depth = by_components(job, out, into, by_degree)
    deep = bool(depth.sum() > DEEP * len(order))
    if deep:
        order, depth = breadth_first(out, into, order[::-1].copy())
    components = np.append(np.flatnonzero(depth == 0), len(order))
    if not deep:
        order = _hubs_first(job, out, into, by_degree, order, components)
    if (heights := _heights(out, into)) is not None:
        order = order[np.argsort(np.cumsum(depth == 0) << 32 | heights[order], kind="stable")]
    out, into = renumbered_both_ways(job, out, into, order, consume=consume)
    return SearchGraph(out, into, order, components, deep, int(depth.max(initial=0)) + 1, heights is not None)


def _hubs_first(job: Job, out: Csr, into: Csr, by_degree: Array, order: Array, components: Array) -> Array:
    """Sort the vertices `by_degree` by their components, which are ranges of `order`, and by their kinds."""
    others = np.diff(components)[1:]
    keys = np.zeros(out.vertices, np.min_scalar_type(4 * len(components)))
    keys[order[len(order) - others.sum() :]] = np.repeat(4 * np.arange(1, len(others) + 1), others)
    if into is not out:
        keys += (out.degrees() == 0) + np.uint8(2) * (into.degrees() == 0)
    return job.take(by_degree, np.argsort(job.take(keys, by_degree), kind="stable"))


def _heights(out: Csr, into: Csr) -> Array | None:
    """Per vertex, the arcs on the longest path out of it. None if there is a cycle."""
    if into is out or not into.degrees()[(waiting := out.degrees()) == 0].any():
        return None
    order, heights = np.empty(out.vertices + 1, np.uint32), np.zeros(out.vertices, np.int64)
    return heights if renumber.find_heights(into, waiting, order, heights) else None
