"""The tight arcs of known distances: those that lie on a shortest path from some of sixteen sources.

One comparison of rows per arc finds the lanes in which it is tight. About n arcs are, in each lane.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.ties import tight_lanes
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import load, splat_from, splat_like

BYTES_PER_VERTEX = 18
BYTES_PER_ARC, BYTES_PER_SCORED_ARC = 6, 4  # if every arc is tight. Pages past the last tight arc are never touched


class TightArcs(NamedTuple):
    """The tight arcs of one strip, listed by their heads. A thread reuses it from strip to strip."""

    span: Array  # per vertex, the first tight arc into it and the end of them
    entered: Array  # per vertex, the lanes in which it has one
    tail: Array  # per tight arc
    lanes: Array
    offset: Array  # per tight arc, its place among all the arcs into its head. Empty unless arcs are scored


def allocate(vertices: int, arcs: int, scored: bool) -> TightArcs:
    per_vertex = np.empty((vertices, 2), np.uint64), np.zeros(vertices, np.uint16)
    per_arc = np.empty(arcs + 1, np.uint32), np.empty(arcs + 1, np.uint16)
    return TightArcs(*per_vertex, *per_arc, np.empty(arcs + 1 if scored else 0, np.uint32))


@helper
def arcs_into(tight: TightArcs, v: int) -> range:
    return range(tight.span[v, 0], tight.span[v, 1])


@kernel
def find_tight_arcs(into: Csr, rows: Array, reached: Array, tolerance: float, tight: TightArcs, listed: int) -> int:
    """List the arcs that reach their head within a relative `tolerance` of its distance, after those `listed`.

    Returns how many there are now.
    """
    count = unsigned(listed)
    for v in reached:
        here, first, entered = load(rows, v), into.indptr[v], 0
        bound, active = here + here * splat_like(rows, tolerance), here < splat_like(rows, np.inf)
        tight.span[v, 0] = count
        for arc in range(first, into.indptr[v + 1]):
            u = into.indices[arc]
            lanes = (load(rows, u) + splat_from(into.weights, arc) <= bound) & active
            tight.tail[count], tight.lanes[count] = u, lanes
            if len(tight.offset):
                tight.offset[count] = arc - first
            count, entered = count + unsigned(lanes != 0), entered | lanes
        tight.span[v, 1], tight.entered[v] = count, entered
    return signed(count)


@kernel
def judge_arcs(into: Csr, rows: Array, reached: Array, tight: TightArcs, listed: int) -> int:
    """The same by the full rule, for lengths so far apart that one may vanish beside a path's.

    If an arc is too light to judge, it returns -1 - that arc.
    """
    count = unsigned(listed)
    for v in reached:
        here, first, entered = load(rows, v), into.indptr[v], 0
        tight.span[v, 0] = count
        for arc in range(first, into.indptr[v + 1]):
            u = into.indices[arc]
            lanes = tight_lanes(load(rows, u), into.weights[arc], here)
            if lanes < 0:
                return -1 - signed(arc)
            tight.tail[count], tight.lanes[count] = u, lanes
            if len(tight.offset):
                tight.offset[count] = arc - first
            count, entered = count + unsigned(lanes != 0), entered | lanes
        tight.span[v, 1], tight.entered[v] = count, entered
    return signed(count)
