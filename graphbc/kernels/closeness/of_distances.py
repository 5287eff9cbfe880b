"""Totals from distances: the rows of a strip of sixteen sources, or the list of a single one."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.closeness.totals import (
    HARMONIC_ONE_FURTHER,
    Totals,
    add_at_source,
    add_at_vertex,
    add_distance,
    has_leaves,
    is_by_vertex,
)
from graphbc.kernels.common.arrays import ALL_LANES, LANES, Array, Csr, signed, unsigned
from graphbc.kernels.common.heap import Heap
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.dijkstra import settle_all
from graphbc.kernels.search.regions import Region, find_distances, forget
from graphbc.kernels.simd.lanes import (
    Row,
    as_doubles,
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


class StripRows(NamedTuple):
    """The distances from a strip."""

    rows: Array
    reached: Array  # the rows that count
    vertex: Array  # per row. Empty if the rows are numbered like the vertices
    lanes: int  # in use
    first: int  # the place of the strip's first source in its batch


class LaneTotals(NamedTuple):
    reach: Row
    distance_sum: Row
    harmonic: Row
    farthest: Row


@helper
def vertex_of(strip: StripRows, row: int) -> int:
    return unsigned(strip.vertex[row] if len(strip.vertex) else row)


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
        elif counted:
            factor, row, distance = (
                where(counted, distance, splat(1.0)),
                masked(counted, row),
                masked(counted, distance),
            )
            numerator, denominator = numerator * factor + masked(counted, denominator), denominator * factor
            reach = reach + masked(counted, splat(1.0))
        else:
            continue
        distance_sum, farthest = distance_sum + distance, maximum(farthest, row)
    return LaneTotals(reach + splat(everywhere), distance_sum, harmonic + numerator / denominator, farthest)


@helper
def add_lanes(strip: StripRows, limit: float, further: float, group: int) -> LaneTotals:
    """As if all distances were so much `further`. The product of a `group` of them must fit a double."""
    rows, reached, _, lanes, _ = strip
    sums = LaneTotals(splat(0.0), splat(0.0), splat(0.0), splat_like(rows, 0.0))
    for first in range(0, len(reached), group):
        sums = add_group(rows, reached[first : first + group], lanes, limit, further, sums)
    return sums


@helper
def weigh_lanes(strip: StripRows, limit: float, weights: Array) -> LaneTotals:
    """Like `add_lanes`, with a weight for each vertex."""
    reach, distance_sum, harmonic, farthest = splat(0.0), splat(0.0), splat(0.0), splat_like(strip.rows, 0.0)
    for here in strip.reached:
        v, row = vertex_of(strip, here), load(strip.rows, here)
        counted = counted_lanes(strip.rows, row, strip.lanes, limit)
        if counted and weights[v]:
            weight, distance = masked(counted, splat(weights[v])), where(counted, as_doubles(row), splat(1.0))
            reach, distance_sum, harmonic = (
                reach + weight,
                distance_sum + weight * distance,
                harmonic + weight / distance,
            )
            farthest = maximum(farthest, masked(counted, row))
    return LaneTotals(reach, distance_sum, harmonic, farthest)


@helper
def add_by_source(strip: StripRows, layer: int, limit: float, unit: LaneUnit, totals: Totals) -> None:
    if len(totals.weights):
        reach, distance_sum, harmonic, farthest = weigh_lanes(strip, limit, totals.weights)
    else:
        reach, distance_sum, harmonic, farthest = add_lanes(strip, limit, 0.0, unit.factors)
    for lane in range(LANES):
        sums = lane_of(reach, lane), lane_of(distance_sum, lane) / unit.scale, lane_of(harmonic, lane) * unit.scale
        add_at_source(
            totals, layer, strip.first + lane, sums[0], sums[1], sums[2], lane_of(farthest, lane) / unit.scale
        )
    if has_leaves(totals):
        harmonic = add_lanes(strip, limit, unit.scale, unit.factors).harmonic
        for lane in range(LANES):
            totals.by_source[layer, HARMONIC_ONE_FURTHER, strip.first + lane] = lane_of(harmonic, lane)


@helper
def add_by_vertex(strip: StripRows, layer: int, limit: float, unit: LaneUnit, totals: Totals) -> None:
    weights = load(totals.weights, strip.first // LANES) if len(totals.weights) else splat(1.0)
    for here in strip.reached:
        v, row = vertex_of(strip, here), load(strip.rows, here)
        counted = counted_lanes(strip.rows, row, strip.lanes, limit)
        if counted:
            weight, distance = masked(counted, weights), where(counted, as_doubles(row), splat(1.0))
            sums = lane_sum(weight), lane_sum(weight * distance) / unit.scale, lane_sum(weight / distance) * unit.scale
            add_at_vertex(totals, layer, signed(v), sums[0], sums[1], sums[2])


@helper
def add_strip(strip: StripRows, farthest: float, unit: LaneUnit, totals: Totals) -> None:
    for layer, cutoff in enumerate(totals.cutoffs):
        if is_by_vertex(totals):
            add_by_vertex(strip, layer, min(farthest, cutoff * unit.scale), unit, totals)
        else:
            add_by_source(strip, layer, min(farthest, cutoff * unit.scale), unit, totals)


@kernel
def add_rows(rows: Array, reached: Array, sources: int, farthest: float, unit: LaneUnit, totals: Totals) -> None:
    """The distances up to `farthest`, in the lanes of so many `sources`."""
    add_strip(StripRows(rows, reached, reached[:0], (1 << sources) - 1, signed(0)), farthest, unit, totals)


@kernel
def search_regions(out: Csr, sources: Array, region: Region, farthest: float, unit: LaneUnit, totals: Totals) -> None:
    """From one strip after another."""
    for first in range(0, len(sources), LANES):
        own = sources[first : first + LANES]
        extent = find_distances(out, region, own)
        strip = StripRows(region.distances, region.reached[: extent.reached], region.vertex, (1 << len(own)) - 1, first)
        add_strip(strip, farthest, unit, totals)
        forget(region, extent)


@kernel
def search_and_add(out: Csr, sources: Array, distance: Array, settled: Array, heap: Heap, totals: Totals) -> None:
    """From one source after another."""
    for place, source in enumerate(sources):
        for v in settled[1 : settle_all(out, source, totals.cutoffs[0], distance, settled, heap)]:
            weight = totals.weights[place if is_by_vertex(totals) else signed(v)] if len(totals.weights) else 1.0
            add_distance(totals, place, signed(v), weight, distance[v])
            distance[v] = np.inf
        distance[source] = np.inf
