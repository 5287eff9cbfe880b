"""Holding a stream's edges in little memory until all labels are known."""

from collections.abc import Iterable

import numpy as np

from graphbc.formats.edges import CHUNK_EDGES, EdgeChunk, EdgeStream
from graphbc.runtime.job import Job

# Large enough for the allocator to hand a slab back to the system when it is freed.
_SLAB_EDGES = 1 << 22
_BYTES_PER_VERTEX = 24


def building_bytes(edges: int, vertices: int, weighted: bool) -> int:
    """The builder's peak: the edges as read, and both of their arcs while they are sorted."""
    return edges * (50 if weighted else 26) + vertices * _BYTES_PER_VERTEX


def collect(job: Job, stream: EdgeStream, chunks: Iterable[EdgeChunk]) -> list[EdgeChunk]:
    """All the edges, in chunks of even size. Stops as soon as they outgrow the budget."""
    slabs: list[EdgeChunk] = []
    loose: list[EdgeChunk] = []
    edges = loose_edges = 0
    for chunk in map(_narrowed, chunks):
        if loose and (loose_edges >= _SLAB_EDGES or _kind(chunk) != _kind(loose[0])):
            slabs += _merged(loose)
            loose, loose_edges = [], 0
        loose.append(chunk)
        edges, loose_edges = edges + len(chunk.ends), loose_edges + len(chunk.ends)
        needed = building_bytes(edges, 0, stream.weighted) + stream.held_bytes
        job.require(needed, f"{stream.origin}, after {edges:,} edges, already")
    return slabs + _merged(loose)


def _kind(chunk: EdgeChunk) -> tuple[object, bool]:
    return chunk.ends.dtype, chunk.named


def _narrowed(chunk: EdgeChunk) -> EdgeChunk:
    if chunk.ends.dtype == np.int64 and chunk.ends.view(np.uint64).max(initial=0) < 2**32:
        return chunk._replace(ends=chunk.ends.astype(np.uint32))
    return chunk


def _merged(chunks: list[EdgeChunk]) -> list[EdgeChunk]:
    if not chunks:
        return []
    ends, weights = np.concatenate([c.ends for c in chunks]), np.concatenate([c.weights for c in chunks])
    parts = (slice(start, start + CHUNK_EDGES) for start in range(0, len(ends), CHUNK_EDGES))
    return [EdgeChunk(ends[part], weights[part], chunks[0].named) for part in parts]
