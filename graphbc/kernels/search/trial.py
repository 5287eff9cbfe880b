"""A trial search from a strip of sources, which only counts the work that each method would have."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, unsigned
from graphbc.kernels.common.csr import degree, length
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.simd.lanes import count_bits

VISITS, ENTRIES, REACHED = range(3)  # a vertex counts once for each lane, each level, or once in all
VERTICES, ARCS = range(2)


class Trial(NamedTuple):
    """The arrays of a trial search, which must all be zero when it starts."""

    seen: Array  # per vertex, the lanes that have reached it
    arriving: Array  # those that reach it in the next level
    nearest: Array  # the least length at which any of those does
    vertex: Array  # the entries of this level, and then of the next
    lanes: Array
    work: Array  # by the two enumerations above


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
    graph: Csr, sources: Array, per_vertex: float, per_arc: float, allowed: float, seen_by: Array, queue: Array
) -> bool:
    """Whether the costs of all that each source reaches add up to no more than is `allowed`. `seen_by` must be zero."""
    for number in range(1, len(sources) + 1):
        queue[0], seen_by[sources[number - 1]], head, tail = sources[number - 1], number, 0, 1
        while head < tail:
            u, head = queue[head], head + 1
            allowed -= per_vertex + per_arc * degree(graph, u)
            if allowed < 0:
                return False
            for v in graph.indices[graph.indptr[u] : graph.indptr[u + 1]]:
                if seen_by[v] != number:
                    seen_by[v], queue[tail], tail = number, v, tail + 1
    return True
