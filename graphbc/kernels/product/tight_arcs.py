"""Finding the tight arcs of a block, those that lie on a shortest path, for each source of a batch."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.ties import tight_lanes
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.simd.lanes import load, masked, splat, store, where
from graphbc.kernels.simd.masked_rows import add_lanes, prefetch_row

_PREFETCH_DISTANCE = 16  # arcs


class Ends(NamedTuple):
    """The distances from the sources to both ends of the arcs."""

    near: Array  # distances of the vertices whose arcs are scanned, by key
    far: Array  # distances of their neighbours
    far_lanes: Array  # per strip and neighbour, the lanes in which it has a distance
    outgoing: bool  # whether the arcs lead from near to far


@kernel
def mask_tight_arcs(
    keys: Array, lanes: Array, arcs: Csr, distances: Ends, allowed: Array, counts: Array, count_lanes: Array
) -> int:
    """Write to `allowed` the lanes in which each arc is tight, and add each entry's number of tight arcs to `counts`.

    `count_lanes` tracks, per key, the lanes in which `counts` is valid. Returns -1, or an arc that is so
    light that a path ties with and without it.
    """
    vertices, unreached = unsigned(len(arcs.indptr) - 1), splat(np.inf)
    for entry in range(len(keys)):
        strip, v = keys[entry] // vertices, keys[entry] % vertices
        base = strip * unsigned(distances.far_lanes.shape[1])
        here = where(lanes[entry], load(distances.near, keys[entry]), unreached)
        any_tight = signed(count_lanes[keys[entry]])
        count = masked(any_tight, load(counts, keys[entry])) if any_tight else splat(0.0)
        for arc in range(arcs.indptr[v], arcs.indptr[v + unsigned(1)]):
            u = arcs.indices[arc]
            prefetch_row(
                distances.far,
                base + arcs.indices[min(arc + unsigned(_PREFETCH_DISTANCE), unsigned(len(arcs.indices) - 1))],
            )
            there = where(distances.far_lanes[strip, u], load(distances.far, base + u), unreached)
            tail, head = (here, there) if distances.outgoing else (there, here)
            tight = tight_lanes(tail, arcs.weights[arc], head) if len(arcs.weights) else head - tail == splat(1.0)
            if tight < 0:
                return signed(arc)
            allowed[strip, arc] = tight
            count = add_lanes(tight, count, splat(1.0))
            any_tight |= tight
        if any_tight:
            count_lanes[keys[entry]] = any_tight
            store(counts, keys[entry], count)
    return -1


@kernel
def clear_rows(keys: Array, lanes: Array, rows: Array) -> None:
    for key in keys:
        store(rows, key, splat(0.0))
