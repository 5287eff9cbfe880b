"""Shortest distances from sixteen sources at once, by sweeps in which each stale vertex pulls from its neighbours.

The inner loop is an addition and a minimum of whole rows, with no store and no mask. In a small world a few sweeps
settle every lane. The rows have the type of the lengths, and its largest value stands for "not reached".
"""

from typing import Any, NamedTuple

import numpy as np

from graphbc.kernels.common import vertex_set
from graphbc.kernels.common.arrays import Array, Csr, signed, unreached_rows, unsigned
from graphbc.kernels.common.vertex_set import VertexSet, drain, insert
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import (
    Row,
    lane_max,
    load,
    lowest_bit,
    masked,
    maximum,
    minimum,
    splat_from,
    splat_like,
    store,
    where,
)

UNSETTLED = -1


class Distances(NamedTuple):
    """The distances from a strip of sources, in a row for each vertex. A thread reuses it from strip to strip."""

    rows: Array
    found: VertexSet  # the vertices that any lane has reached, while the search runs
    reached: Array  # the same in ascending order, once it has ended
    stale: Array  # per vertex, whether a neighbour has come nearer since it last pulled
    cutoff: float  # what lies further stays unreached


def allocate(vertices: int, dtype: Any, cutoff: float = np.inf) -> Distances:
    rows = unreached_rows(vertices, dtype)
    stale = np.zeros(8 * (vertices // 8 + 1), np.bool_)
    return Distances(rows, vertex_set.allocate(vertices), np.empty(vertices, np.uint32), stale, cutoff)


@helper
def unreached(state: Distances) -> Row:
    return splat_like(state.rows, np.inf)


@helper
def start_from(state: Distances, sources: Array, earlier: int) -> None:
    """Forget the `earlier` vertices that the last search reached, and begin a new one."""
    for position in range(earlier):
        store(state.rows, state.reached[position], unreached(state))
    for lane in range(len(sources)):
        state.rows[sources[lane], lane] = 0
        insert(state.found, sources[lane])


@helper
def list_reached(state: Distances) -> tuple[int, float]:
    """End a search. Returns the number of vertices reached, and the greatest distance."""
    count, farthest = drain(state.found, state.reached, unsigned(0)), splat_like(state.rows, 0.0)
    for position in range(count):
        row = load(state.rows, state.reached[position])
        farthest = maximum(farthest, masked(row < unreached(state), row))
    return signed(count), lane_max(farthest)


@helper
def alert_neighbours(out: Csr, state: Distances, v: int) -> None:
    for arc in range(out.indptr[v], out.indptr[v + 1]):
        state.stale[out.indices[arc]] = True


@helper
def pull(into: Csr, state: Distances, v: int) -> bool:
    """Returns whether v has come nearer in any lane."""
    known = nearest = load(state.rows, v)
    for arc in range(into.indptr[v], into.indptr[v + 1]):
        nearest = minimum(nearest, load(state.rows, into.indices[arc]) + splat_from(into.weights, arc))
    if state.cutoff < np.inf:
        nearest = where(nearest <= splat_like(state.rows, state.cutoff), nearest, known)
    store(state.rows, v, nearest)
    return bool(nearest < known)


@helper
def sweep(out: Csr, into: Csr, state: Distances, low: int, high: int) -> bool:
    """Let each stale vertex pull, in order. Returns whether any has come nearer."""
    by_eight, changed = state.stale.view(np.int64), False
    for word in range(low >> 3, (high + 7) >> 3):
        waiting = by_eight[unsigned(word)]
        while waiting:
            v, waiting = unsigned(8 * word + (lowest_bit(waiting) >> 3)), waiting & signed(waiting - 1)
            state.stale[v] = False
            if pull(into, state, v):
                insert(state.found, v)
                alert_neighbours(out, state, v)
                changed = True
    return changed


@kernel
def sweep_distances(
    out: Csr, into: Csr, state: Distances, sources: Array, earlier: int, low: int, high: int, sweeps: int
) -> tuple[int, float]:
    """Search from sources that reach only vertices low..high. Returns what `list_reached` does.

    If so many `sweeps` are not enough, the count is `UNSETTLED`, and the search must go on by the heap.
    """
    start_from(state, sources, earlier)
    for source in sources:
        alert_neighbours(out, state, source)
    for _ in range(sweeps):
        if not sweep(out, into, state, low, high):
            return list_reached(state)
    for v in range(low, high):
        state.stale[v] = False
    return UNSETTLED, 0.0
