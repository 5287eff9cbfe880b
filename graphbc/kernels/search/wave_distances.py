"""Hops from sixteen sources that lie close together in a graph with hundreds of levels, such as a mesh.

By levels, each vertex would be visited once for every distance that the sources have to it. Here one wave carries whole
rows, so a vertex is visited when the first lane arrives, and the others come with it. Where a lane then finds a shorter
way behind the wave, that is put right before the wave goes on.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, unsigned
from graphbc.kernels.common.vertex_set import insert
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.distances import UNSETTLED, Distances, list_reached, start_from
from graphbc.kernels.simd.lanes import load, minimum, splat_like, store, where

BYTES_PER_VERTEX = 13

_UNSEEN, _QUEUED, _PASSED = 0, 1, 2
_MOST_VISITS = 24  # a vertex, on average. By levels there are at most sixteen


class Wave(NamedTuple):
    """The arrays that one thread reuses from strip to strip. Between searches every vertex is `_UNSEEN`."""

    status: Array
    order: Array  # in which the wave comes to the vertices
    behind: Array  # a ring of those that it has passed, and that have come nearer since


def allocate(vertices: int) -> Wave:
    ring = np.empty(1 << vertices.bit_length(), np.uint32)
    return Wave(np.zeros(vertices, np.uint8), np.empty(vertices + 1, np.uint32), ring)


@helper
def visit(graph: Csr, state: Distances, wave: Wave, u: int, ahead: int, behind: int) -> tuple[int, int]:
    """Push u's row along its arcs. Returns the new ends of both queues. A branch would be a coin toss."""
    through, wave.status[u] = load(state.rows, u) + splat_like(state.rows, 1.0), _PASSED
    if state.cutoff < np.inf:
        through = where(through <= splat_like(state.rows, state.cutoff), through, splat_like(state.rows, np.inf))
    for arc in range(graph.indptr[u], graph.indptr[u + 1]):
        v = graph.indices[arc]
        known, status = load(state.rows, v), wave.status[v]
        is_nearer = (through < known) != 0
        store(state.rows, v, minimum(through, known))
        wave.status[v] = _QUEUED if is_nearer else status
        wave.order[ahead] = wave.behind[behind & unsigned(len(wave.behind) - 1)] = v
        ahead += unsigned(is_nearer & (status == _UNSEEN))
        behind += unsigned(is_nearer & (status == _PASSED))
    return ahead, behind


@kernel
def wave_distances(graph: Csr, state: Distances, wave: Wave, sources: Array, earlier: int) -> tuple[int, float]:
    """Like `sweep_distances`. It gives up if the lanes keep correcting each other, as those of distant sources do."""
    start_from(state, sources, earlier)
    for lane, source in enumerate(sources):
        wave.order[lane], wave.status[source] = source, _QUEUED
    passed, corrected, behind, ahead = unsigned(0), unsigned(0), unsigned(0), unsigned(len(sources))
    while passed < ahead and corrected < _MOST_VISITS * (passed + unsigned(64)):
        level_end = ahead
        for place in range(passed, level_end):
            ahead, behind = visit(graph, state, wave, wave.order[place], ahead, behind)
        passed = level_end
        while corrected < behind:
            u, corrected = wave.behind[corrected & unsigned(len(wave.behind) - 1)], corrected + unsigned(1)
            ahead, behind = visit(graph, state, wave, u, ahead, behind)
    for v in wave.order[:ahead]:
        wave.status[v] = _UNSEEN
        insert(state.found, v)
    return list_reached(state) if passed == ahead else (UNSETTLED, 0.0)
