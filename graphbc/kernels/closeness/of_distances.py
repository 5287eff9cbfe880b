"""Totals from distances: the rows of a strip of sixteen sources, or the list of a single one."""

import numpy as np

from graphbc.kernels.closeness.totals import Totals, add_at_source, add_at_vertex, is_by_vertex
from graphbc.kernels.common.arrays import ALL_LANES, LANES, Array, Csr
from graphbc.kernels.common.heap import Heap
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.dijkstra import settle_all
from graphbc.kernels.simd.lanes import (
    Row,
    as_doubles,
    count_bits,
    lane_of,
    lane_sum,
    load,
    masked,
    maximum,
    splat,
    splat_like,
)


@helper
def counted_lanes(rows: Array, row: Row, lanes: int, limit: float) -> int:
    """Those of the `lanes` in use whose source has reached the vertex, and is not the vertex itself."""
    return int(lanes & (splat_like(rows, 0.0) < row) & (row <= splat_like(rows, limit)))


@helper
def add_by_source(rows: Array, reached: Array, lanes: int, limit: float, unit: float, totals: Totals) -> None:
    everywhere, reach = 0.0, splat(0.0)  # the vertices that all lanes reach, and the others
    distance_sum, harmonic, farthest = splat(0.0), splat(0.0), splat_like(rows, 0.0)
    for v in reached:
        row = load(rows, v)
        counted, distance = counted_lanes(rows, row, lanes, limit), as_doubles(row)
        inverse = splat(1.0) / distance
        if counted == ALL_LANES:
            everywhere += 1
        else:
            row, distance, inverse = masked(counted, row), masked(counted, distance), masked(counted, inverse)
            reach = reach + masked(counted, splat(1.0))
        distance_sum, harmonic, farthest = distance_sum + distance, harmonic + inverse, maximum(farthest, row)
    for lane in range(LANES):
        sums = lane_of(distance_sum, lane) / unit, lane_of(harmonic, lane) * unit
        add_at_source(totals, lane, everywhere + lane_of(reach, lane), sums[0], sums[1], lane_of(farthest, lane) / unit)


@helper
def add_by_vertex(rows: Array, reached: Array, lanes: int, limit: float, unit: float, totals: Totals) -> None:
    for v in reached:
        row = load(rows, v)
        counted, distance = counted_lanes(rows, row, lanes, limit), as_doubles(row)
        distance_sum, harmonic = lane_sum(masked(counted, distance)), lane_sum(masked(counted, splat(1.0) / distance))
        add_at_vertex(totals, v, count_bits(counted), distance_sum / unit, harmonic * unit)


@kernel
def add_rows(rows: Array, reached: Array, sources: int, limit: float, unit: float, totals: Totals) -> None:
    """The distances up to `limit`, in the lanes of so many `sources`. In the rows, a length of 1 is `unit`."""
    if is_by_vertex(totals):
        add_by_vertex(rows, reached, (1 << sources) - 1, limit, unit, totals)
    else:
        add_by_source(rows, reached, (1 << sources) - 1, limit, unit, totals)


@kernel
def search_and_add(
    out: Csr, sources: Array, cutoff: float, distance: Array, settled: Array, heap: Heap, totals: Totals
) -> None:
    """From one source after another."""
    for place, source in enumerate(sources):
        for v in settled[1 : settle_all(out, source, cutoff, distance, settled, heap)]:
            if is_by_vertex(totals):
                add_at_vertex(totals, v, 1.0, distance[v], 1 / distance[v])
            else:
                add_at_source(totals, place, 1.0, distance[v], 1 / distance[v], distance[v])
            distance[v] = np.inf
        distance[source] = np.inf
