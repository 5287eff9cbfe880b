"""Where the distances of a batch add up: at their sources, or at the vertices that those reach.

Exact closeness takes the first, since one search then settles a vertex's totals. An estimate takes the second, since
it must learn of all vertices from a few searches.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.fixed_point import add_to

REACH, DISTANCE_SUM, HARMONIC, ECCENTRICITY = range(4)  # the columns
HARMONIC_ONE_FURTHER = 4  # one more, if leaves take their totals from their neighbours: the sum of 1 / (hops + 1)


class Totals(NamedTuple):
    """One of the first two arrays is empty. Both have a layer for each cutoff. Distances are in the graph's lengths."""

    by_source: Array  # by layer, column, and the place of a source in its batch
    by_vertex: Array  # by layer, column and vertex, in fixed point. It has no eccentricity
    scales: tuple[float, float, float]  # powers of two, which bring those columns into the range of fixed point
    cutoffs: Array  # they fall
    weights: Array  # of what is counted: by vertex for the first array, by place for the second. Empty if all are 1


@helper
def is_by_vertex(totals: Totals) -> bool:
    return len(totals.by_vertex) > 0


@helper
def has_leaves(totals: Totals) -> bool:
    return bool(totals.by_source.shape[1] > HARMONIC_ONE_FURTHER)


@helper
def add_at_vertex(totals: Totals, layer: int, v: int, reach: float, distance_sum: float, harmonic: float) -> None:
    for column, total in enumerate((reach, distance_sum, harmonic)):
        add_to(totals.by_vertex[layer, column], v, total * totals.scales[column])


@helper
def add_at_source(
    totals: Totals, layer: int, place: int, reach: float, distance_sum: float, harmonic: float, farthest: float
) -> None:
    by_source = totals.by_source
    by_source[layer, REACH, place] += reach
    by_source[layer, DISTANCE_SUM, place] += distance_sum
    by_source[layer, HARMONIC, place] += harmonic
    by_source[layer, ECCENTRICITY, place] = max(by_source[layer, ECCENTRICITY, place], farthest)


@helper
def add_distance(totals: Totals, place: int, v: int, weight: float, distance: float) -> None:
    """Count a `distance` between the source at this `place` and v, so many times, in each layer that it lies within."""
    for layer, cutoff in enumerate(totals.cutoffs):
        if distance > cutoff or not weight:
            break
        if is_by_vertex(totals):
            add_at_vertex(totals, layer, v, weight, weight * distance, weight * (1 / distance))
        else:
            add_at_source(totals, layer, place, weight, weight * distance, weight * (1 / distance), distance)
