"""Brandes's two passes from sixteen sources at once, in the region that they reach within a short cutoff.

The sources lie inside the region, so their paths run in all directions, and no one order of the arcs suits all lanes.
The tight arcs are therefore cut into *steps*: an arc with those of its lanes whose turn has come. Both passes are then
flat loops over the steps. Shorter cutoffs have the same distances and path counts, and repeat only the backward pass.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.brandes.acyclic_search import Strips
from graphbc.kernels.common.arrays import LANES, Array, Csr, empty_rows, signed, unsigned
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search import arc_list
from graphbc.kernels.search.arc_list import ARC, HEAD, TAIL, TIGHT_IN, append, longest_ties
from graphbc.kernels.search.regions import FIRST, Extent, Region, find_distances, forget, over
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import (
    Row,
    either,
    lane_max,
    lane_sum,
    load,
    masked,
    maximum,
    product,
    quotient,
    splat,
    splat_like,
    store,
)

_STEPS_PER_ARC = 2  # of the whole graph. A region is a small part of it, and needs about as many for each of its own
BYTES_PER_VERTEX, BYTES_PER_ARC = 8 * LANES + 10, (1 + _STEPS_PER_ARC) * arc_list.BYTES_PER_ARC


class Paths(NamedTuple):
    """The paths that count."""

    graph: Csr  # with its lengths in the type of the lanes
    tolerance: float  # within which they tie
    cutoffs: Array  # in the same unit. They fall
    target: Array  # per vertex, its weight


class Work(NamedTuple):
    """The lists and rows that one thread reuses from strip to strip. Vertices have the region's numbers."""

    waiting: Array  # an `arc_list`, of the lanes that are not yet steps
    steps: Array  # an `arc_list`, in which the arcs out of a vertex precede those into it, lane by lane
    lanes: Array  # per vertex: those in which it has waiting arcs, and later those that reach it
    shares: Array
    through: Array  # per vertex, the weight of the pairs that pass it. Between passes it is zero


class Listed(NamedTuple):
    tight: int  # the arcs that are left in the region's list
    steps: int


def allocate(graph: Csr) -> Work:
    numbers, arcs = graph.vertices + 2, len(graph.indices)
    lists = arc_list.allocate(arcs), arc_list.allocate(_STEPS_PER_ARC * arcs + 4096)
    return Work(*lists, np.zeros(numbers, np.uint16), empty_rows(numbers), np.zeros(numbers))


@helper
def keep_tight(paths: Paths, region: Region, listed: int, work: Work) -> int:
    """Leave only the tight arcs in the region's list. Returns how many there are."""
    arcs, rows, kept = region.arcs, region.distances, unsigned(0)
    for place in range(listed):
        here, there, arc = arcs[place, TAIL], arcs[place, HEAD], arcs[place, ARC]
        through, shortest = over(paths.graph, rows, arcs, place), load(rows, there)
        lanes = (through <= longest_ties(rows, shortest, paths.tolerance)) & (
            shortest < splat_like(rows, region.beyond)
        )
        kept = append(arcs, kept, here, there, arc, lanes)
        work.lanes[here] |= lanes
    return kept


@helper
def take_steps(arcs: Array, work: Work, taken: int) -> tuple[int, int]:
    """A lane of an arc has its turn once no arc out of the head waits in it. Returns the arcs left, and the steps."""
    left, previous, tail_waits = unsigned(0), unsigned(0), 0
    for place in range(unsigned(len(arcs))):
        here, there, lanes = unsigned(arcs[place, TAIL]), arcs[place, HEAD], signed(arcs[place, TIGHT_IN])
        later = lanes & work.lanes[there]
        taken, left = (
            append(work.steps, taken, here, there, 0, lanes ^ later),
            append(work.waiting, left, here, there, 0, later),
        )
        tail_waits, previous = either(here == previous, tail_waits, signed(0)) | later, here
        work.lanes[here] = tail_waits
    return left, taken


@helper
def order_steps(tight: Array, work: Work) -> int:
    """Returns their number, or -1 if there is no room. Most arcs lead away from the sources, so it goes backward."""
    left, taken = take_steps(tight[::-1], work, unsigned(0))
    while left and taken + left < unsigned(len(work.steps)):
        left, taken = take_steps(work.waiting[:left], work, taken)
    return -1 if left else signed(taken)


