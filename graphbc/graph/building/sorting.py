"""Sorting arcs into adjacency lists, bucket by bucket on all threads."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from graphbc.formats.edges import EdgeChunk
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.graph import assemble
from graphbc.runtime.job import Job

_BUCKET_ARCS = 1 << 15
_MAX_BUCKETS = 1 << 11  # each is a stream of writes, and the cache holds only so many

LISTED, MIRRORED = 0, 1  # the orientations of an edge: (u, v) as in the input, or (v, u)


class PairCounts(NamedTuple):
    """Counts of distinct ordered pairs of vertices, which show how symmetric the input is."""

    pairs: int  # listed, or the reverse of a listed pair
    listed: int  # listed in the input
    reciprocal: int  # listed both ways
    equal_weight: int  # listed both ways, with the same weight
    close_weight: int  # listed both ways, with the same weight up to rounding

    @classmethod
    def total(cls, parts: Iterable["PairCounts"]) -> "PairCounts":
        return cls(*map(sum, zip(*parts, strict=True)))


class SortedArcs:
    """Arcs sorted by row and column. `pair_counts` helps to decide the direction, and `finish` makes the CSR.

    The constructor takes chunks paired with `LISTED` or `MIRRORED`, and empties that list so that they can be
    freed.
    """

    def __init__(self, job: Job, oriented_chunks: list[tuple[EdgeChunk, int]], rows: int) -> None:
        self._job = job
        self._rows = rows
        self.dropped = 0  # arcs that `finish` has left out for their weights
        arcs = sum(len(chunk.ends) for chunk, _ in oriented_chunks)
        buckets = min(arcs // _BUCKET_ARCS + 1, _MAX_BUCKETS)
        self._shift = min((rows // buckets).bit_length(), assemble.MAX_SHIFT)
        self._weighted = any(len(chunk.weights) for chunk, _ in oriented_chunks)
        # `_indices` first holds a 64-bit sort key per arc. `finish` shrinks both arrays in place to those of the CSR.
        self._indices = np.empty(2 * arcs, np.uint32)
        self._weights = np.empty(arcs if self._weighted else 0)
        self._bounds = self._scatter(oriented_chunks)
        oriented_chunks.clear()
        self._counts = np.array(job.map(self._sort, range(len(self._bounds) - 1)), np.int64)
        self.pair_counts = PairCounts(*self._counts.sum(axis=0).tolist())

    def _scatter(self, oriented_chunks: list[tuple[EdgeChunk, int]]) -> Array:
        """Copy the arcs into their buckets, by a counting sort. Returns where each bucket starts."""
        cursors = np.zeros((len(oriented_chunks), (self._rows >> self._shift) + 1), np.int64)

        def count(index: int) -> None:
            chunk, orientation = oriented_chunks[index]
            assemble.count_buckets(chunk.ends, orientation, self._shift, cursors[index])

        def scatter(index: int) -> None:
            chunk, orientation = oriented_chunks[index]
            keys = self._indices.view(np.uint64)
            assemble.scatter_to_buckets(
                chunk.ends, chunk.weights, orientation, self._shift, cursors[index], keys, self._weights
            )

        self._job.map(count, range(len(oriented_chunks)), is_brief=cursors.shape[1] == 1)
        bounds = offsets(cursors.sum(axis=0))
        cursors[:] = bounds[:-1] + np.cumsum(cursors, axis=0) - cursors
        self._job.map(scatter, range(len(oriented_chunks)), is_brief=cursors.shape[1] == 1)
        return bounds

    def _bucket(self, bucket: int) -> tuple[Array, Array]:
        part = slice(self._bounds[bucket], self._bounds[bucket + 1])
        return self._indices.view(np.uint64)[part], self._weights[part]

    def _sort(self, bucket: int) -> tuple[int, ...]:
        keys, weights = self._bucket(bucket)
        if self._weighted:
            order = np.argsort(keys)
            keys[:], weights[:] = keys[order], weights[order]
        else:
            keys.sort()
        return assemble.count_pairs(keys, weights)

    def finish(self, *, mirrors: bool) -> Csr:
        """Return the CSR of the listed arcs, and with `mirrors` their reverses. Duplicates keep the least weight."""
        return self._pack(np.diff(self._bounds), self._counts[:, 0 if mirrors else 1], mirrors=mirrors)

    def _pack(self, used: Array, sizes: Array, *, mirrors: bool) -> Csr:
        """Build the CSR in place. Bucket i starts with `used[i]` keys, which become `sizes[i]` arcs."""
        starts = offsets(sizes)
        indptr = np.zeros(self._rows + 1, np.uint64)

        def pack(bucket: int) -> None:
            keys, weights = self._bucket(bucket)
            in_place = Csr(indptr, keys.view(np.uint32), weights)
            assemble.write_rows(keys[: used[bucket]], weights[: used[bucket]], mirrors, bucket << self._shift, in_place)

        self._job.map(pack, range(len(sizes)))
        for bound, start, size in zip(self._bounds.tolist(), starts.tolist(), sizes.tolist(), strict=False):
            self._indices[start : start + size] = self._indices[2 * bound : 2 * bound + size]
            self._weights[start : start + size] = self._weights[bound : bound + size]
        self._indices.resize(starts[-1], refcheck=False)
        self._weights.resize(starts[-1] if self._weighted else 0, refcheck=False)
        return Csr(np.cumsum(indptr, out=indptr), self._indices, self._weights)
