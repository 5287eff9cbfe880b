"""Sorting arcs into adjacency lists, bucket by bucket on all threads."""

from typing import NamedTuple

import numpy as np

from graphbc.formats.edges import EdgeChunk
from graphbc.kernels.graph import assemble
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.common.arrays import Csr
from graphbc.kernels.common.arrays import offsets
from graphbc.runtime.job import Job

_BUCKET_ARCS = 1 << 15
_MOST_BUCKETS = 1 << 11  # each is a stream of writes, and the cache holds only so many

LISTED, MIRRORED = 0, 1


class Census(NamedTuple):
    """Counts of distinct ordered pairs."""

    pairs: int  # listed, or the reverse of one that is
    listed: int
    returned: int  # listed both ways
    equal: int  # listed both ways, with the same weight


class SortedArcs:
    """Takes the chunks out of the list that it is given, so that they can be freed."""

    def __init__(self, job: Job, sided_chunks: list[tuple[EdgeChunk, int]], rows: int) -> None:
        self._job, self._rows = job, rows
        arcs = sum(len(chunk.ends) for chunk, _ in sided_chunks)
        buckets = min(arcs // _BUCKET_ARCS + 1, _MOST_BUCKETS)
        self._shift = min((rows // buckets).bit_length(), assemble.LARGEST_SHIFT)
        self._weighted = any(len(chunk.weights) for chunk, _ in sided_chunks)
        # Each array first holds the arcs to sort, and then shrinks to the graph's own.
        self._indices = np.empty(2 * arcs, np.uint32)
        self._weights = np.empty(arcs * self._weighted)
        self._bounds = self._deal(sided_chunks)
        sided_chunks.clear()
        self._counts = np.array(job.map(self._sort, range(len(self._bounds) - 1)), np.int64)
        self.census = Census(*self._counts.sum(axis=0).tolist())

    def _deal(self, sided_chunks: list[tuple[EdgeChunk, int]]) -> Array:
        """Returns where each bucket starts."""
        cursors = np.zeros((len(sided_chunks), (self._rows >> self._shift) + 1), np.int64)

        def count(index: int) -> None:
            chunk, side = sided_chunks[index]
            assemble.count_buckets(chunk.ends, side, self._shift, cursors[index])

        def deal(index: int) -> None:
            chunk, side = sided_chunks[index]
            words = self._indices.view(np.uint64)
            assemble.deal(chunk.ends, chunk.weights, side, self._shift, cursors[index], words, self._weights)

        self._job.map(count, range(len(sided_chunks)))
        bounds = offsets(cursors.sum(axis=0))
        cursors[:] = bounds[:-1] + np.cumsum(cursors, axis=0) - cursors
        self._job.map(deal, range(len(sided_chunks)))
        return bounds

    def _bucket(self, bucket: int) -> tuple[Array, Array]:
        part = slice(self._bounds[bucket], self._bounds[bucket + 1])
        return self._indices.view(np.uint64)[part], self._weights[part]

    def _sort(self, bucket: int) -> tuple[int, int, int, int]:
        words, weights = self._bucket(bucket)
        if self._weighted:
            order = np.argsort(words)
            words[:], weights[:] = words[order], weights[order]
        else:
            words.sort()
        return assemble.take_census(words, weights)

    def finish(self, *, mirrors: bool) -> Csr:
        """The arcs as listed, or with their `mirrors`. Repeats keep their least weight."""
        sizes = self._counts[:, 0 if mirrors else 1]
        starts, indptr = offsets(sizes), np.zeros(self._rows + 1, np.uint64)

        def pack(bucket: int) -> None:
            words, weights = self._bucket(bucket)
            in_place = Csr(indptr, words.view(np.uint32), weights)
            assemble.emit(words, weights, mirrors, bucket << self._shift, in_place)

        self._job.map(pack, range(len(sizes)))
        for bound, start, size in zip(self._bounds.tolist(), starts.tolist(), sizes.tolist(), strict=False):
            self._indices[start : start + size] = self._indices[2 * bound : 2 * bound + size]
            self._weights[start : start + size] = self._weights[bound : bound + size]
        self._indices.resize(starts[-1], refcheck=False)
        self._weights.resize(starts[-1] * self._weighted, refcheck=False)
        return Csr(np.cumsum(indptr, out=indptr), self._indices, self._weights)
