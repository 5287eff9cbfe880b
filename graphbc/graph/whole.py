"""A graph that one rank holds whole."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.kernels.common import hashing
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.graph import fingerprint, renumber
from graphbc.runtime.job import Job

_ARCS_PER_TASK = 1 << 20
_MOST_TRANSPOSERS = 8  # each scans every arc, so more only compete for memory


@dataclass
class WholeGraph:
    vertex: Array  # the labels, ascending
    csr: Csr  # sorted rows, and both directions if undirected
    directed: bool
    weighted: bool
    origin: str
    report: dict[str, Any] = field(default_factory=dict)  # what the builder decided and dropped
    fingerprint: str = ""  # empty until `header` is asked for
    source_file: tuple[int, int] | None = None  # its identity, so that no output replaces it

    @property
    def edges(self) -> int:
        return len(self.csr.indices) // (1 if self.directed else 2)

    @property
    def nbytes(self) -> int:
        return self.csr.nbytes + len(self.vertex) * (80 if self.vertex.dtype == object else 8)

    def header(self, job: Job) -> GraphHeader:
        if not self.fingerprint:
            sums = (hash_labels(self.vertex, 0), *hash_arcs(job, self.csr, 0))
            self.fingerprint = seal(sums, self.directed, self.weighted)
        return GraphHeader(len(self.vertex), self.edges, self.directed, self.weighted, self.fingerprint, self.origin)


def hash_arcs(job: Job, csr: Csr, first_row: int) -> tuple[int, int]:
    """The sums of hashes of the upward and the downward arcs. Row 0 is the vertex `first_row`."""
    bits = csr.weights.view(np.uint64)
    sums = job.map(lambda rows: fingerprint.hash_arcs(csr, bits, first_row, *rows), csr.row_ranges(_ARCS_PER_TASK))
    return sum(upward for upward, _ in sums) % 2**64, sum(downward for _, downward in sums) % 2**64


def hash_labels(labels: Array, first: int) -> int:
    """The sum of hashes of the vertices from position `first` on."""
    if labels.dtype == object:
        digests = b"".join(hashlib.blake2b(label.encode(), digest_size=8).digest() for label in labels)
        words = np.frombuffer(digests, "<u8")
    else:
        words = labels.view(np.uint64)
    places = hashing.random_words(np.uint64(0), np.arange(first, first + len(labels)))
    return int(hashing.random_words(np.uint64(1), places ^ words).sum())


def seal(sums: Iterable[int], directed: bool, weighted: bool) -> str:
    """The fingerprint, from the sums for the labels, the upward arcs and the downward arcs."""
    content = f"{[total % 2**64 for total in sums]} {directed} {weighted}"
    return hashlib.blake2b(content.encode(), digest_size=8).hexdigest()


def in_degrees(csr: Csr, columns: int | None = None) -> Array:
    counts = np.zeros(csr.vertices if columns is None else columns, np.int64)
    for start in range(0, len(csr.indices), _ARCS_PER_TASK):
        np.add.at(counts, csr.indices[start : start + _ARCS_PER_TASK], 1)
    return counts


def arc_positions(csr: Csr, tails: Array, heads: Array) -> Array:
    """Where arcs that exist lie in sorted rows."""
    arcs = csr.tails().astype(np.uint64) << 32 | csr.indices
    positions: Array = np.searchsorted(arcs, tails.astype(np.uint64) << 32 | heads)
    return positions


def transposed(job: Job, csr: Csr, degrees_in: Array, orders: tuple[Array, Array] | None = None) -> Csr:
    """The transpose of `csr`, whose columns have the given degrees.

    `orders` list its rows and its columns as they are to be numbered. What they leave out must have no arcs.
    """
    order, columns = orders or (np.arange(csr.vertices, dtype=np.uint32), np.arange(len(degrees_in), dtype=np.uint32))
    position = np.empty(len(degrees_in), np.uint32)
    position[columns] = np.arange(len(columns), dtype=np.uint32)
    indptr = offsets(degrees_in[columns]).view(np.uint64)
    result, cursor = Csr(indptr, np.empty_like(csr.indices), np.empty_like(csr.weights)), indptr.copy()
    share = max(len(csr.indices) // min(job.threads, _MOST_TRANSPOSERS) + 1, _ARCS_PER_TASK)
    job.map(lambda rows: renumber.transpose(csr, order, position, *rows, cursor, result), result.row_ranges(share))
    return result
