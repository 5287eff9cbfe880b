"""What the driver is asked, the problem that the reductions make of it, and the sums that it returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graphbc.kernels.brandes.dependency import VertexWeights
from graphbc.kernels.common.arrays import Array, Csr


class ReductionChoice(NamedTuple):
    names: list[str]
    forced: bool  # else each may be skipped where it would not pay


class SearchInput(NamedTuple):
    """Arrays are for the vertices of this rank's slab."""

    sources: Array  # flags
    targets: Array  # flags
    reductions: ReductionChoice
    edges: bool  # whether edges are scored too
    cutoff: float  # the length of the longest path that counts


class DependencySums(NamedTuple):
    """The driver's answer for this rank's slab. It sums over ordered pairs, and is not scaled."""

    vertex: Array
    arc: Array
    searches: int
    removed: dict[str, dict[str, int]]  # by each reduction, how many of what
    parameters: dict[str, Any]  # that the engine chose


@dataclass
class Scores:
    """Sums of dependencies, as doubles. What is not wanted is empty."""

    vertex: Array
    arc: Array  # by the arcs of the graph as it was loaded
    reach: Array  # per source, its weight times that of the targets which it reaches


class SumLengths(NamedTuple):
    """The parts of `Scores` lie end to end in one array. These are their lengths."""

    vertex: int
    arc: int = 0
    reach: int = 0

    def split(self, sums: Array) -> list[Array]:
        return np.split(sums, [self.vertex, self.vertex + self.arc])


@dataclass
class Problem:
    """This rank's slab of a graph, with weights on its vertices. With whole copies, rank 0's slab is all of it.

    The pair (s, t) counts `source[s] * vertex_weights.target[t]` times. Weights are doubles that hold whole numbers.
    """

    arcs: Csr
    directed: bool
    source: Array
    vertex_weights: VertexWeights
    origin: Array  # per vertex, its position in the graph. A reduction may add copies of a vertex
    first: int  # the position of the slab's first vertex
    scored_arcs: int  # the arcs of the graph as it was loaded if edges are scored, and else 0
    needs_reach: bool = False

    @property
    def vertices(self) -> int:
        return len(self.origin)

    def searched_sources(self) -> Array:
        """The source weights, without those of the vertices that have no arc to search along."""
        return np.where(self.arcs.degrees() > 0, self.source, 0.0)
