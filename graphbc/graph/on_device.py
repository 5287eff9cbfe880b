"""Adjacency lists on a device, cut into the chunks that `kernels/opencl/common.cl` describes."""

from typing import Any, NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.runtime.device import Device

SHORTEST_CHUNK = 32


class DeviceArcs(NamedTuple):
    chunks: int
    first_chunk: Any
    chunk_vertex: Any
    first_arc: Any
    ends: Any
    lengths: Any


def _chunk_lengths(degrees: Array) -> Array:
    """A hub's chunks are as long as they are many, since one work-item adds up their results."""
    lengths: Array = np.maximum(np.sqrt(degrees).astype(np.int64), SHORTEST_CHUNK)
    return lengths


def count_chunks(arcs: Csr) -> int:
    return int((-(-arcs.degrees() // _chunk_lengths(arcs.degrees()))).sum())


def buffer_sizes(out: Csr, into: Csr) -> list[int]:
    """The bytes that `upload` takes."""
    sizes = []
    for arcs in (out,) if into is out else (out, into):
        chunks = count_chunks(arcs)
        sizes += [4 * arcs.vertices + 4, 4 * chunks, 8 * chunks + 8, arcs.indices.nbytes, arcs.weights.nbytes]
    return sizes


def upload(device: Device, out: Csr, into: Csr) -> tuple[DeviceArcs, DeviceArcs]:
    uploaded = _upload(device, out)
    return uploaded, uploaded if into is out else _upload(device, into)


def _upload(device: Device, arcs: Csr) -> DeviceArcs:
    lengths = _chunk_lengths(arcs.degrees())
    counts = -(-arcs.degrees() // lengths)
    first_chunk, vertex = offsets(counts), np.repeat(np.arange(arcs.vertices, dtype=np.uint32), counts)
    first_arc = arcs.indptr.view(np.int64)[vertex] + (np.arange(len(vertex)) - first_chunk[vertex]) * lengths[vertex]
    arrays = first_chunk.astype(np.uint32), vertex, np.append(first_arc, len(arcs.indices)), arcs.indices, arcs.weights
    return DeviceArcs(len(vertex), *map(device.upload, arrays))
