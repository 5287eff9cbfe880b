"""The levels of breadth-first searches from 64 sources at once, with one bit for each source.

A level is a sorted list of entries: a vertex, and the lanes (the sources) that reach it in that many hops.
Each step works from the frontier or from the unfinished vertices, whichever has fewer arcs. If both have
most arcs of a large undirected graph, it visits each edge once instead.
It also notes which entries have a successor. Most have none, and need little work from then on.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common import vertex_set
from graphbc.kernels.common.arrays import ALL_LANES, LANES, Array, Csr, signed, unsigned
from graphbc.kernels.common.crew import Member, announce, claimed, claims, wait
from graphbc.kernels.common.csr import degree, is_symmetric
from graphbc.kernels.common.vertex_set import VertexSet, drain, insert
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.neighbour_rows import prefetch_arcs_after, prefetch_list

STRIPS = 4  # of sixteen lanes each
SOURCES = STRIPS * LANES
FEWEST_FOR_LANDMARKS = 2 * SOURCES  # sources that repay one more search, from hubs, to order them by
NO_ROOM = -1
BYTES_PER_ENTRY, BYTES_PER_VERTEX, BYTES_PER_LEVEL = 13, 21, 8
BYTES_PER_MEMBER = 8  # of a crew, for each vertex

_DONE, _PUSH, _PULL, _COMPARE = range(4)
_COMPARING_COST = 0.45  # of visiting every edge once, against following every arc
_CACHED_VERTICES = 1 << 16  # with fewer, reads at random are too quick for that to pay
_SCAN_GAIN = 4  # vertices that a scan for arrivals passes in the time that it takes to list one


class Levels(NamedTuple):
    """The levels of one crew's latest search. Between searches `seen`, `offers` and `touched` are zero."""

    vertex: Array  # the entries of all levels, end to end
    lanes: Array
    leads_on: Array  # per entry, a bit for each strip in which it has a successor
    start: Array  # per level, its first entry
    reached: Array  # the vertices that have an entry
    seen: Array  # per vertex, the lanes that have reached it
    arriving: Array  # per vertex, the lanes that its neighbours hand to it
    touched: VertexSet
    offers: Array  # the same for each member of a crew, so that no two write to one word. The first is `arriving`


class Coverage(NamedTuple):
    reached: int  # vertices
    arcs_unfinished: int  # into the vertices that some lane has yet to reach


def allocate(vertices: int, entries: int, members: int = 1) -> Levels:
    """A search has room if it has no more than `entries`."""
    room, offers = entries + vertices + 1, np.zeros((members, vertices), np.int64)
    return Levels(
        vertex=np.empty(room, np.uint32),
        lanes=np.empty(room, np.int64),
        leads_on=np.empty(room, np.uint8),
        start=np.empty(vertices + 3, np.uint64),
        reached=np.empty(vertices + 1, np.uint32),
        seen=np.zeros(vertices, np.int64),
        arriving=offers[0],
        touched=vertex_set.allocate(vertices),
        offers=offers,
    )


@helper
def entries(levels: Levels, level: int) -> range:
    return range(levels.start[level], levels.start[level + 1])


@helper
def strips_of(lanes: int) -> int:
    """A bit for each strip that has one of the `lanes`."""
    strips = 0
    for strip in range(STRIPS):
        strips |= (lanes >> LANES * strip & ALL_LANES != 0) << strip
    return strips


@helper
def append(levels: Levels, end: int, v: int, offered: int) -> int:
    """Add an entry for the `offered` lanes that are new to v, if any are. A branch would be a coin toss."""
    fresh = offered & ~levels.seen[v]
    levels.vertex[end], levels.lanes[end] = v, fresh
    return end + unsigned(fresh != 0)


@helper
def offer(levels: Levels, v: int, lanes: int) -> None:
    levels.arriving[v] |= lanes
    insert(levels.touched, v)


@helper
def append_touched(levels: Levels, first: int) -> int:
    """Make the level that starts at entry `first` from the vertices that were touched. Returns its end."""
    end = first
    for place in range(first, drain(levels.touched, levels.vertex, first)):
        v = levels.vertex[place]
        end, levels.arriving[v] = append(levels, end, unsigned(v), levels.arriving[v]), 0
    return end


