"""Which arcs of a block lie on shortest paths, for each source of a batch."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.ties import tight_lanes
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.simd.lanes import load, splat, store, where
from graphbc.kernels.simd.masked_rows import add_lanes, only, prefetch_row

_AHEAD = 16


class Ends(NamedTuple):
    near: Array  # distances of the vertices whose arcs are scanned, by key
    far: Array  # distances of their neighbours
    far_lanes: Array  # per strip and neighbour, the lanes that have one
    outgoing: bool  # whether the arcs lead from near to far


@kernel
def mask_tight_arcs(
    keys: Array, lanes: Array, arcs: Csr, ends: Ends, allowed: Array, counts: Array, held: Array
) -> int:
    """Write each arc's tight lanes to `allowed`, and add their number to the rows of `counts`, whose lanes are `held`.

    Returns an arc that is too light to judge, or -1.
    """
    vertices, unreached = unsigned(len(arcs.indptr) - 1), splat(np.inf)
    for entry in range(len(keys)):
        strip, v = keys[entry] // vertices, keys[entry] % vertices
        base, here = (
            strip * unsigned(ends.far_lanes.shape[1]),
            where(lanes[entry], load(ends.near, keys[entry]), unreached),
        )
        any_tight = signed(held[keys[entry]])
        count = only(any_tight, load(counts, keys[entry])) if any_tight else splat(0.0)
        for arc in range(arcs.indptr[v], arcs.indptr[v + unsigned(1)]):
            u = arcs.indices[arc]
            prefetch_row(ends.far, base + arcs.indices[min(arc + unsigned(_AHEAD), unsigned(len(arcs.indices) - 1))])
            there = where(ends.far_lanes[strip, u], load(ends.far, base + u), unreached)
            tail, head = (here, there) if ends.outgoing else (there, here)
            tight = tight_lanes(tail, arcs.weights[arc], head) if len(arcs.weights) else head - tail == splat(1.0)
            if tight < 0:
                return signed(arc)
            allowed[strip, arc], count, any_tight = tight, add_lanes(tight, count, splat(1.0)), any_tight | tight
        if any_tight:
            held[keys[entry]] = any_tight
            store(counts, keys[entry], count)
    return -1


@kernel
def clear_rows(keys: Array, lanes: Array, rows: Array) -> None:
    for key in keys:
        store(rows, key, splat(0.0))
