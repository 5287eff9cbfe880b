"""Totals from distances: the rows of a strip of sixteen sources, or the list of a single one."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.closeness.totals import (
    HARMONIC_ONE_FURTHER,
    Totals,
    add_at_source,
    add_at_vertex,
    has_leaves,
    is_by_vertex,
)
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
    where,
)


class LaneUnit(NamedTuple):
    scale: float  # what a length of 1 is in the rows
    factors: int  # how many distances may be multiplied, without the product leaving the range of a double


class LaneTotals(NamedTuple):
    reach: Row
    distance_sum: Row
    harmonic: Row
    farthest: Row


@helper
def counted_lanes(rows: Array, row: Row, lanes: int, limit: float) -> int:
    """Those of the `lanes` in use whose source has reached the vertex, and is not the vertex itself."""
    return int(lanes & (splat_like(rows, 0.0) < row) & (row <= splat_like(rows, limit)))


@helper
def add_group(rows: Array, vertices: Array, lanes: int, limit: float, further: float, sums: LaneTotals) -> LaneTotals:
    """The inverses are added as one fraction, since a division takes as long as ten multiplications."""
    reach, distance_sum, harmonic, farthest = sums
    numerator, denominator, everywhere = splat(0.0), splat(1.0), 0
    for v in vertices:
        row = load(rows, v)
        counted, distance = counted_lanes(rows, row, lanes, limit), as_doubles(row) + splat(further)
        if counted == ALL_LANES:
            numerator, denominator, everywhere = (
                numerator * distance + denominator,
                denominator * distance,
                everywhere + 1,
            )
        else:
            factor, row, distance = (
                where(counted, distance, splat(1.0)),
                masked(counted, row),
                masked(counted, distance),
            )
            numerator, denominator = numerator * factor + masked(counted, denominator), denominator * factor
            reach = reach + masked(counted, splat(1.0))
        distance_sum, farthest = distance_sum + distance, maximum(farthest, row)
    return LaneTotals(reach + splat(everywhere), distance_sum, harmonic + numerator / denominator, farthest)


@helper
def add_lanes(rows: Array, reached: Array, lanes: int, limit: float, further: float, group: int) -> LaneTotals:
    """As if all distances were so much `further`. The product of a `group` of them must fit a double."""
    sums = LaneTotals(splat(0.0), splat(0.0), splat(0.0), splat_like(rows, 0.0))
    for first in range(0, len(reached), group):
        sums = add_group(rows, reached[first : first + group], lanes, limit, further, sums)
    return sums


@helper
def add_by_source(rows: Array, reached: Array, lanes: int, limit: float, unit: LaneUnit, totals: Totals) -> None:
    reach, distance_sum, harmonic, farthest = add_lanes(rows, reached, lanes, limit, 0.0, unit.factors)
    for lane in range(LANES):
        sums = lane_of(distance_sum, lane) / unit.scale, lane_of(harmonic, lane) * unit.scale
        add_at_source(totals, lane, lane_of(reach, lane), sums[0], sums[1], lane_of(farthest, lane) / unit.scale)
    if has_leaves(totals):
        harmonic = add_lanes(rows, reached, lanes, limit, unit.scale, unit.factors).harmonic
        for lane in range(LANES):
            totals.by_source[HARMONIC_ONE_FURTHER, lane] = lane_of(harmonic, lane)


@helper
def add_by_vertex(rows: Array, reached: Array, lanes: int, limit: float, unit: LaneUnit, totals: Totals) -> None:
    for v in reached:
        row = load(rows, v)
        counted, distance = counted_lanes(rows, row, lanes, limit), as_doubles(row)
        distance_sum, harmonic = lane_sum(masked(counted, distance)), lane_sum(masked(counted, splat(1.0) / distance))
        add_at_vertex(totals, v, count_bits(counted), distance_sum / unit.scale, harmonic * unit.scale)


@kernel
def add_rows(rows: Array, reached: Array, sources: int, limit: float, unit: LaneUnit, totals: Totals) -> None:
    """The distances up to `limit`, in the lanes of so many `sources`."""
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
