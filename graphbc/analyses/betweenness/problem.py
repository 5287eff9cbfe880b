"""What a run is asked to sum, and the problem that the reductions make of it."""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graphbc.analyses.betweenness.pair_weights import Digits
from graphbc.analyses.betweenness.reductions.choice import ReductionChoice
from graphbc.graph.distributed.slabs import NO_ROWS
from graphbc.kernels.brandes.dependency import VertexWeights
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr
from graphbc.runs.run import Run
from graphbc.runs.vertex_selection import ChosenSources
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team
from graphbc.search.graph import SearchGraph

_MANY = 1 << 16  # vertices, whose weights of 1 are worth keeping as a single number


class Request(NamedTuple):
    """The paths that count. Flags are for the vertices of this rank's slab."""

    sources: ChosenSources
    targets: Array  # flags, or weights
    edges: bool  # whether edges are scored too
    cutoffs: tuple[float, ...]  # the length of the longest path, for each set of scores. They fall
    reductions: ReductionChoice = ReductionChoice([], forced=True)
    keeps_graph: bool = True  # whether the caller or a later step reads the graph's arcs as they were loaded
    source_weights: Array | None = None  # unless all are 1

    @property
    def cutoff(self) -> float:
        return self.cutoffs[0]

    @property
    def has_weights(self) -> bool:
        """If not, every sum counts pairs."""
        return self.source_weights is not None or self.targets.dtype != np.bool_

    def weighed_sources(self) -> Array:
        weights: Array = self.sources.flags * (1.0 if self.source_weights is None else self.source_weights)
        return weights


@dataclass
class Dependencies:
    """Sums over ordered pairs for this rank's slab, not yet scaled. What is not wanted is empty."""

    vertex: Array
    arc: Array  # by the arcs of the graph as it was loaded
    reach: Array  # per source, its weight times that of the targets which it reaches
    searches: int = 0
    removed: dict[str, dict[str, int]] = dataclasses.field(default_factory=dict)  # by each reduction, how many of what
    parameters: dict[str, Any] = dataclasses.field(default_factory=dict)  # that the engine chose


@dataclass
class Problem:
    """This rank's slab of a graph, with weights on its vertices. With whole copies, rank 0's slab is all of it.

    The pair (s, t) counts `source[s] * vertex_weights.target[t]` times.
    """

    arcs: Csr
    directed: bool
    source: Array
    vertex_weights: VertexWeights
    origin: Array  # per vertex, its position in the graph. A reduction may add copies of a vertex
    needs_reach: bool = False
    sinks: Array = dataclasses.field(default_factory=lambda: NO_WEIGHTS)  # per vertex, if any were folded: their weight
    group: Array | None = None  # per vertex, if the sources are in groups whose sums stay apart
    owns_arcs: bool = False  # then nothing else reads them, and a step may free them as it makes new ones

    @classmethod
    def unreduced(cls, run: Run, request: Request) -> "Problem":
        """Unless the `request` keeps the graph, the problem takes its arcs away."""
        graph, count = run.graph, len(run.graph.vertex)
        ones = np.ones(count) if count < _MANY else np.broadcast_to(1.0, count)
        weights = VertexWeights(
            ones if not request.has_weights and request.targets.all() else request.targets.astype(np.float64), ones
        )
        origin = np.arange(graph.first, graph.first + len(ones), dtype=np.uint32)
        problem = cls(graph.csr, graph.header.directed, request.weighed_sources(), weights, origin)
        if not request.keeps_graph:
            problem.owns_arcs = True
            run.forget_arcs()
        return problem

    def with_arcs(self, arcs: Csr, **changes: Any) -> "Problem":
        """The `arcs` must be new."""
        return dataclasses.replace(self, arcs=arcs, owns_arcs=True, **changes)

    def for_pass(self, source: Array, *, is_only: bool) -> "Problem":
        """With other `source` weights, for an engine. It gets the arcs for good only if no other pass needs them."""
        lent = dataclasses.replace(self, source=source, owns_arcs=self.owns_arcs and is_only)
        if is_only:
            self.arcs, self.source = NO_ROWS, NO_WEIGHTS
        return lent

    def digits(self, team: Team) -> Digits:
        """Collective."""
        return Digits.of(team, self.source, self.vertex_weights.target)

    @property
    def vertices(self) -> int:
        return len(self.origin)

    @property
    def has_twins(self) -> bool:
        return bool(self.vertex_weights.multiplicity.max() > 1)

    def searched_sources(self) -> Array:
        """The source weights, without those of the vertices that have no arc to search along."""
        sources: Array = self.source * (self.arcs.indptr[1:] > self.arcs.indptr[:-1])
        return sources

    def by_group(self, sources: Array) -> Array:
        """The `sources` group after group. Within a group they keep their order."""
        return sources if self.group is None else sources[np.argsort(self.group[sources], kind="stable")]

    def group_sizes(self, sources: Array) -> Array:
        return np.array([len(sources)]) if self.group is None else np.bincount(self.group[sources])

    def renumbered_as(self, job: Job, graph: SearchGraph) -> "Problem":
        def in_order(values: Array) -> Array:
            return job.take(values, graph.order)

        target, multiplicity, shift = self.vertex_weights
        return dataclasses.replace(
            self,
            arcs=graph.out,
            source=in_order(self.source),
            vertex_weights=VertexWeights(in_order(target), in_order(multiplicity), shift),
            origin=in_order(self.origin),
            sinks=in_order(self.sinks) if len(self.sinks) else self.sinks,
            group=None if self.group is None else in_order(self.group),
        )
