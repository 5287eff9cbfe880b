"""Shortest paths between random pairs, each drawn evenly from all that the pair has.

The search grows from both ends, on the side with fewer arcs to scan. Each
vertex keeps one predecessor, drawn in proportion to its paths, so a path is traced without scanning
a row again. A level is first probed for the other side, so the last and largest is never written.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.brandes.careful_search import add_paths, finish_count, scale_down
from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree
from graphbc.kernels.common.hashing import Word, draw, uniform
from graphbc.kernels.compile.jit import helper, kernel

BYTES_PER_VERTEX = 37
_NEW = 4


class SamplingState(NamedTuple):
    """The arrays that one thread reuses for each search from both ends of a pair."""

    mark: Array  # 1 + the side that has reached a vertex, and `_NEW` while its level grows. Zero between samples
    paths: Array
    scale: Array  # of `paths`, as in `careful_search`
    parent: Array
    queues: Array  # a row per side
    path: Array  # the last sample, from source to target


def allocate(vertices: int) -> SamplingState:
    counts = np.empty(vertices), np.empty(vertices, np.int32)
    return SamplingState(
        np.zeros(vertices, np.uint8),
        *counts,
        np.empty(vertices, np.uint32),
        np.empty((2, vertices), np.uint32),
        np.empty(vertices, np.uint32),
    )


@helper
def volume(graph: Csr, queue: Array, first: int, last: int) -> int:
    """The sum of the degrees of the vertices in `queue[first:last]`."""
    arcs = 0
    for position in range(first, last):
        arcs += degree(graph, queue[position])
    return arcs


@helper
def probe(graph: Csr, state: SamplingState, side: int, first: int, last: int, key: Word) -> tuple[int, int]:
    """Draw one of the arcs from a level to the other side, in proportion to its paths. -1 twice if there is none."""
    total, total_scale, chosen = 0.0, 0, (-1, -1)
    for position in range(first, last):
        u = state.queues[side, position]
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            v = graph.indices[arc]
            if state.mark[v] == 2 - side:
                scale = state.scale[u] + state.scale[v]
                paths = scale_down(state.paths[u] * state.paths[v], total_scale - scale)
                total, total_scale = scale_down(total, scale - total_scale) + paths, max(scale, total_scale)
                if uniform(draw(key, arc)) * total < paths:
                    chosen = signed(u), signed(v)
    return chosen


@helper
def grow(graph: Csr, state: SamplingState, side: int, first: int, last: int, key: Word) -> int:
    """Queue the level after first..last, and return its end."""
    end = last
    for position in range(first, last):
        u = state.queues[side, position]
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            v = graph.indices[arc]
            if state.mark[v] == 0:
                state.mark[v], state.parent[v], state.queues[side, end] = _NEW, u, v
                state.paths[v], state.scale[v] = state.paths[u], state.scale[u]
                end += 1
            elif state.mark[v] == _NEW:
                add_paths(state, u, v)
                if uniform(draw(key, arc)) * state.paths[v] < scale_down(
                    state.paths[u], state.scale[v] - state.scale[u]
                ):
                    state.parent[v] = u
    for position in range(last, end):
        state.mark[state.queues[side, position]] = 1 + side
        finish_count(state, state.queues[side, position], 1.0)
    return end


@helper
def trace(state: SamplingState, v: int, at: int, step: int) -> None:
    """Write the way from v to its side's root into the path, from place `at` on and by `step`."""
    state.path[at] = v
    while state.parent[v] != v:
        v, at = signed(state.parent[v]), at + step
        state.path[at] = v


@helper
def sample_path(out: Csr, into: Csr, state: SamplingState, ends: tuple[int, int], key: Word) -> tuple[int, int]:
    """Returns the number of vertices on the path, which is 0 if there is none, and the arcs scanned."""
    for side, root in enumerate(ends):
        state.queues[side, 0], state.mark[root], state.parent[root] = root, 1 + side, root
        state.paths[root], state.scale[root] = 1.0, 0
    ahead = (0, 1, 0, volume(out, state.queues[0], 0, 1))  # first, last, depth, arcs
    behind = (0, 1, 0, volume(into, state.queues[1], 0, 1))
    scanned = vertices = 0
    while ahead[3] and behind[3] and not vertices:
        side = signed(behind[3] < ahead[3])
        graph, (first, last, depth, arcs) = (into, behind) if side else (out, ahead)
        u, v = probe(graph, state, side, first, last, draw(key, side))
        scanned += arcs
        if u >= 0:
            trace(state, v if side else u, ahead[2], -1)
            trace(state, u if side else v, ahead[2] + 1, 1)
            vertices = ahead[2] + behind[2] + 2
        else:
            end = grow(graph, state, side, first, last, draw(key, side))
            level = (last, end, depth + 1, volume(graph, state.queues[side], last, end))
            ahead, behind = (ahead, level) if side else (level, behind)
    for side, end in enumerate((ahead[1], behind[1])):
        for position in range(end):
            state.mark[state.queues[side, position]] = 0
    return vertices, scanned


@kernel
def sample_paths(
    out: Csr, into: Csr, state: SamplingState, key: Word, first: int, end: int, hits: Array
) -> tuple[int, int]:
    """Count the inner vertices of samples first..end in `hits`, which are fixed-point sums.

    Returns the arcs scanned, and the number of vertices on the last path.
    """
    vertices, scanned, size = unsigned(len(hits)), 0, 0
    for sample in range(first, end):
        own = draw(key, sample)
        source = draw(own, 2) % vertices
        target = (source + unsigned(1) + draw(own, 3) % (vertices - unsigned(1))) % vertices
        size, arcs = sample_path(out, into, state, (signed(source), signed(target)), own)
        scanned += arcs
        for position in range(1, size - 1):
            hits[state.path[position], 0] += 1
    return scanned, size
