"""Renumbering a problem so that its searches find their rows close together in memory."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from graphbc.analyses.betweenness.problem import Problem
from graphbc.graph.whole import in_degrees, transposed
from graphbc.kernels.brandes.dependency import VertexWeights
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.graph import renumber
from graphbc.runtime.job import Job

_DEEP = 10  # mean hops from a component's hub, past which it is taken for a mesh or a road network


@dataclass
class SearchProblem:
    """A whole `Problem` in the form that the searches read."""

    out: Csr
    into: Csr  # `out` itself, if undirected
    origin: Array  # per vertex, its position in the graph
    slot: Array  # per vertex, its number in the `Problem`
    source: Array
    vertex_weights: VertexWeights
    components: Array  # the first vertex of each, and the end of the last
    deep: bool = False  # whether shortest paths have many hops, unlike those of a small world

    @classmethod
    def of(cls, job: Job, problem: Problem) -> "SearchProblem":
        """In the problem's own numbering."""
        out = problem.arcs
        into = transposed(job, out, in_degrees(out)) if problem.directed else out
        slots, one_component = np.arange(out.vertices, dtype=np.uint32), np.array([0, out.vertices])
        return cls(out, into, problem.origin, slots, problem.source, problem.vertex_weights, one_component)

    @property
    def directed(self) -> bool:
        return self.into is not self.out

    @property
    def vertices(self) -> int:
        return len(self.origin)

    def span(self, vertices: Array) -> tuple[int, int]:
        """The range of vertices that holds the components of `vertices`."""
        first, last = np.searchsorted(self.components, [vertices.min(), vertices.max()], "right")
        return int(self.components[first - 1]), int(self.components[last])

    def with_arcs(self, job: Job, keep: Array) -> "SearchProblem":
        """With only the arcs flagged to `keep`. If it is undirected, both arcs of an edge must be flagged alike."""
        out = self.out.keeping(keep)
        return dataclasses.replace(self, out=out, into=transposed(job, out, in_degrees(out)) if self.directed else out)


def reorder(job: Job, problem: SearchProblem) -> SearchProblem:
    """Drop the isolated vertices, and number the rest component by component.

    In a small world the hubs come first, so that the rows read most stay in cache. In a deep graph the
    vertices come level by level from a far end, as in Cuthill–McKee, so that neighbours lie close.
    """
    degrees = problem.out.degrees() + problem.into.degrees()
    by_degree = np.argsort(-degrees, kind="stable")[: np.count_nonzero(degrees)].astype(np.uint32)
    order, depth = _breadth_first(problem, by_degree)
    deep = bool(depth.sum() > _DEEP * len(order))
    if deep:
        order, depth = _breadth_first(problem, order[::-1].copy())
    components = np.append(np.flatnonzero(depth == 0), len(order))
    if not deep:
        component = np.empty(problem.vertices, np.uint32)
        component[order] = np.cumsum(depth == 0)
        order = by_degree[np.argsort(component[by_degree], kind="stable")]
    out = transposed(job, problem.into, problem.out.degrees(), (order, order))
    into = transposed(job, problem.out, problem.into.degrees(), (order, order)) if problem.directed else out
    weights = VertexWeights(*(column[order] for column in problem.vertex_weights))
    origin, slot, source = problem.origin[order], problem.slot[order], problem.source[order]
    return SearchProblem(out, into, origin, slot, source, weights, components, deep)


def _breadth_first(problem: SearchProblem, vertices: Array) -> tuple[Array, Array]:
    """The `vertices` in breadth-first order, and their depths. Each component starts from its first in the list."""
    order, depth = np.empty_like(vertices), np.full(problem.vertices, -1, np.int64)
    renumber.breadth_first_order(problem.out, problem.into, problem.directed, vertices, order, depth)
    return order, depth[order]