@helper
def offer_along(out: Csr, levels: Levels, entry: int, arriving: Array, few: int) -> None:
    """Hand an entry's lanes to its neighbours. With `few` arcs in a level, it also notes whom it has touched."""
    u, lanes, seen_by_all = levels.vertex[entry], levels.lanes[entry], -1
    for arc in range(out.indptr[u], out.indptr[u + 1]):
        v = out.indices[arc]
        arriving[v] |= lanes
        seen_by_all &= levels.seen[v]
        if few:
            insert(levels.touched, v)
    levels.leads_on[entry] |= strips_of(lanes & ~seen_by_all)


@helper
def push_few(out: Csr, levels: Levels, level: int) -> int:
    """Append the level after `level`, in a time that follows its arcs and not the graph's size. Returns its end."""
    for entry in entries(levels, level):
        offer_along(out, levels, entry, levels.arriving, signed(True))
    return append_touched(levels, levels.start[level + 1])


@helper
def take_offers(levels: Levels, v: int) -> int:
    """The lanes that any member has handed to v."""
    lanes, levels.arriving[v] = levels.arriving[v], 0
    for member in range(unsigned(1), unsigned(len(levels.offers))):
        lanes, levels.offers[member, v] = lanes | levels.offers[member, v], 0
    return signed(lanes)


@helper
def arrive(member: Member, levels: Levels, end: int, place: int, v: int, lanes: int) -> int:
    """A lone thread appends v's entry, and returns the new `end`. In a crew the lanes wait at a `place` past it."""
    if member.members == 1:
        return append(levels, end, v, lanes)
    levels.lanes[end + place] = lanes
    return end


@helper
def arrive_as_offered(member: Member, levels: Levels, end: int, low: int, high: int) -> int:
    while claims(member, high - low):
        for place in claimed(member):
            end = arrive(member, levels, end, place, unsigned(low) + place, take_offers(levels, unsigned(low) + place))
    return unsigned(end)


@helper
def push(member: Member, out: Csr, levels: Levels, level: int) -> None:
    """Offer the lanes of `level` to its neighbours."""
    first, end, offers = levels.start[level], levels.start[level + 1], levels.offers[member.number]
    while claims(member, signed(end - first)):
        for place in claimed(member):
            offer_along(out, levels, first + place, offers, signed(False))


@helper
def compare_with_earlier(graph: Csr, v: int, seen: Array, offers: Array) -> None:
    """Offer both ends of each edge from v to an earlier vertex the lanes that have reached only one of them."""
    own, offered = seen[v], 0
    prefetch_list(graph, v + unsigned(2))
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        u = graph.indices[arc]
        if u > v:
            break
        prefetch_arcs_after(graph, arc)
        differing = own ^ seen[u]
        offers[u] |= differing
        offered |= differing
    offers[v] |= offered


@helper
def compare(member: Member, graph: Csr, levels: Levels, level: int, low: int, high: int) -> None:
    """In place of `push`. An offered lane is new to the end that lacks it, and leads on from the end that has it."""
    first, offers = levels.start[level], levels.offers[member.number]
    while claims(member, high - low):
        for place in claimed(member):
            compare_with_earlier(graph, unsigned(low) + place, levels.seen, offers)
    while claims(member, signed(levels.start[level + 1] - first)):
        for place in claimed(member):
            v = unsigned(levels.vertex[first + place])
            levels.arriving[v] = offered = take_offers(levels, v)
            levels.leads_on[first + place] = strips_of(offered & levels.seen[v])


@helper
def pull(member: Member, into: Csr, levels: Levels, level: int, low: int, high: int, all_lanes: int) -> int:
    """From the other side: a lane that has reached a neighbour of v, but not v, does so next."""
    first, end, leading = levels.start[level], levels.start[level + 1], levels.offers[member.number]
    count = signed(end - first)
    while claims(member, high - low):
        for place in claimed(member):
            v, offered = unsigned(low) + place, 0
            wanted = all_lanes & ~levels.seen[v]
            if wanted:
                for arc in range(into.indptr[v], into.indptr[v + 1]):
                    u = into.indices[arc]
                    offered |= levels.seen[u]
                    leading[u] |= levels.seen[u] & wanted
            end = arrive(member, levels, end, place, v, offered)
    while claims(member, count):
        for place in claimed(member):
            levels.leads_on[first + place] = strips_of(take_offers(levels, unsigned(levels.vertex[first + place])))
    return unsigned(end)