@helper
def count_paths(steps: Array, sources: int, reached: Array, counts: Array) -> float:
    """Returns the largest count."""
    largest = one = splat_like(counts, 1.0)
    for here in reached:
        store(counts, here, splat_like(counts, 0.0))
    for lane in range(sources):
        store(counts, FIRST + lane, masked(1 << lane, one))
    for step in range(len(steps)):
        place = unsigned(len(steps) - 1 - step)
        total = load(counts, steps[place, HEAD]) + masked(steps[place, TIGHT_IN], load(counts, steps[place, TAIL]))
        store(counts, steps[place, HEAD], total)
        largest = maximum(largest, total)
    return float(lane_max(largest))


@helper
def start_shares(
    paths: Paths, region: Region, reached: Array, cutoff: float, weights: Row, counts: Array, work: Work
) -> None:
    """Give each vertex the share of the paths that end there."""
    for here in reached:
        work.lanes[here] = lanes = load(region.distances, here) <= splat_like(region.distances, cutoff)
        if lanes:
            ending = weights * splat(paths.target[region.vertex[here]])
            store(work.shares, here, masked(lanes, quotient(ending, load(counts, here)) if len(counts) else ending))


@helper
def keep_reached(arcs: Array, listed: int, reached: Array) -> int:
    """Keep of each arc the lanes in which its head is `reached`. Returns how many arcs have any."""
    kept = unsigned(0)
    for place in range(unsigned(listed)):
        here, there, arc = arcs[place, TAIL], arcs[place, HEAD], arcs[place, ARC]
        kept = append(arcs, kept, here, there, arc, arcs[place, TIGHT_IN] & reached[there])
    return signed(kept)


@helper
def hand_back(steps: Array, shares: Array) -> None:
    for place in range(unsigned(len(steps))):
        here, share = steps[place, TAIL], masked(steps[place, TIGHT_IN], load(shares, steps[place, HEAD]))
        store(shares, here, load(shares, here) + share)


@helper
def add_flows(tight: Array, sources: int, counts: Array, work: Work, by_arc: Array) -> None:
    """What an arc carries also passes its tail, except in the lane of which that is the source."""
    for place in range(unsigned(len(tight))):
        here, share = tight[place, TAIL], load(work.shares, tight[place, HEAD])
        by_lane = masked(tight[place, TIGHT_IN], product(load(counts, here), share) if len(counts) else share)
        flow = lane_sum(by_lane)
        if len(by_arc):
            add_to(by_arc, tight[place, ARC], flow)
        work.through[here] += flow if here >= FIRST + sources else lane_sum(masked(~(1 << here - FIRST), by_lane))


@helper
def add_vertices(region: Region, reached: Array, work: Work, by_vertex: Array) -> None:
    for here in reached:
        add_to(by_vertex, region.vertex[here], work.through[here])
        work.through[here] = 0.0


@helper
def score_strip(
    paths: Paths,
    region: Region,
    extent: Extent,
    sources: int,
    weights: Row,
    counts: Array,
    limit: float,
    work: Work,
    sums: tuple[Array, Array],
) -> bool:
    """Returns False, and adds nothing, if the steps outgrow their room or the counts their `limit`."""
    tight, reached = signed(keep_tight(paths, region, extent.arcs, work)), region.reached[: extent.reached]
    steps = order_steps(region.arcs[:tight], work)
    largest = count_paths(work.steps[:steps], sources, reached, counts) if steps >= 0 else limit
    if largest >= limit:
        return False
    counts = counts[: len(counts) * (largest > 1)]  # on streets paths seldom tie, and then no count matters
    for layer, cutoff in enumerate(paths.cutoffs):
        start_shares(paths, region, reached, cutoff, weights, counts, work)
        if layer:
            tight, steps = keep_reached(region.arcs, tight, work.lanes), keep_reached(work.steps, steps, work.lanes)
        hand_back(work.steps[:steps], work.shares)
        add_flows(region.arcs[:tight], sources, counts, work, sums[1][layer])
        add_vertices(region, reached, work, sums[0][layer])
    return True


@kernel
def search_strips(
    paths: Paths,
    strips: Strips,
    numbers: Array,
    region: Region,
    counts: Array,
    limit: float,
    work: Work,
    sums: tuple[Array, Array],
) -> int:
    """Search from the strips of these `numbers`, up to the first that it cannot serve. Returns how many it did.

    The `sums` are those by vertex and those by arc, each with a layer for every cutoff.
    """
    for done, number in enumerate(numbers):
        sources = strips.sources[strips.start[number] : strips.start[number + 1]]
        extent = find_distances(paths.graph, region, sources)
        is_served = score_strip(
            paths, region, extent, len(sources), load(strips.weights, number), counts, limit, work, sums
        )
        forget(region, extent)
        work.lanes[: extent.numbers] = 0
        if not is_served:
            return done
    return len(numbers)
