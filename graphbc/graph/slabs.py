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

from graphbc.formats.graph_file import GraphHeader
from graphbc.graph.labels import find_labels
from graphbc.graph.whole import WholeGraph, in_degrees
from graphbc.kernels.arrays import NO_WEIGHTS, Array, Csr, distinct, offsets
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
        header, no_labels, report, source_file = job.team.share(facts)
        bounds = np.array([0] + [header.vertices] * job.team.size)
        vertex, csr = (no_labels, NO_ROWS) if graph is None else (graph.vertex, graph.csr)
        return cls(job.team, header, bounds, vertex, csr, report, source_file)

    @property
    def first(self) -> int:
        return int(self.bounds[self.team.rank])

    @property
    def lies_with_leader(self) -> bool:
        return bool(self.bounds[1] == self.header.vertices)

    def alone(self) -> "Slabs":
        """Rank 0's view of a graph that lies with it, for work without the others. Not collective."""
        return dataclasses.replace(self, team=Team(), bounds=self.bounds[:2])

    def owners(self, positions: Array) -> Array:
        return np.searchsorted(self.bounds, positions, "right") - 1

    def rounds(self, arcs: int = ARCS_PER_ROUND) -> Iterator[tuple[int, Csr]]:
        """This rank's rows, a few at a time, each with its first vertex. Every rank gets equally many."""
        ranges = self.csr.row_ranges(arcs)
        padded = itertools.chain(ranges, itertools.repeat((0, 0), self.team.most(len(ranges)) - len(ranges)))
        return ((self.first + low, self.csr.rows(low, high)) for low, high in padded)

    def has_edge(self) -> Array:
        connected: Array = self.csr.degrees() > 0
        if self.header.directed and self.lies_with_leader:
            connected |= in_degrees(self.csr) > 0
        elif self.header.directed:
            for _, rows in self.rounds():
                heads = distinct(rows.indices)
                connected[self.team.deliver(self.owners(heads), heads)[0] - self.first] = True
        return connected

    def find(self, labels: Iterable[Any]) -> Array:
        """The position of each label, or `MISSING`. All ranks give the same labels."""
        local = find_labels(self.vertex, labels).astype(np.int64)
        return self.team.reduce(np.where(local < 0, local, local + self.first), "MAX")

    def own(self, positions: Array) -> Array:
        """Those of `positions` that lie in this slab, counted from its start. Not collective."""
        mine: Array = positions[(self.first <= positions) & (positions < self.first + len(self.vertex))] - self.first
        return mine

    def labels_at(self, positions: Array) -> Array:
        """All ranks give the same positions."""
        if self.team.alone:
            return self.vertex.take(positions)
        wanted = distinct(positions)
        labels: Array = np.concatenate(self.team.collect(self.vertex[self.own(wanted)]))[
            np.searchsorted(wanted, positions)
        ]
        return labels

    def fetch(self, values: Array, positions: Array) -> Array:
        """Look up `positions`, which differ by rank, in a vector that is laid out like the slabs."""
        return self.team.ask(self.owners(positions), positions, lambda asked: values[asked - self.first])

    def fetch_repeated(self, values: Array, positions: Array) -> Array:
        """`fetch`, asking once for each position however often it occurs."""
        if self.team.alone:
            return values.take(positions, axis=0)
        wanted, places = np.unique(positions, return_inverse=True)
        return self.fetch(values, wanted).take(places, axis=0)

    def add_up(self, positions: Array, values: Array) -> Array:
        """This slab of the vector that sums every rank's `values` at its `positions`."""
        positions, values = self.team.deliver(self.owners(positions), positions, values)
        sums = np.zeros(len(self.vertex), values.dtype)
        np.add.at(sums, positions - self.first, values)
        return sums

    def to_leader(self, values: Array) -> Array:
        """A vector that is laid out like the slabs, whole on rank 0 and empty elsewhere."""
        if self.lies_with_leader:
            return values
        return move_slabs(self.team, values, self.bounds, np.array([0] + [self.header.vertices] * self.team.size))

    def pieces(self) -> Iterator[tuple[Array, Csr]]:
        """This rank's labels and rows, a few at a time. Not collective."""
        return (
            (self.vertex[low:high], self.csr.rows(low, high)) for low, high in self.csr.row_ranges(4 * ARCS_PER_ROUND)
        )

    def whole(self) -> WholeGraph | None:
        """The graph on rank 0, and None elsewhere."""
        header, vertex, csr = self.header, self.to_leader(self.vertex), self.csr
        if not self.lies_with_leader:
            arcs = offsets(np.array(self.team.collect(len(csr.indices))))
            to_leader = np.array([0] + [arcs[-1]] * self.team.size)
            csr = Csr(
                offsets(self.to_leader(csr.degrees())).view(np.uint64),
                move_slabs(self.team, csr.indices, arcs, to_leader),
                move_slabs(self.team, csr.weights, arcs, to_leader) if header.weighted else NO_WEIGHTS,
            )
        facts = (header.directed, header.weighted, header.origin, self.report, header.fingerprint, self.source_file)
        return WholeGraph(vertex, csr, *facts) if self.team.leads else None


def move_slabs(team: Team, values: Array, old: Array, new: Array) -> Array:
    """This rank's slab of a vector, after its bounds change from `old` to `new`."""
    cuts = np.clip(new, old[team.rank], old[team.rank + 1]) - old[team.rank]
    if values.dtype != object:
        return team.exchange([values], np.diff(cuts)[None])[0][0]
    texts = ["".join(f"{label}\0" for label in values[low:high]).encode() for low, high in itertools.pairwise(cuts)]
    (arrived,), _ = team.exchange([np.frombuffer(b"".join(texts), np.uint8)], np.array([list(map(len, texts))]))
    return np.array(arrived.tobytes().decode().split("\0")[:-1], object)
