"""Measuring a graph by a few trial searches. They count work and not seconds, so they say the same on every machine."""

import math
from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.search import trial
from graphbc.search.graph import SearchGraph

_PLACES = (0.5, 0.125, 0.875, 0.375)  # of the strips that are tried, among all
_ARCS_PER_STRIP = 1 / 32  # that all trials may scan, as a share of the graph's. A real strip scans them several times
_FEWEST_ARCS = 20_000
_SMALL_WORLD_ENTRIES = 3  # a vertex


class Work(NamedTuple):
    vertices: float
    arcs: float  # out of them

    def times(self, factor: float) -> "Work":
        return Work(self.vertices * factor, self.arcs * factor)

    def cost(self, *, per_vertex: float, per_arc: float) -> float:
        return self.vertices * per_vertex + self.arcs * per_arc


class StripWork(NamedTuple):
    """What the average strip of sources comes to."""

    visits: Work  # each vertex once for every source that reaches it
    entries: Work  # once for every level in which some do
    reached: Work  # once
    component: Work  # all that lies in the components of the sources
    unbounded: Work  # what is reached without a cutoff, or else more
    levels: float
    strips: int = 1  # that there are

    def sweeps_of(self, graph: SearchGraph) -> float:
        """The strips, each counted by its components' share of the graph."""
        return self.strips * self.component.arcs / len(graph.out.indices)


def measure(graph: SearchGraph, sources: Array, cutoff: float) -> StripWork:
    """The `sources` are in the order of their strips."""
    strips, tried = -(-len(sources) // LANES), []
    allowed = int(_ARCS_PER_STRIP * strips * len(graph.out.indices)) + _FEWEST_ARCS
    for first in dict.fromkeys(LANES * int(strips * place) for place in _PLACES):
        work, scanned = _try_strip(graph, sources[first : first + LANES], cutoff, allowed)
        tried.append(work)
        allowed -= scanned
        if allowed < scanned:
            break
    *works, levels, _ = zip(*tried, strict=True)
    visits, entries, reached, component, unbounded = (Work(*np.mean(work, axis=0).tolist()) for work in works)
    return StripWork(visits, entries, reached, component, unbounded, float(np.mean(levels)), strips)


def _try_strip(graph: SearchGraph, sources: Array, cutoff: float, allowed: int) -> tuple[StripWork, int]:
    """Measure a strip's work, and the arcs scanned. A search that is broken off is taken to reach its component."""
    after = np.searchsorted(graph.components, sources, "right")
    low, high = graph.components[[after.min() - 1, after.max()]].tolist()
    component = Work(high - low, int(graph.out.indptr[high] - graph.out.indptr[low]))

    def whole(entries: float, levels: float) -> StripWork:
        visits = component.times(len(sources))
        return StripWork(visits, component.times(entries), component, component, component, levels)

    if not (graph.directed or graph.deep or cutoff < math.inf or after.min() < after.max()):
        return whole(_SMALL_WORLD_ENTRIES, graph.depth), 0  # a trial would say no more
    state = trial.allocate(graph.vertices)
    levels, is_complete = trial.search(graph.local_arcs(), sources, cutoff, allowed, state)
    visits, entries, reached = (Work(*row) for row in state.work.tolist())
    if is_complete:
        unbounded = reached if cutoff == math.inf else component
        return StripWork(visits, entries, reached, component, unbounded, levels), int(entries.arcs)
    unshared = len(sources) * entries.vertices / visits.vertices
    return whole(unshared if graph.deep else _SMALL_WORLD_ENTRIES, levels), allowed
