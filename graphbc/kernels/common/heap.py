"""A binary heap of vertices whose keys can fall."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, signed
from graphbc.kernels.compile.jit import helper

BYTES_PER_VERTEX = 16


class Heap(NamedTuple):
    """Slots count from 1. The caller keeps the size."""

    key: Array
    vertex: Array
    slot: Array  # per vertex, and 0 outside the heap


def allocate(vertices: int) -> Heap:
    return Heap(np.empty(vertices + 2), np.empty(vertices + 2, np.uint32), np.zeros(vertices, np.uint32))


@helper
def _place(heap: Heap, slot: int, v: int, key: float) -> None:
    heap.key[slot], heap.vertex[slot], heap.slot[v] = key, v, slot


@helper
def push(heap: Heap, size: int, v: int, key: float) -> int:
    """Add v, or lower its key. Returns the new size."""
    slot = signed(heap.slot[v])
    if slot == 0:
        slot = size = size + 1
    elif heap.key[slot] <= key:
        return size
    while slot > 1 and key < heap.key[slot >> 1]:
        _place(heap, slot, heap.vertex[slot >> 1], heap.key[slot >> 1])
        slot >>= 1
    _place(heap, slot, v, key)
    return size


@helper
def pop(heap: Heap, size: int) -> int:
    """Remove and return the vertex of least key. The size falls by one."""
    first, last, key = heap.vertex[1], heap.vertex[size], heap.key[size]
    slot, child = 1, 2
    while child < size:
        child += heap.key[child + 1] < heap.key[child]
        if key <= heap.key[child]:
            break
        _place(heap, slot, heap.vertex[child], heap.key[child])
        slot, child = child, 2 * child
    _place(heap, slot, last, key)
    heap.slot[first] = 0
    return int(first)
