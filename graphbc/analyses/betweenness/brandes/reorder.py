"""A betweenness problem on one rank, in the numbering that its searches run fastest in."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphbc.graph.whole import in_degrees, transposed
from graphbc.kernels.brandes.dependency import VertexWeights
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.graph import renumber
from graphbc.runtime.job import Job

_DEEP = 10  # mean hops from a component's hub, past which it is a mesh or a road network


class Weights(NamedTuple):
    """Per vertex, how much the paths from it and to it count. Doubles that hold whole numbers."""

    source: Array
    target: Array


@dataclass
class Problem:
    out: Csr
    into: Csr  # `out` itself, if undirected
    origin: Array  # per vertex, its position in the graph
    slot: Array  # per vertex, its number before it was arranged
    source: Array  # per vertex, how much the paths from it count
    roles: VertexWeights
    components: Array  # where each starts, and where the last ends
    deep: bool = False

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

    def with_arcs(self, job: Job, keep: Array) -> "Problem":
        """In an undirected problem, `keep` must treat both arcs of an edge alike."""
        out = self.out.keeping(keep)
        return dataclasses.replace(self, out=out, into=transposed(job, out, in_degrees(out)) if self.directed else out)


def pose(job: Job, out: Csr, directed: bool, weights: Weights) -> Problem:
    into = transposed(job, out, in_degrees(out)) if directed else out
    numbers, roles = np.arange(out.vertices, dtype=np.uint32), VertexWeights(weights.target, np.ones(out.vertices))
    return Problem(out, into, numbers, numbers, weights.source, roles, np.array([0, out.vertices]))


def arrange(job: Job, problem: Problem) -> Problem:
    """Drop isolated vertices, and number the rest component by component.

    In a small world the hubs come first, so that the rows read most stay in cache. In a deep graph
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
    roles = VertexWeights(*(role[order] for role in problem.roles))
    return Problem(
        out, into, problem.origin[order], problem.slot[order], problem.source[order], roles, components, deep
    )


def _breadth_first(problem: Problem, roots: Array) -> tuple[Array, Array]:
    """`roots` in breadth-first order, and in that order their hops from their component's first."""
    order, depth = np.empty_like(roots), np.full(problem.vertices, -1, np.int64)
    renumber.breadth_first_order(problem.out, problem.into, problem.directed, roots, order, depth)
    return order, depth[order]
