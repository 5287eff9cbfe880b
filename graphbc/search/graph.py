"""Renumbering a whole graph so that its searches find their rows close together in memory."""

from dataclasses import dataclass

import numpy as np

from graphbc.graph.hops import by_components
from graphbc.graph.rearranging import between, by_falling_degree, renumbered_both_ways, transposed
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.runtime.job import Job
from graphbc.search.descent import descending_order
from graphbc.search.shape import shape_of


@dataclass
class SearchGraph:
    out: Csr
    into: Csr  # `out` itself, if undirected
    order: Array  # per vertex, the number that it had before
    components: Array  # the first vertex of each, and the end of the last
    deep: bool  # whether shortest paths have many hops, unlike those of a small world
    deep_components: Array  # the same for each of them
    depth: int  # the levels of a search that ignores direction
    longest_local: float  # the length of arcs past which paths seldom take them, and which do not count for the depth
    cycles: (
        Array | None
    )  # ranges of vertices, outside of which every arc leads to a lower number. None if no order does that

    @property
    def descends(self) -> bool:
        return self.cycles is not None

    @property
    def acyclic(self) -> bool:
        return self.cycles is not None and not len(self.cycles)

    @property
    def arcs_in_cycles(self) -> int:
        return 0 if self.cycles is None else int(np.diff(self.out.indptr[self.cycles]).sum())

    def local_arcs(self) -> Csr:
        return self.out if self.longest_local == np.inf else self.out.keeping(self.out.weights <= self.longest_local)

    def descending_arcs(self) -> Csr:
        return self.out if self.acyclic else self.out.keeping(self.out.indices < self.out.tails())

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
    far end, as in Cuthill–McKee, so that neighbours lie close. With few cycles, each comes after all that it reaches.
    Among equal degrees, the vertices that are flagged as `later` follow the others. It may `consume` the given arcs.
    """
    by_degree = by_falling_degree(2 * (out.degrees() if into is out else out.degrees() + into.degrees()) - later)
    order, depth = by_components(job, out, into, by_degree)
    shape = shape_of(out, into, order, depth)
    order = shape.order if shape.deep else _hubs_first(job, out, into, by_degree, order, shape.components)
    cycles = None
    if descent := descending_order(out, into, order, shape.components):
        order, cycles = descent
    out, into = renumbered_both_ways(job, out, into, order, consume=consume)
    return SearchGraph(out, into, order, *shape[1:], cycles)


def _hubs_first(job: Job, out: Csr, into: Csr, by_degree: Array, order: Array, components: Array) -> Array:
    """Sort the vertices `by_degree` by their components, which are ranges of `order`, and by their kinds."""
    others = np.diff(components)[1:]
    keys = np.zeros(out.vertices, np.min_scalar_type(4 * len(components)))
    keys[order[len(order) - others.sum() :]] = np.repeat(4 * np.arange(1, len(others) + 1), others)
    if into is not out:
        keys += (out.degrees() == 0) + np.uint8(2) * (into.degrees() == 0)
    return job.take(by_degree, np.argsort(job.take(keys, by_degree), kind="stable"))
