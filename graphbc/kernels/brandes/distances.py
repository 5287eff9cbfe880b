"""Shortest distances from sixteen sources at once, by min-plus relaxation of whole rows.

In a small world a few sweeps over the vertices that changed settle every lane. Where paths are long,
sweeps would multiply, so a heap picks the vertex whose changed lane is nearest.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common import heap
from graphbc.kernels.common.arrays import LANES, Array, Csr, signed, zero_rows
from graphbc.kernels.common.csr import degree, length
from graphbc.kernels.common.heap import Heap, pop, push
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import lane_min, load, lowest_bit, splat, store, where

BYTES_PER_VERTEX = 8 * LANES + 4 + 2 + heap.BYTES_PER_VERTEX


class Distances(NamedTuple):
    """One thread's memory. Between batches `rows` is infinite, and `changed` and `listed` are zero."""

    rows: Array
    reached: Array  # the vertices that any lane has reached
    listed: Array  # per vertex, whether it is among those
    changed: Array  # a bit per vertex: its arcs are yet to be relaxed
    heap: Heap
    cutoff: float  # what lies further stays unreached


def allocate(vertices: int, cutoff: float = np.inf) -> Distances:
    rows = zero_rows(vertices)
    rows[:] = np.inf
    changed = np.zeros(vertices // 64 + 1, np.int64)
    return Distances(
        rows,
        np.empty(vertices + 1, np.uint32),
        np.zeros(vertices, np.bool_),
        changed,
        heap.allocate(vertices),
        cutoff,
    )


@helper
def enlist(state: Distances, count: int, v: int) -> int:
    state.reached[count] = v
    count += not state.listed[v]
    state.listed[v] = True
    return count


@helper
def sweep(graph: Csr, state: Distances, count: int, words: range) -> tuple[int, int]:
    """Relax each changed vertex in order. Returns the number of vertices reached, and of those relaxed."""
    relaxed = 0
    for word in words:
        while state.changed[word]:
            u = 64 * word + lowest_bit(state.changed[word])
            state.changed[word] &= state.changed[word] - 1
            count, relaxed = enlist(state, count, u), relaxed + 1
            here = load(state.rows, u)
            for arc in range(graph.indptr[u], graph.indptr[u + 1]):
                v = graph.indices[arc]
                known, through = load(state.rows, v), here + splat(length(graph, arc))
                shorter = (through < known) & (through <= splat(state.cutoff))
                store(state.rows, v, where(shorter, through, known))
                state.changed[v >> 6] |= signed(shorter != 0) << (v & 63)
    return count, relaxed


@helper
def onward_arc(graph: Csr, previous: int, v: int) -> int:
    """The only arc out of v that does not lead back, or -1."""
    first = signed(graph.indptr[v])
    if degree(graph, v) != 2:
        return -1
    return first + 1 if graph.indices[first] == previous else first if graph.indices[first + 1] == previous else -1


@helper
def relax(graph: Csr, state: Distances, u: int, arc: int, size: int, count: int) -> tuple[int, int]:
    """Relax an arc, and go straight on along a chain: on a road network that spares the heap most vertices."""
    here = load(state.rows, u)
    while arc >= 0:
        v = graph.indices[arc]
        known, through = load(state.rows, v), here + splat(length(graph, arc))
        shorter = (through < known) & (through <= splat(state.cutoff))
        if not shorter:
            break
        here, arc = where(shorter, through, known), onward_arc(graph, u, v)
        store(state.rows, v, here)
        u, count = v, enlist(state, count, v)
        if arc < 0:
            size = push(state.heap, size, v, lane_min(where(shorter, through, splat(np.inf))))
    return size, count


@helper
def drain_heap(graph: Csr, state: Distances, size: int, count: int) -> int:
    while size:
        u = pop(state.heap, size)
        size, count = size - 1, enlist(state, count, u)
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            size, count = relax(graph, state, u, signed(arc), size, count)
    return count


@kernel
def find_distances(graph: Csr, state: Distances, sources: Array, low: int, high: int, sweeps: int) -> int:
    """Fill `state.rows` from sources whose components lie in vertices low..high.

    The heap takes over after so many `sweeps`. Returns the number of vertices reached.
    """
    words = range(low >> 6, (high >> 6) + 1)
    for lane in range(len(sources)):
        source = sources[lane]
        state.rows[source, lane] = 0.0
        state.changed[source >> 6] |= 1 << (source & 63)
    count = size = 0
    for _ in range(sweeps):
        count, relaxed = sweep(graph, state, count, words)
        if not relaxed:
            return count
    for word in words:
        while state.changed[word]:
            size = push(state.heap, size, 64 * word + lowest_bit(state.changed[word]), 0.0)
            state.changed[word] &= state.changed[word] - 1
    return drain_heap(graph, state, size, count)


@kernel
def forget_distances(state: Distances, count: int) -> None:
    for position in range(count):
        v = state.reached[position]
        store(state.rows, v, splat(np.inf))
        state.listed[v] = False


@kernel
def flag_detours(graph: Csr, to_hubs: Array, from_hubs: Array, margin: float, useless: Array) -> None:
    """Flag the arcs that are longer, by `margin`, than a way round through one of sixteen hubs."""
    for u in range(len(graph.indptr) - 1):
        first_leg = load(to_hubs, u)
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            detour = first_leg + load(from_hubs, graph.indices[arc])
            useless[arc] = (detour < splat(graph.weights[arc] - margin)) != 0
