"""The product of MFBr on a block. Its elements are *centpaths*: a sum of shares, and a counter of those still to come.

An entry joins the frontier when its counter reaches zero, and then passes its share along its tight arcs. The
paper's centpath also has a distance, whose one use is to tell which arcs are tight. Subtracting a length does not
undo adding it in floating point, so here those arcs are listed beforehand.

A link counts as one more arc. A ghost gathers its block's shares and reports once, so no counter ever travels.
Along the reversed arcs, the same product counts paths.
"""

from typing import NamedTuple

from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights, accumulate_dependency
from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.vertex_set import VertexSet, drain_range, insert
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.product.messages import Links, Messages, read_key, read_values
from graphbc.kernels.search.tight_arcs import TightArcs, arcs_into
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import (
    Row,
    count_bits,
    lane_max,
    lane_sum,
    load,
    masked,
    maximum,
    product,
    splat,
    splat_like,
    store,
    where,
)


class CentpathRows(NamedTuple):
    """The centpaths of one strip of sources, and its frontier."""

    values: Array  # a sum, and once that is complete, what the entry passes on
    counters: Array
    pending: Array  # per vertex, the lanes that have yet to join the frontier
    touched: VertexSet  # by the product
    vertex: Array  # the entries of the frontier
    lanes: Array


@helper
def expect(state: CentpathRows, v: int, lanes: int) -> None:
    store(state.counters, v, load(state.counters, v) + masked(lanes, splat_like(state.counters, 1.0)))


@helper
def report(state: CentpathRows, v: int, lanes: int, values: Row) -> None:
    store(state.values, v, load(state.values, v) + values)
    store(state.counters, v, load(state.counters, v) - masked(lanes, splat_like(state.counters, 1.0)))
    insert(state.touched, v)


@kernel
def start(tight: TightArcs, reached: Array, lanes: Array, state: CentpathRows) -> None:
    """Count the arcs that each entry waits for. The rank's own come first among the `reached`, and have `lanes`.

    A ghost is pending where it has a tight arc, and one that passes values on waits for its owner.
    """
    for entry in range(len(reached)):
        v = reached[entry]
        store(state.values, v, splat_like(state.values, 0.0))
        store(state.counters, v, splat_like(state.counters, 0.0))
        state.pending[v] = 0
    for entry in range(len(reached)):
        v, passing = reached[entry], 0
        for arc in arcs_into(tight, v):
            expect(state, tight.tail[arc], tight.lanes[arc])
            state.pending[tight.tail[arc]] |= tight.lanes[arc]
            passing |= tight.lanes[arc]
        if entry >= len(lanes):
            expect(state, v, passing)
            state.pending[v] |= passing
    for entry in range(len(lanes)):
        state.pending[reached[entry]] = lanes[entry]
        insert(state.touched, reached[entry])


@kernel
def expect_ghosts(state: CentpathRows, vertex: Array, lanes: Array) -> None:
    for entry in range(len(vertex)):
        expect(state, vertex[entry], lanes[entry])


@kernel
def push(into: Csr, tight: TightArcs, state: CentpathRows, end: int, counts: Array, sums: ScoreSums) -> None:
    """Multiply the frontier's entries up to `end`. Arcs are scored in the order of `into`, if the sums have any."""
    for entry in range(end):
        v = state.vertex[entry]
        values = load(state.values, v)
        for arc in arcs_into(tight, v):
            u, lanes = tight.tail[arc], tight.lanes[arc] & state.lanes[entry]
            if lanes:
                report(state, u, lanes, masked(lanes, values))
                if len(sums.arc):
                    flow = lane_sum(masked(lanes, product(load(counts, u), values)))
                    add_to(sums.arc, into.indptr[v] + tight.offset[arc], flow)


@kernel
def read_reports(links: Links, messages: Messages, state: CentpathRows) -> None:
    for peer in range(len(messages.begin)):
        at = messages.begin[peer]
        while at < messages.end[peer]:
            link, lanes, at = read_key(links, messages, peer, at, state.lanes)
            values, at = read_values(messages, at, lanes, state.values)
            report(state, links.vertex[link], lanes, values)


@kernel
def absorb(state: CentpathRows, low: int, high: int, end: int) -> tuple[int, int]:
    """Add the complete entries among the vertices low..high to the frontier. Returns its end, and their non-zeros."""
    first, end, nonzeros = unsigned(end), unsigned(end), 0
    for place in range(first, drain_range(state.touched, low, high, state.vertex, first)):
        v = state.vertex[place]
        lanes = state.pending[v] & (load(state.counters, v) == splat_like(state.counters, 0.0))
        state.pending[v] ^= lanes
        state.vertex[end], state.lanes[end] = v, lanes
        end, nonzeros = end + unsigned(lanes != 0), nonzeros + count_bits(lanes)
    return signed(end), nonzeros


@kernel
def settle_shares(
    weights: VertexWeights, state: CentpathRows, end: int, counts: Array, source_weights: Array, sums: ScoreSums
) -> None:
    """Score the frontier's entries, and turn their sums into their own shares."""
    for entry in range(end):
        v, lanes = state.vertex[entry], state.lanes[entry]
        share_sum, ending = load(state.values, v), load(source_weights, 0) * splat(weights.target[v])
        share = accumulate_dependency(weights, v, lanes, load(counts, v), share_sum, ending, sums)
        store(state.values, v, where(lanes, share, share_sum))


@kernel
def largest_value(state: CentpathRows, vertices: Array) -> float:
    largest = splat_like(state.values, 0.0)
    for v in vertices:
        largest = maximum(largest, load(state.values, v))
    return float(lane_max(largest))


@kernel
def reverse_arcs(tight: TightArcs, reached: Array, reverse: TightArcs) -> None:
    for v in reached:
        reverse.span[v, 1] = 0
    for v in reached:
        for arc in arcs_into(tight, v):
            reverse.span[tight.tail[arc], 1] += unsigned(1)
    end = unsigned(0)
    for v in reached:
        first, end = end, end + reverse.span[v, 1]
        reverse.span[v, 0] = reverse.span[v, 1] = first
    for v in reached:
        for arc in arcs_into(tight, v):
            place = reverse.span[tight.tail[arc], 1]
            reverse.tail[place], reverse.lanes[place] = v, tight.lanes[arc]
            reverse.span[tight.tail[arc], 1] = place + unsigned(1)
