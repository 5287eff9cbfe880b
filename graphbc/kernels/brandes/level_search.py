"""Brandes's two passes from sixteen sources at once, for graphs without weights.

Each vertex has a row with one lane per source, and a level is a list of (vertex, lanes). Sources
that lie close together reach a vertex in the same level, so one scan of its arcs serves them all.
Both passes work from whichever side of a level has fewer arcs (Beamer et al., 2012), and neither
keeps predecessor lists (Green and Bader, 2013): memory is O(n).
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.brandes.dependency import LARGEST_COUNT, ScoreSums, VertexWeights, accumulate_dependency
from graphbc.kernels.common.arrays import ALL_LANES, LANES, Array, Csr, signed, unsigned, zero_rows
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import Row, load, splat, store
from graphbc.kernels.simd.masked_rows import add_lanes, masked, prefetch_row, store_lanes

BYTES_PER_VERTEX = 2 * 8 * LANES + 2 * 2 + 6 * LANES + 3 * 8 + 4

_PUSH_COST = 2  # of an arc, against that of pulling along it
_SPARE_COST = 8  # of reading and clearing a spare row, in the same unit
_SAFE_DEPTH = 28  # a level multiplies counts by less than 2^32, so none overflows this early
_FEW = 8  # up to this many neighbours, adding them all costs less than sifting them
_AHEAD = 8  # entries whose rows are on their way from memory


class Levels(NamedTuple):
    """One thread's memory. Between batches `unseen` is all ones, and `spare` and `marked` are zero."""

    rows: Array  # path counts going out, overwritten by shares coming back
    spare: Array  # rows that collect the shares pushed to a vertex
    unseen: Array  # per vertex, the lanes that have not reached it
    marked: Array  # per vertex, its lanes in one level
    vertex: Array  # the entries of all levels, end to end
    lanes: Array
    start: Array  # per level, its first entry
    arcs_out: Array  # per level
    arcs_in: Array
    sifted: Array  # the neighbours of one vertex that matter


def allocate(vertices: int) -> Levels:
    entries = LANES * vertices + _AHEAD
    return Levels(
        rows=zero_rows(vertices),
        spare=zero_rows(vertices),
        unseen=np.full(vertices, ALL_LANES, np.uint16),
        marked=np.zeros(vertices, np.uint16),
        vertex=np.empty(entries, np.uint32),
        lanes=np.empty(entries, np.uint16),
        start=np.empty(vertices + 2, np.uint64),
        arcs_out=np.empty(vertices + 2, np.int64),
        arcs_in=np.empty(vertices + 2, np.int64),
        sifted=np.empty(vertices + 1, np.uint32),
    )


@helper
def entries(levels: Levels, level: int) -> range:
    return range(levels.start[level], levels.start[level + 1])


@helper
def mark(levels: Levels, level: int) -> None:
    for entry in entries(levels, level):
        levels.marked[levels.vertex[entry]] = levels.lanes[entry]


@helper
def reset(masks: Array, value: int, levels: Levels, first: int, last: int) -> None:
    """Set `masks` to `value` for the vertices of levels first..last."""
    if 32 * (levels.start[last] - levels.start[first]) > len(masks):
        masks[:] = value
    else:
        for entry in range(levels.start[first], levels.start[last]):
            masks[levels.vertex[entry]] = value


@helper
def sift(graph: Csr, v: int, lanes: int, masks: Array, sifted: Array) -> int:
    """List the neighbours of v whose masks meet `lanes`, without a branch: it would be a coin toss."""
    count = unsigned(0)
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        u = graph.indices[arc]
        sifted[count] = u
        count += unsigned(masks[u] & lanes != 0)
    return count


@helper
def sum_marked(graph: Csr, levels: Levels, v: int, lanes: int) -> Row:
    """The sum of the rows of v's neighbours in the lanes where they are marked. Right in `lanes` alone."""
    total = splat(0.0)
    if degree(graph, v) <= _FEW:
        for arc in range(graph.indptr[v], graph.indptr[v + 1]):
            u = graph.indices[arc]
            shared = levels.marked[u] & lanes
            total = add_lanes(shared, total, load(levels.rows, u * (shared != 0)))
    else:
        for position in range(sift(graph, v, lanes, levels.marked, levels.sifted)):
            u = levels.sifted[position]
            total = add_lanes(levels.marked[u], total, load(levels.rows, u))
    return total


@helper
def pull_level(into: Csr, levels: Levels, level: int, active: int, low: int, high: int) -> int:
    """Append the level after `level` by asking each unfinished vertex. Returns its end."""
    mark(levels, level)
    end: int = levels.start[level + 1]
    for v in range(unsigned(low), unsigned(high)):
        wanted = levels.unseen[v] & active
        if wanted:
            prefetch_row(levels.rows, v + unsigned(_AHEAD))
            paths = sum_marked(into, levels, v, wanted)
            fresh = (splat(0.0) < paths) & wanted
            store_lanes(fresh, levels.rows, signed(v) * (fresh != 0), paths)
            levels.vertex[end], levels.lanes[end] = v, fresh
            end += unsigned(fresh != 0)
    reset(levels.marked, 0, levels, level, level + 1)
    return end


