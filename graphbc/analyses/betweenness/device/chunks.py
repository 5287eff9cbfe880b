"""A graph's arcs for a device, cut into the chunks that `kernels/device/frontier.cl` describes."""

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, offsets

_SHORTEST_CHUNK = 32


def chunked(out: Csr, into: Csr) -> dict[str, Array]:
    """The arrays, by the names that the kernels have for them."""
    out_first_chunk, out_first_arc, chunk_tail = cut = _cut(out)
    in_first_chunk, in_first_arc, _ = cut if into is out else _cut(into)
    return {
        "out_first_chunk": out_first_chunk,
        "out_first_arc": out_first_arc,
        "chunk_tail": chunk_tail,
        "heads": out.indices,
        "out_lengths": out.weights,
        "in_first_chunk": in_first_chunk,
        "in_first_arc": in_first_arc,
        "tails": into.indices,
        "in_lengths": into.weights,
    }


def _cut(arcs: Csr) -> tuple[Array, Array, Array]:
    """A hub's chunks are as long as they are many, since one work-item adds up their results."""
    lengths = np.maximum(np.sqrt(arcs.degrees()).astype(np.int64), _SHORTEST_CHUNK)
    counts = -(-arcs.degrees() // lengths)
    first_chunk, vertex = offsets(counts), np.repeat(np.arange(arcs.vertices, dtype=np.uint32), counts)
    first_arc = arcs.indptr.view(np.int64)[vertex] + (np.arange(len(vertex)) - first_chunk[vertex]) * lengths[vertex]
    return first_chunk.astype(np.uint32), np.append(first_arc, len(arcs.indices)), vertex
