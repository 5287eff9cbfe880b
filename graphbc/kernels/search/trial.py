"""A trial search from a strip of sources, which only counts the work that each method would have."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, unsigned
from graphbc.kernels.common.csr import degree, length
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.simd.lanes import count_bits

VISITS, ENTRIES, REACHED = range(3)  # a vertex counts once for each lane, each level, or once in all
VERTICES, ARCS = range(2)
_RIM = 0.25  # the cost of a vertex at the last hop, whose arcs are not scanned, against that of another


class Trial(NamedTuple):
    """The arrays of a trial search, which must all be zero when it starts."""

    seen: Array  # per vertex, the lanes that have reached it
    arriving: Array  # those that reach it in the next level
    nearest: Array  # the least length at which any of those does
    vertex: Array  # the entries of this level, and then of the next
    lanes: Array
    work: Array  # by the two enumerations above


class Walk(NamedTuple):
    """For one source after another."""

    seen_by: Array  # per vertex, the last of them, counted from 1
    distance: Array
    queue: Array


def allocate_walk(vertices: int) -> Walk:
    return Walk(np.zeros(vertices, np.uint32), np.empty(vertices), np.empty(2 * vertices, np.uint32))


def allocate(vertices: int) -> Trial:
    seen, arriving, lanes = np.zeros((3, vertices), np.uint16)
    entries = np.zeros(2 * vertices + 1, np.uint32)
    return Trial(seen, arriving, np.zeros(vertices), entries, lanes, np.zeros((3, 2), np.int64))


@kernel
def search(graph: Csr, sources: Array, cutoff: float, most_arcs: int, trial: Trial) -> tuple[int, bool]:
    """Search by hops, until about `most_arcs` are scanned. Returns the number of levels, and whether that is all."""
    levels, size, work = 0, unsigned(len(sources)), trial.work
    last = cutoff if len(graph.weights) else cutoff - 1  # the furthest vertex whose arcs a search would scan
    for lane, source in enumerate(sources):
        trial.vertex[lane], trial.arriving[source] = source, 1 << lane
    while size:
        for entry in range(size):
            v = trial.vertex[entry]
            trial.lanes[entry], trial.arriving[v], arcs = (
                trial.arriving[v],
                0,
                degree(graph, v) * (trial.nearest[v] <= last),
            )
            for kind, times in enumerate((count_bits(trial.lanes[entry]), 1, int(trial.seen[v] == 0))):
                work[kind, VERTICES] += times
                work[kind, ARCS] += times * arcs
            trial.seen[v] |= trial.lanes[entry]
        if work[ENTRIES, ARCS] > most_arcs:
            return levels + 1, False
        end = size
        for entry in range(size):
            u, start = trial.vertex[entry], trial.nearest[trial.vertex[entry]]
            for arc in range(graph.indptr[u], graph.indptr[u + 1]):
                v, through = graph.indices[arc], start + length(graph, arc)
                fresh = trial.lanes[entry] & ~trial.seen[v]
                if fresh and through <= cutoff:
                    trial.vertex[end], end = v, end + unsigned(trial.arriving[v] == 0)
                    trial.nearest[v] = min(trial.nearest[v], through) if trial.arriving[v] else through
                    trial.arriving[v] |= fresh
        for entry in range(size, end):
            trial.vertex[entry - size] = trial.vertex[entry]
        levels, size = levels + 1, end - size
    return levels, True


@kernel
def stay_within(
    graph: Csr, sources: Array, cutoff: float, costs: tuple[float, float], allowed: float, walk: Walk
) -> bool:
    """Whether the `costs`, per vertex and per arc, of what each source reaches add up to no more than is `allowed`."""
    for number in range(1, len(sources) + 1):
        source, head, tail = sources[number - 1], 0, 1
        walk.queue[0], walk.seen_by[source], walk.distance[source] = source, number, 0.0
        while head < tail:
            u, head = walk.queue[head], head + 1
            is_rim = not len(graph.weights) and walk.distance[u] + 1 > cutoff
            allowed -= _RIM * costs[0] if is_rim else costs[0] + costs[1] * degree(graph, u)
            if allowed < 0 or tail + degree(graph, u) > len(walk.queue):
                return False
            for arc in range(graph.indptr[u], graph.indptr[u + 1]):
                v, through = graph.indices[arc], walk.distance[u] + length(graph, arc) * (cutoff < np.inf)
                if through <= cutoff and (walk.seen_by[v] != number or through < walk.distance[v]):
                    walk.seen_by[v], walk.distance[v], walk.queue[tail], tail = number, through, v, tail + 1
    return True