@helper
def append_arrived(levels: Levels, first: int, low: int, high: int) -> int:
    """Make the level that starts at entry `first` from the lanes that a crew has left there. Returns its end."""
    end = first
    for place in range(unsigned(high - low)):
        end = append(levels, end, unsigned(low) + place, levels.lanes[first + place])
    return end


@helper
def close_level(
    out: Csr, into: Csr, levels: Levels, level: int, all_lanes: int, coverage: Coverage
) -> tuple[Coverage, int]:
    """Record a level as seen. Also returns its arcs out."""
    reached, arcs_unfinished, arcs_out = unsigned(coverage.reached), coverage.arcs_unfinished, 0
    for entry in entries(levels, level):
        v = levels.vertex[entry]
        levels.reached[reached], levels.leads_on[entry] = v, 0
        reached += unsigned(levels.seen[v] == 0)
        levels.seen[v] |= levels.lanes[entry]
        arcs_out += degree(out, v)
        arcs_unfinished -= degree(into, v) * (levels.seen[v] == all_lanes)
    return Coverage(signed(reached), arcs_unfinished), arcs_out


@helper
def repays_comparing(out: Csr, into: Csr, low: int, high: int, arcs: int) -> bool:
    """In place of following so many `arcs`."""
    cost = _COMPARING_COST * (out.indptr[high] - out.indptr[low])
    return bool(high - low > _CACHED_VERTICES and arcs > cost and is_symmetric(out, into))


@helper
def advance(
    member: Member,
    out: Csr,
    into: Csr,
    levels: Levels,
    level: int,
    low: int,
    high: int,
    all_lanes: int,
    cutoff: float,
    coverage: Coverage,
) -> Coverage:
    """Close `level`, and append the next, which lies among the vertices low..high. The leader keeps the `coverage`."""
    step, end = _DONE, levels.start[level + 1]
    if member.number == 0:
        coverage, arcs_out = close_level(out, into, levels, level, all_lanes, coverage)
        if level + 1 > cutoff:
            levels.start[level + 2] = end
        elif _SCAN_GAIN * arcs_out < high - low:
            levels.start[level + 2] = push_few(out, levels, level)
        elif repays_comparing(out, into, low, high, min(arcs_out, coverage.arcs_unfinished)):
            step = _COMPARE
        else:
            step = _PUSH if arcs_out < coverage.arcs_unfinished or not level else _PULL
    step = announce(member, signed(step))
    if step == _DONE:
        return coverage
    if step == _PUSH:
        push(member, out, levels, level)
    elif step == _COMPARE:
        compare(member, out, levels, level, low, high)
    if step == _PULL:
        end = pull(member, into, levels, level, low, high, all_lanes)
    else:
        end = arrive_as_offered(member, levels, end, low, high)
    if member.number == 0:
        levels.start[level + 2] = append_arrived(levels, end, low, high) if member.members > 1 else end
    wait(member)
    return coverage


@helper
def first_level(levels: Levels, sources: Array, first_lane: int) -> None:
    for place in range(len(sources)):
        offer(levels, sources[place], 1 << first_lane + place)
    levels.start[0], levels.start[1] = 0, append_touched(levels, unsigned(0))


@helper
def forget_seen(levels: Levels, reached: int) -> None:
    for position in range(reached):
        levels.seen[levels.reached[position]] = 0


@kernel
def find_levels(
    member: Member, out: Csr, into: Csr, levels: Levels, sources: Array, low: int, high: int, cutoff: float
) -> tuple[int, int]:
    """Search up to `cutoff` hops. The leader returns the number of levels or `NO_ROOM`, and of vertices reached.

    All that the sources reach lies in low..high. `into` may lack the arcs out of vertices that have no arc in.
    """
    all_lanes, room = ~signed(-2 << len(sources) - 1), len(levels.vertex) - len(levels.reached)
    if member.number == 0:
        first_level(levels, sources, signed(0))
    wait(member)
    level, coverage = signed(0), Coverage(signed(0), signed(into.indptr[high] - into.indptr[low]))
    while levels.start[level] < levels.start[level + 1] <= room:
        coverage = advance(member, out, into, levels, level, low, high, all_lanes, cutoff, coverage)
        level += 1
    forget_seen(levels, coverage.reached)
    return level if levels.start[level + 1] <= room else NO_ROOM, coverage.reached