@helper
def push_level(out: Csr, levels: Levels, level: int, low: int, high: int) -> int:
    """Append the same level by following the arcs out of `level`. Returns its end."""
    first: int = levels.start[level + 1]
    end = first
    for entry in entries(levels, level):
        u, lanes = levels.vertex[entry], levels.lanes[entry]
        paths = load(levels.rows, u)
        for position in range(sift(out, u, lanes, levels.unseen, levels.sifted)):
            v = levels.sifted[position]
            fresh, earlier = lanes & levels.unseen[v], levels.marked[v]
            store_lanes(fresh, levels.rows, v, masked(earlier, load(levels.rows, v)) + paths)
            levels.marked[v], levels.vertex[end] = earlier | fresh, v
            end += unsigned(earlier == 0)
    if 8 * (end - first) > high - low:  # in vertex order a large level streams through memory
        end = first
        for v in range(unsigned(low), unsigned(high)):
            levels.vertex[end] = v
            end += unsigned(levels.marked[v] != 0)
    for entry in range(first, end):
        v = levels.vertex[entry]
        levels.lanes[entry], levels.marked[v] = levels.marked[v], 0
    return end


@helper
def close_level(out: Csr, into: Csr, vertex_weights: VertexWeights, levels: Levels, level: int, active: int) -> int:
    """Record a level as seen. Returns the arcs into the vertices that every lane has now reached."""
    arcs_out = arcs_in = finished = 0
    for entry in entries(levels, level):
        v, lanes = levels.vertex[entry], levels.lanes[entry]
        arcs_out, arcs_in = arcs_out + degree(out, v), arcs_in + degree(into, v)
        levels.unseen[v] ^= lanes
        finished += degree(into, v) * (levels.unseen[v] & active == 0)
        if level and vertex_weights.multiplicity[v] != 1.0:
            store_lanes(lanes, levels.rows, v, load(levels.rows, v) * splat(vertex_weights.multiplicity[v]))
    levels.arcs_out[level], levels.arcs_in[level] = arcs_out, arcs_in
    return finished


@helper
def overflows(levels: Levels, depth: int) -> bool:
    too_large = 0
    for entry in range(levels.start[min(depth, _SAFE_DEPTH)], levels.start[depth]):
        too_large |= (splat(LARGEST_COUNT) < load(levels.rows, levels.vertex[entry])) & levels.lanes[entry]
    return too_large != 0


@kernel
def forward(
    out: Csr,
    into: Csr,
    vertex_weights: VertexWeights,
    levels: Levels,
    sources: Array,
    low: int,
    high: int,
    cutoff: float,
) -> int:
    """Count the shortest paths up to `cutoff` from sixteen sources or fewer, whose components lie in low..high.

    Returns the number of levels, or 0 if a count overflows.
    """
    for lane in range(len(sources)):
        levels.vertex[lane], levels.lanes[lane] = sources[lane], 1 << lane
        levels.rows[sources[lane], lane] = 1.0
    levels.start[0], levels.start[1] = 0, len(sources)
    active = (1 << len(sources)) - 1
    pull_cost = signed(into.indptr[high] - into.indptr[low]) + high - low
    level = signed(0)
    while levels.start[level] < levels.start[level + 1]:
        pull_cost -= close_level(out, into, vertex_weights, levels, level, active)
        if level + 1 > cutoff:
            levels.start[level + 2] = levels.start[level + 1]
        elif _PUSH_COST * levels.arcs_out[level] < pull_cost:
            levels.start[level + 2] = push_level(out, levels, level, low, high)
        else:
            levels.start[level + 2] = pull_level(into, levels, level, active, low, high)
        level += 1
    levels.arcs_in[level] = 0
    reset(levels.unseen, ALL_LANES, levels, signed(0), level)
    return 0 if overflows(levels, level) else level


@helper
def push_shares(into: Csr, levels: Levels, level: int) -> None:
    """Add the shares of a level to the spare rows of its marked predecessors."""
    for entry in entries(levels, level):
        w, lanes = levels.vertex[entry], levels.lanes[entry]
        share = masked(lanes, load(levels.rows, w))
        for position in range(sift(into, w, lanes, levels.marked, levels.sifted)):
            v = levels.sifted[position]
            store(levels.spare, v, add_lanes(levels.marked[v], load(levels.spare, v), share))


@helper
def add_reach(out: Csr, levels: Levels, depth: int, sums: ScoreSums) -> None:
    """What a source reaches is the sum of its successors' shares, and all its neighbours are successors."""
    for lane in range(signed(levels.start[1]) * (depth > 1)):
        source, reach = levels.vertex[lane], 0.0
        for arc in range(out.indptr[source], out.indptr[source + 1]):
            reach += levels.rows[out.indices[arc], lane]
        add_to(sums.reach, source, reach)


@kernel
def backward(
    out: Csr, into: Csr, vertex_weights: VertexWeights, levels: Levels, depth: int, weights: Array, sums: ScoreSums
) -> None:
    """Add the dependencies of the last `forward` to the sums, each lane times its source's weight."""
    source_weights = load(weights, 0)
    for level in range(depth - 1, 0, -1):
        size = signed(levels.start[level + 1] - levels.start[level])
        pushing = _PUSH_COST * levels.arcs_in[level + 1] + _SPARE_COST * size < levels.arcs_out[level]
        marked = level if pushing else level + 1
        mark(levels, marked)
        if pushing:
            push_shares(into, levels, level + 1)
        for entry in entries(levels, level):
            v, lanes = levels.vertex[entry], levels.lanes[entry]
            prefetch_row(levels.rows, levels.vertex[entry + unsigned(_AHEAD)])
            if pushing:
                onward = load(levels.spare, v)
                store(levels.spare, v, splat(0.0))
            else:
                onward = sum_marked(out, levels, v, lanes)
            share = accumulate_dependency(
                vertex_weights,
                v,
                lanes,
                load(levels.rows, v),
                onward,
                source_weights * splat(vertex_weights.target[v]),
                sums,
            )
            store_lanes(lanes, levels.rows, v, share)
        reset(levels.marked, 0, levels, marked, marked + 1)
    if len(sums.reach):
        add_reach(out, levels, depth, sums)
