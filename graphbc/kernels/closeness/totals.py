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
    """One of the two arrays is empty. Distances are in the graph's own lengths."""

    by_source: Array  # by column, and by the place of a source in its batch
    by_vertex: Array  # by column and vertex, in fixed point. It has no eccentricity
    distance_scale: float  # powers of two, which bring those columns into the range of fixed point
    harmonic_scale: float


@helper
def is_by_vertex(totals: Totals) -> bool:
    return len(totals.by_vertex) > 0


@helper
def has_leaves(totals: Totals) -> bool:
    return len(totals.by_source) > HARMONIC_ONE_FURTHER


@helper
def add_at_vertex(totals: Totals, v: int, reach: float, distance_sum: float, harmonic: float) -> None:
    add_to(totals.by_vertex[REACH], v, reach)
    add_to(totals.by_vertex[DISTANCE_SUM], v, distance_sum * totals.distance_scale)
    add_to(totals.by_vertex[HARMONIC], v, harmonic * totals.harmonic_scale)


@helper
def add_at_source(
    totals: Totals, place: int, reach: float, distance_sum: float, harmonic: float, farthest: float
) -> None:
    by_source = totals.by_source
    by_source[REACH, place] += reach
    by_source[DISTANCE_SUM, place] += distance_sum
    by_source[HARMONIC, place] += harmonic
    by_source[ECCENTRICITY, place] = max(by_source[ECCENTRICITY, place], farthest)
