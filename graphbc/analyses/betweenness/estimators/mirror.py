"""A directed graph beside its transpose, as one graph. A search in the second half sees pairs from their far ends.

Vertex v becomes 2v, and its mirror image 2v + 1. So a rank's slab stays its own.
"""

import dataclasses

import numpy as np

from graphbc.analyses.betweenness.problem import Problem
from graphbc.graph.distributed.redistribute import reversed_rows
from graphbc.graph.whole import arc_positions
from graphbc.kernels.brandes.dependency import VertexWeights
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr, offsets
from graphbc.runs.run import Run

MOST_VERTICES = 2**31 - 1


class Mirror:
    """Of a graph without lengths. Methods are collective."""

    def __init__(self, run: Run) -> None:
        self._original = graph = run.graph
        alone = graph if run.on_grid else graph.on_root_alone()
        out, into = graph.csr, reversed_rows(run, alone) if run.on_grid or run.team.is_root else graph.csr
        degrees = np.column_stack([out.degrees(), into.degrees()]).ravel()
        self._is_forward = np.repeat(np.arange(len(degrees)) % 2 == 0, degrees)
        heads = np.empty(len(self._is_forward), np.uint32)
        heads[self._is_forward], heads[~self._is_forward] = 2 * out.indices, 2 * into.indices + 1
        self._into, header = into, graph.header
        self.graph = dataclasses.replace(
            graph,
            header=header._replace(vertices=2 * header.vertices, edges=2 * header.edges),
            bounds=2 * graph.bounds,
            vertex=np.repeat(graph.vertex, 2),
            csr=Csr(offsets(degrees).view(np.uint64), heads, NO_WEIGHTS),
        )

    def problem(self) -> Problem:
        """That of all pairs. Each is counted in both halves."""
        graph, ones = self.graph, np.ones(len(self.graph.vertex))
        origin = np.arange(graph.first, graph.first + len(ones), dtype=np.uint32)
        return Problem(graph.csr, True, ones, VertexWeights(ones, ones), origin)

    def fold_vertices(self, by_group: Array) -> Array:
        folded: Array = (by_group[:, ::2] + by_group[:, 1::2]) / 2
        return folded

    def fold_arcs(self, by_group: Array) -> Array:
        graph, tails = self._original, self._into.indices
        heads = self._into.tails() + np.uint32(graph.first)
        tails, heads, sums = graph.team.alltoallv_by_rank(
            graph.owners(tails), tails, heads, np.ascontiguousarray(by_group[:, ~self._is_forward].T)
        )
        folded: Array = by_group[:, self._is_forward]
        folded[:, arc_positions(graph.csr, tails - graph.first, heads)] += sums.T
        return folded / 2


def swapped(values: Array) -> Array:
    """Each vertex's value exchanged with that of its mirror image."""
    return values.reshape(-1, 2)[:, ::-1].ravel()
