"""A graph spread over all ranks as slabs of consecutive vertices, in the order of their labels.

This is how files hold graphs and results, so it is where every run starts and ends. A graph that
rank 0 holds whole is the case in which all other slabs are empty.
"""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.build.labels import find_labels
from graphbc.graph.whole import WholeGraph, in_degrees
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr, distinct, offsets
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team

NO_ROWS = Csr(np.zeros(1, np.uint64), np.empty(0, np.uint32), NO_WEIGHTS)
ARCS_PER_ROUND = 1 << 18


@dataclass
class Slabs:
    """Methods are collective."""

    team: Team
    header: GraphHeader
    bounds: Array  # rank r holds the vertices from bounds[r] up to bounds[r + 1]
    vertex: Array  # this rank's labels
    csr: Csr  # their rows, whose columns are positions in the whole graph
    report: dict[str, Any]
    source_file: tuple[int, int] | None = None

    @classmethod
    def of_whole(cls, job: Job, graph: WholeGraph | None) -> "Slabs":
        """`graph` is rank 0's."""
        facts = None if graph is None else (graph.header(job), graph.vertex[:0], graph.report, graph.source_file)
        header, no_labels, report, source_file = job.team.bcast(facts)
        bounds = np.array([0] + [header.vertices] * job.team.size)
        vertex, csr = (no_labels, NO_ROWS) if graph is None else (graph.vertex, graph.csr)
        return cls(job.team, header, bounds, vertex, csr, report, source_file)

    @property
    def first(self) -> int:
        return int(self.bounds[self.team.rank])

    @property
    def is_on_root(self) -> bool:
        return bool(self.bounds[1] == self.header.vertices)

    def on_root_alone(self) -> "Slabs":
        """Rank 0's view of a graph that lies with it, for work without the others. Not collective."""
        return dataclasses.replace(self, team=Team(), bounds=self.bounds[:2])

    def owners(self, positions: Array) -> Array:
        return np.searchsorted(self.bounds, positions, "right") - 1

    def row_chunks(self, arcs: int = ARCS_PER_ROUND) -> Iterator[tuple[int, Csr]]:
        """This rank's rows, a few at a time, each with its first vertex. Every rank gets equally many."""
        ranges = self.csr.row_ranges(arcs)
        padded = itertools.chain(ranges, itertools.repeat((0, 0), self.team.allreduce_max(len(ranges)) - len(ranges)))
        return ((self.first + low, self.csr.rows(low, high)) for low, high in padded)

    def has_edge(self) -> Array:
        connected: Array = self.csr.degrees() > 0
        if self.header.directed and self.is_on_root:
            connected |= in_degrees(self.csr) > 0
        elif self.header.directed:
            for _, rows in self.row_chunks():
                heads = distinct(rows.indices)
                connected[self.team.alltoallv_by_rank(self.owners(heads), heads)[0] - self.first] = True
        return connected

    def find(self, labels: Iterable[Any]) -> Array:
        """The position of each label, or `MISSING`. All ranks give the same labels."""
        local = find_labels(self.vertex, labels).astype(np.int64)
        return self.team.allreduce(np.where(local < 0, local, local + self.first), "MAX")

    def own(self, positions: Array) -> Array:
        """Those of `positions` that lie in this slab, counted from its start. Not collective."""
        mine: Array = positions[(self.first <= positions) & (positions < self.first + len(self.vertex))] - self.first
        return mine

    def labels_at(self, positions: Array) -> Array:
        """All ranks give the same positions."""
        if self.team.is_single:
            return self.vertex.take(positions)
        wanted = distinct(positions)
        labels: Array = np.concatenate(self.team.allgather(self.vertex[self.own(wanted)]))[
            np.searchsorted(wanted, positions)
        ]
        return labels

    def fetch(self, values: Array, positions: Array) -> Array:
        """Look up `positions`, which differ by rank, in a vector that is laid out like the slabs."""
        return self.team.request(self.owners(positions), positions, lambda asked: values[asked - self.first])

    def fetch_repeated(self, values: Array, positions: Array) -> Array:
        """`fetch`, asking once for each position however often it occurs."""
        if self.team.is_single:
            return values.take(positions, axis=0)
        wanted, places = np.unique(positions, return_inverse=True)
        return self.fetch(values, wanted).take(places, axis=0)

    def scatter_add(self, positions: Array, values: Array) -> Array:
        """This slab of the vector that sums every rank's `values` at its `positions`."""
        positions, values = self.team.alltoallv_by_rank(self.owners(positions), positions, values)
        sums = np.zeros(len(self.vertex), values.dtype)
        np.add.at(sums, positions - self.first, values)
        return sums

    def gather_to_root(self, values: Array) -> Array:
        """A vector that is laid out like the slabs, whole on rank 0 and empty elsewhere."""
        if self.is_on_root:
            return values
        return move_slabs(self.team, values, self.bounds, np.array([0] + [self.header.vertices] * self.team.size))

    def pieces(self) -> Iterator[tuple[Array, Csr]]:
        """This rank's labels and rows, a few at a time. Not collective."""
        return (
            (self.vertex[low:high], self.csr.rows(low, high)) for low, high in self.csr.row_ranges(4 * ARCS_PER_ROUND)
        )

    def whole(self) -> WholeGraph | None:
        """The graph on rank 0, and None elsewhere."""
        header, vertex, csr = self.header, self.gather_to_root(self.vertex), self.csr
        if not self.is_on_root:
            arcs = offsets(np.array(self.team.allgather(len(csr.indices))))
            gather_to_root = np.array([0] + [arcs[-1]] * self.team.size)
            csr = Csr(
                offsets(self.gather_to_root(csr.degrees())).view(np.uint64),
                move_slabs(self.team, csr.indices, arcs, gather_to_root),
                move_slabs(self.team, csr.weights, arcs, gather_to_root) if header.weighted else NO_WEIGHTS,
            )
        facts = (header.directed, header.weighted, header.origin, self.report, header.fingerprint, self.source_file)
        return WholeGraph(vertex, csr, *facts) if self.team.is_root else None


def move_slabs(team: Team, values: Array, old: Array, new: Array) -> Array:
    """This rank's slab of a vector, after its bounds change from `old` to `new`."""
    cuts = np.clip(new, old[team.rank], old[team.rank + 1]) - old[team.rank]
    if values.dtype != object:
        return team.alltoallv([values], np.diff(cuts)[None])[0][0]
    texts = ["".join(f"{label}\0" for label in values[low:high]).encode() for low, high in itertools.pairwise(cuts)]
    (arrived,), _ = team.alltoallv([np.frombuffer(b"".join(texts), np.uint8)], np.array([list(map(len, texts))]))
    return np.array(arrived.tobytes().decode().split("\0")[:-1], object)
