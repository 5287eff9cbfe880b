"""The product of MFBF on a block. Its elements are *multpaths*: a distance, and the number of paths of that length.

Adding two keeps the shorter, or adds their counts if they tie. An arc adds its length to the distance. The frontier
has the counts that the last product added, and zero elsewhere. So a vertex may pull from all its neighbours, with
no mask: one outside the frontier offers no path, at a distance that it has offered before.

Lengths that tie only within a tolerance form no monoid. For those the counts are left empty, and distances go alone.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree
from graphbc.kernels.common.vertex_set import VertexSet, drain, drain_range, insert
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.product.messages import Links, Messages, read_key, read_values
from graphbc.kernels.simd.lanes import (
    Row,
    count_bits,
    lane_max,
    load,
    masked,
    maximum,
    minimum,
    splat_from,
    splat_like,
    store,
    where,
    where_equal,
)

Multpath: TypeAlias = tuple[Row, Row]


class MultpathRows(NamedTuple):
    """The multpaths of one strip. Between products `offered` equals `distances`, and `offered_counts` is zero."""

    distances: Array  # the largest value of their type stands for "not reached"
    counts: Array
    added: Array  # the counts of the frontier
    offered: Array  # the sum of the product and the paths known before
    offered_counts: Array
    touched: VertexSet  # by the product
    found: VertexSet  # by the search
    vertex: Array  # the entries of the frontier
    lanes: Array
    limit: float  # the greatest distance that counts


@helper
def counts_in(rows: Array, v: int) -> Row:
    return load(rows, v) if len(rows) else splat_like(rows, 0.0)


@helper
def add_multpaths(a: Multpath, b: Multpath) -> Multpath:
    nearest = minimum(a[0], b[0])
    return nearest, where_equal(a[0], nearest, a[1]) + where_equal(b[0], nearest, b[1])


@helper
def offer(paths: MultpathRows, v: int, multpath: Multpath) -> None:
    distance, count = add_multpaths((load(paths.offered, v), counts_in(paths.offered_counts, v)), multpath)
    store(paths.offered, v, distance)
    if len(paths.counts):
        store(paths.offered_counts, v, count)
    insert(paths.touched, v)


@kernel
def start(paths: MultpathRows, earlier: Array, sources: Array, first_lane: int) -> None:
    """Forget the vertices that the last search reached, and offer each source the empty path."""
    unreached = splat_like(paths.distances, np.inf)
    for v in earlier:
        store(paths.distances, v, unreached)
        store(paths.offered, v, unreached)
    for place in range(len(sources)):
        lane = 1 << first_lane + place
        distance = where(lane, splat_like(paths.distances, 0.0), unreached)
        offer(paths, sources[place], (distance, masked(lane, splat_like(paths.counts, 1.0))))


@kernel
def push(out: Csr, paths: MultpathRows, frontier: Array) -> None:
    for u in frontier:
        distance, count = load(paths.distances, u), counts_in(paths.added, u)
        for arc in range(out.indptr[u], out.indptr[u + 1]):
            offer(paths, out.indices[arc], (distance + splat_from(out.weights, arc), count))


@kernel
def pull(into: Csr, paths: MultpathRows, low: int, high: int) -> None:
    """The same product from the other side, for the vertices low..high."""
    none = splat_like(paths.counts, 0.0)
    for v in range(unsigned(low), unsigned(high)):
        known = load(paths.distances, v)
        total = known, none
        for arc in range(into.indptr[v], into.indptr[v + unsigned(1)]):
            u = into.indices[arc]
            through = load(paths.distances, u) + splat_from(into.weights, arc)
            total = add_multpaths(total, (through, counts_in(paths.added, u)))
        if (total[0] < known) | (none < total[1]):
            offer(paths, v, total)


@kernel
def read_offers(links: Links, messages: Messages, paths: MultpathRows) -> None:
    for peer in range(len(messages.begin)):
        at = messages.begin[peer]
        while at < messages.end[peer]:
            link, lanes, at = read_key(links, messages, peer, at, paths.lanes)
            distance, at = read_values(messages, at, lanes, paths.distances)
            count = splat_like(paths.counts, 0.0)
            if len(paths.counts):
                count, at = read_values(messages, at, lanes, paths.counts)
            offer(paths, links.vertex[link], (where(lanes, distance, splat_like(paths.distances, np.inf)), count))


@helper
def accept(paths: MultpathRows, v: int) -> int:
    """Make what v was offered its own. Returns the lanes in which that has shortened or tied its paths."""
    known, offered = load(paths.distances, v), load(paths.offered, v)
    within = offered <= splat_like(paths.distances, paths.limit)
    lanes, nearest = offered < known, where(within, offered, known)
    store(paths.distances, v, nearest)
    store(paths.offered, v, nearest)
    if len(paths.counts):
        none, added = splat_like(paths.counts, 0.0), masked(within, load(paths.offered_counts, v))
        store(paths.counts, v, where_equal(known, nearest, load(paths.counts, v)) + added)
        store(paths.added, v, added)
        store(paths.offered_counts, v, none)
        lanes = none < added
    return int(lanes & within)


@kernel
def absorb(out: Csr, paths: MultpathRows, low: int, high: int, end: int) -> tuple[int, int, int]:
    """Accept the offers to the vertices low..high, and add those that change to the frontier's entries up to `end`.

    Returns the new end, and the new entries' non-zeros and arcs.
    """
    first, end, nonzeros, arcs = unsigned(end), unsigned(end), 0, 0
    for place in range(first, drain_range(paths.touched, low, high, paths.vertex, first)):
        v = paths.vertex[place]
        lanes = accept(paths, v)
        paths.vertex[end], paths.lanes[end] = v, lanes
        if lanes:
            insert(paths.found, v)
            end, nonzeros, arcs = end + unsigned(1), nonzeros + count_bits(lanes), arcs + degree(out, v)
    return signed(end), nonzeros, arcs


@kernel
def list_reached(paths: MultpathRows) -> tuple[int, float, float]:
    """Once the frontier is empty, list in its place all that was found.

    Returns the number of entries, the greatest distance, and the largest count.
    """
    count = drain(paths.found, paths.vertex, unsigned(0))
    farthest, largest = splat_like(paths.distances, 0.0), splat_like(paths.counts, 0.0)
    for entry in range(count):
        v = paths.vertex[entry]
        paths.lanes[entry] = lanes = load(paths.distances, v) < splat_like(paths.distances, np.inf)
        farthest = maximum(farthest, masked(lanes, load(paths.distances, v)))
        largest = maximum(largest, masked(lanes, counts_in(paths.counts, v)))
    return signed(count), lane_max(farthest), lane_max(largest)
