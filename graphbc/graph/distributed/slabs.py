"""The 1D distribution of a graph: each rank holds a slab of consecutive vertices, in the order of their labels.

This is how files hold graphs and results, so it is where every run starts and ends. A graph that rank 0 holds whole
is the case in which all other slabs are empty.
"""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphbc.errors import option
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.building.labels import find_labels
from graphbc.graph.rearranging import in_degrees
from graphbc.graph.whole import WholeGraph, arc_positions
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr, distinct, offsets
from graphbc.kernels.common.vertex_table import number_distinct
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team

NO_ROWS = Csr(np.zeros(1, np.uint64), np.empty(0, np.uint32), NO_WEIGHTS)
ARCS_PER_ROUND = 1 << 18


@dataclass
class Slabs:
    """This rank's slab of a distributed graph. Methods that involve other ranks' vertices are collective."""

    team: Team
    header: GraphHeader
    bounds: Array  # rank r holds the vertices from bounds[r] up to bounds[r + 1]
    vertex: Array  # this rank's labels
    csr: Csr  # their rows, whose columns are positions in the whole graph
    report: dict[str, Any]  # what the builder detected and dropped
    source_file: tuple[int, int] | None = None  # the input's `identity`, so that no output overwrites it

    @classmethod
    def of_whole(cls, job: Job, graph: WholeGraph | None) -> "Slabs":
        """Wrap the `graph` that rank 0 holds. The other ranks pass None, and get empty slabs."""
        metadata = None if graph is None else (graph.header(job), graph.vertex[:0], graph.report, graph.source_file)
        header, no_labels, report, source_file = job.team.bcast(metadata)
        bounds = np.array([0] + [header.vertices] * job.team.size)
        vertex, csr = (no_labels, NO_ROWS) if graph is None else (graph.vertex, graph.csr)
        return cls(job.team, header, bounds, vertex, csr, report, source_file)

    @property
    def first(self) -> int:
        """The position in the graph of this slab's first vertex."""
        return int(self.bounds[self.team.rank])

    @property
    def is_on_root(self) -> bool:
        """Whether rank 0's slab is the whole graph."""
        return bool(self.bounds[1] == self.header.vertices)

    def on_root_alone(self) -> "Slabs":
        """Return a graph that rank 0 holds whole as that of a team of one, for work on rank 0. Not collective."""
        return self if self.team.is_single else dataclasses.replace(self, team=Team(), bounds=self.bounds[:2])

    def owners(self, positions: Array) -> Array:
        """Return the rank that holds each of `positions`. Not collective."""
        return np.searchsorted(self.bounds, positions, "right") - 1

    def row_chunks(self, arcs: int = ARCS_PER_ROUND) -> Iterator[tuple[int, Csr]]:
        """Yield this rank's rows in chunks of about `arcs` arcs, each with the position of its first vertex.

        Empty chunks are added so that all ranks yield equally many, and a loop over them may call collectives.
        """
        ranges = self.csr.row_ranges(arcs)
        rounds = self.team.allreduce_max(len(ranges))
        padded = itertools.chain(ranges, itertools.repeat((0, 0), rounds - len(ranges)))
        return ((self.first + low, self.csr.rows(low, high)) for low, high in padded)

    def has_edge(self) -> Array:
        """Return whether each vertex of this slab has an incoming or outgoing arc."""
        has_arc_out: Array = self.csr.degrees() > 0
        return has_arc_out | self.has_arc_in() if self.header.directed else has_arc_out

    def has_arc_in(self) -> Array:
        if self.is_on_root:
            return in_degrees(self.csr) > 0
        flags = np.zeros(len(self.vertex), np.bool_)
        for _, rows in self.row_chunks():
            heads = distinct(rows.indices)
            (own_heads,) = self.team.alltoallv_by_rank(self.owners(heads), heads)
            flags[own_heads - self.first] = True
        return flags

    def find(self, labels: Iterable[Any]) -> Array:
        """Return the position of each label, or `MISSING`. All ranks must pass the same labels."""
        local = find_labels(self.vertex, labels).astype(np.int64)
        return self.team.allreduce(np.where(local < 0, local, local + self.first), "MAX")

    def own(self, positions: Array) -> Array:
        """Return those of `positions` that lie in this slab, counted from its start. Not collective."""
        local: Array = positions[(self.first <= positions) & (positions < self.first + len(self.vertex))] - self.first
        return local

    def labels_at(self, positions: Array) -> Array:
        """Return the label at each position. All ranks must pass the same positions."""
        if self.team.is_single:
            return self.vertex[positions]
        wanted = distinct(positions)
        wanted_labels = np.concatenate(self.team.allgather(self.vertex[self.own(wanted)]))
        labels = np.empty(len(positions), wanted_labels.dtype)
        for first in range(0, len(positions), ARCS_PER_ROUND):
            some = slice(first, first + ARCS_PER_ROUND)
            labels[some] = wanted_labels[np.searchsorted(wanted, positions[some])]
        return labels

    def fetch(self, values: Array, positions: Array) -> Array:
        """Look up `positions` in a distributed vector, of which `values` is this slab. Each rank passes its own."""
        return self.team.request(self.owners(positions), positions, lambda requested: values[requested - self.first])

    def fetch_repeated(self, values: Array, positions: Array) -> Array:
        """Like `fetch`, but request each position only once, however often it occurs."""
        if self.team.is_single:
            return values.take(positions, axis=0)
        wanted, inverse = number_distinct(positions)
        return self.fetch(values, wanted).take(inverse, axis=0)

    def fetch_labels(self, positions: Array) -> Array:
        """Return the label at each position. Each rank passes its own."""
        if self.team.is_single:
            return self.vertex.take(positions)
        wanted = distinct(positions)
        (asked,), counts = self.team.alltoallv([wanted], np.diff(np.searchsorted(wanted, self.bounds))[None])
        labels: Array = send_runs(self.team, self.vertex[asked - self.first], offsets(counts[0]))
        return labels.take(np.searchsorted(wanted, positions))

    def arc_bounds(self) -> Array:
        """Like `bounds`, for the arcs of all slabs end to end."""
        return offsets(np.array(self.team.allgather(len(self.csr.indices))))

    def find_arcs(self, tails: Array, heads: Array) -> Array:
        """Return the places of arcs among those of all slabs. Each rank passes its own, which must exist."""
        first_arc, places = self.arc_bounds()[self.team.rank], np.empty(len(tails), np.int64)

        def answer(ends: Array) -> Array:
            found: Array = first_arc + arc_positions(self.csr, ends[:, 0] - self.first, ends[:, 1])
            return found

        for first in range(0, self.team.allreduce_max(len(tails)), ARCS_PER_ROUND):
            some = slice(first, first + ARCS_PER_ROUND)
            ends = np.column_stack([tails[some], heads[some]])
            places[some] = self.team.request(self.owners(tails[some]), ends, answer)
        return places

    def scatter_add(self, positions: Array, values: Array) -> Array:
        """Add every rank's `values` into a distributed vector at its `positions`, and return this slab of the sums."""
        if not self.team.is_single:
            positions, values = self.team.alltoallv_by_rank(self.owners(positions), positions, values)
        sums = np.zeros(len(self.vertex), values.dtype)
        np.add.at(sums, positions - self.first, values)
        return sums

    def gather_to_root(self, values: Array) -> Array:
        """Gather a distributed vector, of which `values` is this slab. Ranks other than 0 get an empty array."""
        if self.is_on_root:
            return values
        return move_slabs(self.team, values, self.bounds, np.array([0] + [self.header.vertices] * self.team.size))

    def gather_arcs_to_root(self, values: Array) -> Array:
        """Like `gather_to_root`, for a vector with a value for each arc."""
        bounds = self.arc_bounds()
        return move_slabs(self.team, values, bounds, np.array([0] + [bounds[-1]] * self.team.size))

    def labelled_row_chunks(self) -> Iterator[tuple[Array, Csr]]:
        """Yield this rank's labels and rows in chunks. Not collective."""
        return (
            (self.vertex[low:high], self.csr.rows(low, high)) for low, high in self.csr.row_ranges(4 * ARCS_PER_ROUND)
        )

    def whole(self) -> WholeGraph | None:
        """Gather the graph on rank 0. The other ranks get None."""
        vertex = self.gather_to_root(self.vertex)
        csr = self.csr if self.is_on_root else self._gather_rows()
        if not self.team.is_root:
            return None
        _, _, directed, weighted, fingerprint, origin = self.header
        return WholeGraph(vertex, csr, directed, weighted, origin, self.report, fingerprint, self.source_file)

    def _gather_rows(self) -> Csr:
        return Csr(
            offsets(self.gather_to_root(self.csr.degrees())).view(np.uint64),
            self.gather_arcs_to_root(self.csr.indices),
            self.gather_arcs_to_root(self.csr.weights) if self.header.weighted else NO_WEIGHTS,
        )


def move_slabs(team: Team, values: Array, old: Array, new: Array) -> Array:
    """Redistribute a vector from the slab bounds `old` to `new`, and return this rank's new slab. Collective."""
    return send_runs(team, values, np.clip(new, old[team.rank], old[team.rank + 1]) - old[team.rank])


def send_runs(team: Team, values: Array, cuts: Array) -> Array:
    """Send rank r the numbers or texts from `cuts[r]` up to `cuts[r + 1]`, and return what arrives."""
    if values.dtype != object:
        return team.alltoallv([values], np.diff(cuts)[None])[0][0]
    texts = ["".join(f"{label}\0" for label in values[low:high]).encode() for low, high in itertools.pairwise(cuts)]
    (arrived,), _ = team.alltoallv([np.frombuffer(b"".join(texts), np.uint8)], np.array([list(map(len, texts))]))
    return np.array(arrived.tobytes().decode().split("\0")[:-1], object)


def more_ranks() -> str:
    """The remedy when a rank runs out of memory."""
    return f"Raise {option('memory')}, or use more ranks"
