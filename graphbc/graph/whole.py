"""`WholeGraph`, a graph that one rank holds in full, with its fingerprint and helpers for its CSR matrix."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.caller_keys import CallerKeys
from graphbc.kernels.common import hashing
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.graph import fingerprint, renumber
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team

ARCS_PER_TASK = 1 << 20


@dataclass
class WholeGraph:
    vertex: Array  # the labels, ascending
    csr: Csr  # sorted rows, and both directions if undirected
    directed: bool
    weighted: bool
    origin: str  # the file name or generator spec that it came from
    report: dict[str, Any] = field(default_factory=dict)  # what the builder decided and dropped
    fingerprint: str = ""  # empty until `header` is first called
    source_file: tuple[int, int] | None = None  # the input's `identity`, so that no output overwrites it
    keys: CallerKeys | None = None  # if it came from another library
    notes: Sequence[str] = ()  # notes on how it was converted, which each run repeats

    @property
    def edges(self) -> int:
        return len(self.csr.indices) // (1 if self.directed else 2)

    @property
    def nbytes(self) -> int:
        return self.csr.nbytes + len(self.vertex) * (80 if self.vertex.dtype == object else 8)

    def header(self, job: Job) -> GraphHeader:
        """Return the header. The first call computes the fingerprint."""
        if not self.fingerprint:
            sums = hash_slab(job, Team(), self.vertex, self.csr, 0)
            self.fingerprint = make_fingerprint(sums, self.directed, self.weighted)
        return GraphHeader(len(self.vertex), self.edges, self.directed, self.weighted, self.fingerprint, self.origin)


def hash_slab(job: Job, team: Team, labels: Array, csr: Csr, first: int) -> list[int]:
    """Sum three hashes over the `team`: of the labels, of the arcs (u, v) with u < v, and of the other arcs.

    This rank's `labels` and rows start at the vertex `first`. Collective.
    """
    bits = csr.weights.view(np.uint64)
    parts = job.map(lambda rows: fingerprint.hash_arcs(csr, bits, first, *rows), csr.row_ranges(ARCS_PER_TASK))
    arcs = (sum(part[side] for part in parts) % 2**64 for side in (0, 1))
    of_labels = sum(job.in_pieces(lambda part: hash_labels(labels[part], first + part.start), len(labels))) % 2**64
    return list(team.allreduce(np.array([of_labels, *arcs], np.uint64)).tolist())


def hash_labels(labels: Array, first: int) -> int:
    """Sum the hashes of `labels`, each combined with its position in the graph, which starts at `first`."""
    if labels.dtype == object:
        digests = b"".join(hashlib.blake2b(label.encode(), digest_size=8).digest() for label in labels)
        words = np.frombuffer(digests, "<u8")
    else:
        words = labels.view(np.uint64)
    position_hashes = hashing.random_words(np.uint64(0), np.arange(first, first + len(labels)))
    return int(hashing.random_words(np.uint64(1), position_hashes ^ words).sum())


def make_fingerprint(sums: list[int], directed: bool, weighted: bool) -> str:
    """Return the fingerprint, given the sums from `hash_slab`."""
    content = f"{sums} {directed} {weighted}"
    return hashlib.blake2b(content.encode(), digest_size=8).hexdigest()


def arc_positions(csr: Csr, tails: Array, heads: Array) -> Array:
    """Return the index in `csr.indices` of each given arc. The arcs must exist, and the rows must be sorted."""
    positions = np.empty(len(tails), np.int64)
    renumber.find_arcs(csr, tails.astype(np.uint32, copy=False), heads.astype(np.uint32, copy=False), positions)
    return positions
