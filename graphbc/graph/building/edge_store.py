"""Buffering edges compactly while they are read, until they can be sorted."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from graphbc.formats.edges import CHUNK_EDGES, EdgeChunk, EdgeStream
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job

# Blocks are this large so that the allocator returns their memory to the system when they are freed.
_BLOCK_EDGES = 1 << 22
_BYTES_PER_VERTEX = 24


def building_bytes(edges: int, vertices: int, weighted: bool) -> int:
    """Estimate the builder's peak memory: the edges as read, plus both arcs of each while they are sorted."""
    return edges * (50 if weighted else 26) + vertices * _BYTES_PER_VERTEX


class Chunks(Protocol):
    """A list of chunks, which may be on disk. So one that has changed must be put back."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> EdgeChunk: ...

    def __setitem__(self, index: int, chunk: EdgeChunk, /) -> None: ...


def _narrowest(ends: Array) -> np.dtype[Any]:
    return np.dtype(np.uint32 if ends.dtype == np.uint32 or ends.view(np.uint64).max() < 2**32 else np.int64)


def narrowed(chunk: EdgeChunk) -> EdgeChunk:
    return chunk._replace(ends=chunk.ends.astype(_narrowest(chunk.ends), copy=False))


class EdgeStore:
    """Copies chunks into large blocks, with 32-bit ends where they fit."""

    def __init__(self) -> None:
        self.edges = 0
        self._blocks: list[EdgeChunk] = []
        self._filled: list[int] = []

    @property
    def building_bytes(self) -> int:
        return building_bytes(self.edges, 0, any(len(block.weights) for block in self._blocks[:1]))

    def add(self, chunk: EdgeChunk) -> None:
        if not (count := len(chunk.ends)):
            return
        dtype = _narrowest(chunk.ends)
        if not self._fits_last_block(chunk, dtype):
            capacity = max(count, _BLOCK_EDGES if self.edges else 0)  # pages that stay untouched cost nothing
            weights = np.empty(capacity if len(chunk.weights) else 0)
            self._blocks.append(EdgeChunk(np.empty((capacity, 2), dtype), weights, chunk.interned))
            self._filled.append(0)
        last = self._blocks[-1]
        part = slice(self._filled[-1], self._filled[-1] + count)
        last.ends[part], last.weights[part] = chunk.ends, chunk.weights
        self._filled[-1] += count
        self.edges += count

    def fill(self, chunks: Iterator[EdgeChunk], room: Callable[[], float]) -> bool:
        """Add `chunks` until building would take more than the `room`. Returns whether they ended before that."""
        for chunk in chunks:
            self.add(chunk)
            if self.building_bytes > room():
                return False
        return True

    def _fits_last_block(self, chunk: EdgeChunk, dtype: np.dtype[Any]) -> bool:
        if not self._blocks:
            return False
        last = self._blocks[-1]
        same_kind = last.ends.dtype == dtype and last.interned == chunk.interned
        return same_kind and self._filled[-1] + len(chunk.ends) <= len(last.ends)

    def chunks(self) -> list[EdgeChunk]:
        """Return all edges in chunks of at most `CHUNK_EDGES`, and give up the store's own references to them."""
        blocks, self._blocks = self._blocks, []
        return [
            block.part(start, min(start + CHUNK_EDGES, filled))
            for block, filled in zip(blocks, self._filled, strict=True)
            for start in range(0, filled, CHUNK_EDGES)
        ]


def collect_edges(job: Job, stream: EdgeStream, chunks: Iterable[EdgeChunk]) -> list[EdgeChunk]:
    """Store all of `chunks`, and raise as soon as they outgrow the memory budget."""
    store = EdgeStore()
    if not store.fill(iter(chunks), lambda: job.memory - stream.memory_bytes):
        needed = store.building_bytes + stream.memory_bytes
        job.require_memory(needed, f"{stream.origin}, after {store.edges:,} edges, already")
    return store.chunks()
