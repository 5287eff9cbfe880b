"""Holding edges in little memory until they can be sorted."""

from collections.abc import Iterable

import numpy as np

from graphbc.formats.edges import CHUNK_EDGES, EdgeChunk, EdgeStream
from graphbc.runtime.job import Job

# The allocator hands a block of this many edges back to the system when it is freed.
_BLOCK_EDGES = 1 << 22
_BYTES_PER_VERTEX = 24


def building_bytes(edges: int, vertices: int, weighted: bool) -> int:
    """The builder's peak: the edges as read, and both of their arcs while they are sorted."""
    return edges * (50 if weighted else 26) + vertices * _BYTES_PER_VERTEX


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
        narrow = chunk.ends.dtype == np.uint32 or chunk.ends.view(np.uint64).max() < 2**32
        kind = (np.dtype(np.uint32 if narrow else np.int64), chunk.named)
        last = self._blocks[-1] if self._blocks else None
        if last is None or kind != (last.ends.dtype, last.named) or self._filled[-1] + count > len(last.ends):
            room = max(count, _BLOCK_EDGES if self.edges else 0)  # pages that stay untouched cost nothing
            last = EdgeChunk(np.empty((room, 2), kind[0]), np.empty(room if len(chunk.weights) else 0), chunk.named)
            self._blocks.append(last)
            self._filled.append(0)
        part = slice(self._filled[-1], self._filled[-1] + count)
        last.ends[part], last.weights[part] = chunk.ends, chunk.weights
        self._filled[-1] += count
        self.edges += count

    def chunks(self) -> list[EdgeChunk]:
        """Hands over all the edges, in chunks of even size."""
        blocks, self._blocks = self._blocks, []
        return [
            EdgeChunk(
                block.ends[:filled][start : start + CHUNK_EDGES],
                block.weights[:filled][start : start + CHUNK_EDGES],
                block.named,
            )
            for block, filled in zip(blocks, self._filled, strict=True)
            for start in range(0, filled, CHUNK_EDGES)
        ]


def collect(job: Job, stream: EdgeStream, chunks: Iterable[EdgeChunk]) -> list[EdgeChunk]:
    """Stops as soon as the edges outgrow the budget."""
    store = EdgeStore()
    for chunk in chunks:
        store.add(chunk)
        job.require_memory(store.building_bytes + stream.held_bytes, f"{stream.origin}, after {store.edges:,} edges, already")
    return store.chunks()
