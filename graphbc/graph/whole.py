"""`WholeGraph`, a graph that one rank holds in full, with its fingerprint and helpers for its CSR matrix."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.caller_keys import CallerKeys
from graphbc.kernels.common import hashing
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.graph import fingerprint, renumber
from graphbc.runtime.job import Job

_ARCS_PER_TASK = 1 << 20
_MAX_TRANSPOSE_THREADS = 8  # each scans every arc, so more would only compete for memory bandwidth


@dataclass
class WholeGraph:
    vertex: Array  # the labels, ascending
    csr: Csr  # sorted rows, and both directions if undirected
    directed: bool
    weighted: bool
    origin: str  # the file name or generator spec that it came from
    report: dict[str, Any] = field(default_factory=dict)  # what the builder decided and dropped
    fingerprint: str = ""  # empty until `header` is first called
    source_file: tuple[int, int] | None = None  # the input's `file_identity`, so that no output overwrites it
    keys: CallerKeys | None = None  # if it came from another library
    notes: list[str] = field(default_factory=list)  # on how it was converted, which each run repeats

    @property
    def edges(self) -> int:
        return len(self.csr.indices) // (1 if self.directed else 2)

    @property
    def nbytes(self) -> int:
        return self.csr.nbytes + len(self.vertex) * (80 if self.vertex.dtype == object else 8)

    def header(self, job: Job) -> GraphHeader:
        """Return the header. The first call computes the fingerprint."""
        if not self.fingerprint:
            sums = (hash_labels(self.vertex, 0), *hash_arcs(job, self.csr, 0))
            self.fingerprint = make_fingerprint(sums, self.directed, self.weighted)
        return GraphHeader(len(self.vertex), self.edges, self.directed, self.weighted, self.fingerprint, self.origin)


def hash_arcs(job: Job, csr: Csr, first_row: int) -> tuple[int, int]:
    """Sum the hashes of the arcs (u, v) with u < v, and of the others. Row 0 is the vertex `first_row`."""
    bits = csr.weights.view(np.uint64)
    sums = job.map(lambda rows: fingerprint.hash_arcs(csr, bits, first_row, *rows), csr.row_ranges(_ARCS_PER_TASK))
    return sum(upward for upward, _ in sums) % 2**64, sum(downward for _, downward in sums) % 2**64


def hash_labels(labels: Array, first: int) -> int:
    """Sum the hashes of `labels`, each combined with its position in the graph, which starts at `first`."""
    if labels.dtype == object:
        digests = b"".join(hashlib.blake2b(label.encode(), digest_size=8).digest() for label in labels)
        words = np.frombuffer(digests, "<u8")
    else:
        words = labels.view(np.uint64)
    position_hashes = hashing.random_words(np.uint64(0), np.arange(first, first + len(labels)))
    return int(hashing.random_words(np.uint64(1), position_hashes ^ words).sum())


def make_fingerprint(sums: Iterable[int], directed: bool, weighted: bool) -> str:
    """Return the fingerprint, given the sum from `hash_labels` and the two from `hash_arcs`."""
    content = f"{[total % 2**64 for total in sums]} {directed} {weighted}"
    return hashlib.blake2b(content.encode(), digest_size=8).hexdigest()


def in_degrees(csr: Csr, columns: int | None = None) -> Array:
    counts = np.zeros(csr.vertices if columns is None else columns, np.int64)
    for start in range(0, len(csr.indices), _ARCS_PER_TASK):
        np.add.at(counts, csr.indices[start : start + _ARCS_PER_TASK], 1)
    return counts


def arc_positions(csr: Csr, tails: Array, heads: Array) -> Array:
    """Return the index in `csr.indices` of each given arc. The arcs must exist, and the rows must be sorted."""
    positions = np.empty(len(tails), np.int64)
    renumber.find_arcs(csr, tails.astype(np.uint32, copy=False), heads.astype(np.uint32, copy=False), positions)
    return positions


def transposed(job: Job, csr: Csr, degrees_in: Array, orders: tuple[Array, Array] | None = None) -> Csr:
    """Return the transpose of `csr`, whose columns have the degrees `degrees_in`.

    `orders` renumbers the vertices: it lists the rows and the columns of `csr` in their new order. Any that it
    leaves out must have no arcs.
    """
    order, columns = orders or (np.arange(csr.vertices, dtype=np.uint32), np.arange(len(degrees_in), dtype=np.uint32))
    position = np.empty(len(degrees_in), np.uint32)
    position[columns] = np.arange(len(columns), dtype=np.uint32)
    indptr = offsets(degrees_in[columns]).view(np.uint64)
    result = Csr(indptr, np.empty_like(csr.indices), np.empty_like(csr.weights))
    cursor = indptr.copy()
    arcs_per_task = max(len(csr.indices) // min(job.threads, _MAX_TRANSPOSE_THREADS) + 1, _ARCS_PER_TASK)
    ranges = result.row_ranges(arcs_per_task)
    job.map(lambda rows: renumber.transpose(csr, order, position, *rows, cursor, result), ranges)
    return result
