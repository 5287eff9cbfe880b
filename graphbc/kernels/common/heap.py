"""A binary heap of vertices whose keys can fall.

Keys are doubles that are not negative. Those are in the order of their bits, and integers compare in fewer cycles.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.compile.jit import helper

BYTES_PER_VERTEX = 16

_ONE = unsigned(1)


class Heap(NamedTuple):
    """The arrays of a heap. Its slots count from 1, and the caller keeps track of its size."""

    key: Array
    vertex: Array
    slot: Array  # per vertex, and 0 outside the heap


def allocate(vertices: int) -> Heap:
    """Slot 0 has the least key of all, so nothing rises past the root."""
    return Heap(np.zeros(vertices + 2, np.uint64), np.empty(vertices + 2, np.uint32), np.zeros(vertices, np.uint32))


@helper
def _place(heap: Heap, slot: int, v: int, key: int) -> None:
    heap.key[slot], heap.vertex[slot], heap.slot[v] = key, v, slot


@helper
def _rise(heap: Heap, slot: int, v: int, key: int) -> None:
    while key < heap.key[slot >> _ONE]:
        _place(heap, slot, heap.vertex[slot >> _ONE], heap.key[slot >> _ONE])
        slot >>= _ONE
    _place(heap, slot, v, key)


@helper
def push(heap: Heap, size: int, v: int, key: float) -> int:
    """Add v, or lower its key. Returns the new size."""
    slot, bits = unsigned(heap.slot[v]), unsigned(np.float64(key).view(np.uint64))
    if slot == 0:
        size += 1
        slot = unsigned(size)
    elif heap.key[slot] <= bits:
        return size
    _rise(heap, slot, v, bits)
    return size


@helper
def least_key(heap: Heap, size: int) -> float:
    return np.uint64(heap.key[1]).view(np.float64) if size else np.inf


@helper
def pop(heap: Heap, size: int) -> int:
    """Remove and return the vertex of least key. The size falls by one.

    The gap sinks all the way without a test, and the last vertex rises from there, which is seldom far.
    """
    end = unsigned(size)
    first, gap, child = heap.vertex[1], _ONE, _ONE + _ONE
    while child < end:
        child += unsigned((heap.key[child + _ONE] < heap.key[child]) & (child + _ONE < end))
        _place(heap, gap, heap.vertex[child], heap.key[child])
        gap, child = child, child + child
    _rise(heap, gap, heap.vertex[end], heap.key[end])
    heap.slot[first] = 0
    return signed(first)
