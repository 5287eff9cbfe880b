"""Handing rows from one level to the next: each *taker* gets the sum of the rows of its neighbours, the *givers*.

A taker can pull the rows, or a giver can push its own. Either way one end of each arc is read in order and the other at
random, and in a large graph that is slow unless it is a hub, whose row stays in the cache. So hubs may be pushed to,
while all others pull. Where two levels cover most of an undirected graph, it is cheaper still to visit each edge once,
from its end of lower degree, and to pull and push at the same time. A sum has its terms in the same order for any
crew, and so the same bits.

Sums go to `result`. If that is None they go to the open lanes of the `rows` themselves, as in `simd/open_lanes.py`.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.crew import Member, claimed, claims, wait
from graphbc.kernels.common.csr import find_run, first_arc_to, is_symmetric
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.search.strip_levels import arcs_of, vertex_ahead
from graphbc.kernels.simd.lanes import Row, load, row_bytes, splat_like, store
from graphbc.kernels.simd.neighbour_rows import (
    head_ahead,
    outgrow_cache,
    prefetch_ahead,
    prefetch_arcs_after,
    prefetch_before,
    prefetch_list,
    prefetch_row,
)
from graphbc.kernels.simd.open_lanes import add_to_open, closed

HUB_BYTES = 6 << 20  # of rows that the cache and the TLB hold. It is fixed, so that all machines give the same bits
LARGE = 3  # rows that take so many times as much are mostly read from memory

# Costs of an arc, against that of reading a hub's row.
_MISS_COST = 5.5  # of reading another row
_PASSING_COST = 0.6  # of coming to a giver of low degree at all, spread over its arcs

# Costs of visiting every edge once, against that of pulling along every arc.
_EDGES_COST = 0.38
_FAR_ROW_COST = 0.5  # more for each row that is touched at the far end, where no edge has a hub

_AHEAD, _LONG_ROW = 24, 64  # arcs
_HALF, _LOW = unsigned(32), unsigned(2**32 - 1)


class Side(NamedTuple):
    """The takers or the givers, and their arcs toward the others."""

    vertices: Array
    arcs: Csr


class Plan(NamedTuple):
    """The givers from `first_pusher` on push to the takers before `first_puller`. All other arcs are pulled along."""

    first_puller: int
    first_pusher: int
    by_edges: bool  # whether a lone thread visits each edge instead, which gives the same bits as pulling


@helper
def pushing_all(rows: Array) -> Plan:
    return Plan(len(rows), signed(0), False)


@helper
def cheapest_plan(takers: Side, graph: Csr, rows: Array, result: Array | None, pushing: float) -> Plan:
    """`pushing` is what it costs to push all rows over what it costs to pull them, if they all stay in the cache.

    `graph` has the arcs of the givers.
    """
    vertices, hubs = len(rows), HUB_BYTES // row_bytes(rows)
    plain = pushing_all(rows) if pushing < 1 else Plan(signed(0), vertices, False)
    if vertices <= LARGE * hubs:
        return plain
    hit = graph.indptr[hubs] / graph.indptr[vertices]
    pulling = hit + (1 - hit) * _MISS_COST
    split = (hit * hit + pushing * (1 - hit) * (hit + _PASSING_COST)) / pulling + 1 - hit
    least = min(pushing, 1.0, split)
    by_edges = (_EDGES_COST + (1 - hit) ** 2 * _FAR_ROW_COST * (1 if result is None else 2)) * len(graph.indices)
    if is_symmetric(graph, takers.arcs) and by_edges < least * arcs_of(graph, takers.vertices):
        return Plan(signed(0), vertices, True)
    return Plan(hubs, hubs, False) if split == least else plain


@helper
def given_by(v: int, rows: Array, result: Array | None) -> Row:
    if result is None:
        return closed(load(rows, v))
    return load(rows, v)


@helper
def give_to(v: int, row: Row, rows: Array, result: Array | None) -> None:
    if result is None:
        store(rows, v, add_to_open(load(rows, v), row))
    else:
        store(result, v, load(result, v) + row)


@helper
def pull_from(graph: Csr, v: int, end: int, rows: Array, result: Array | None) -> Row:
    """The sum of what v's neighbours before `end` give."""
    total, last = splat_like(rows, 0.0), unsigned(len(graph.indices))
    stop = graph.indptr[v + 1]
    if end < len(rows):
        last = stop = first_arc_to(graph, v, end)
    for arc in range(graph.indptr[v], stop):
        prefetch_before(graph, arc, last, rows)
        total = total + given_by(graph.indices[arc], rows, result)
    return total


@helper
def pull(member: Member, takers: Side, plan: Plan, rows: Array, result: Array | None) -> None:
    while claims(member, len(takers.vertices)):
        for place in claimed(member):
            v = takers.vertices[place]
            prefetch_row(rows if result is None else result, v)
            end = plan.first_pusher if v < plan.first_puller else len(rows)
            give_to(v, pull_from(takers.arcs, v, end, rows, result), rows, result)


@helper
def takers_before(member: int, members: int, graph: Csr, end: int, rows: Array) -> int:
    """Where a member's range of the vertices before `end` begins. Pushing to each range costs about the same."""
    if member == 0 or member == members:
        return end if member else signed(0)
    to_hubs = graph.indptr[min(HUB_BYTES // row_bytes(rows), end)]
    cost = (to_hubs + (graph.indptr[end] - to_hubs) * _MISS_COST) * member / members
    return find_run(graph.indptr, signed(min(cost, to_hubs + (cost - to_hubs) / _MISS_COST)))


@helper
def push_listed(listed: Array, count: int, rows: Array, result: Array | None) -> None:
    """Each of so many words has a giver in its high half, and a taker in its low."""
    for at in range(count):
        prefetch_row(rows if result is None else result, listed[min(at + unsigned(_AHEAD), count - unsigned(1))] & _LOW)
        give_to(listed[at] & _LOW, given_by(listed[at] >> _HALF, rows, result), rows, result)


@helper
def push_own(member: Member, givers: Side, low: int, high: int, first: int, rows: Array, result: Array | None) -> None:
    """From the givers from `first` on. Each member passes them all, and takes the arcs into its own range.

    It lists those without a branch. After a wrong guess, the CPU would fetch rows that another core is writing.
    """
    graph, listed, count = givers.arcs, member.scratch, unsigned(0)
    for v in givers.vertices:
        if v < first:
            continue
        prefetch_row(rows, v)
        start, end = graph.indptr[v], graph.indptr[v + 1]
        if end - start > _LONG_ROW:
            start, end = first_arc_to(graph, v, low), first_arc_to(graph, v, high)
        for arc in range(start, end):
            listed[count] = unsigned(v) << _HALF | unsigned(graph.indices[arc])
            count += unsigned(unsigned(graph.indices[arc] - low) < unsigned(high - low))
            if count == len(listed):
                push_listed(listed, count, rows, result)
                count = unsigned(0)
    push_listed(listed, count, rows, result)
    wait(member)


@helper
def push_to_all(graph: Csr, v: int, row: Row, rows: Array, result: Array | None) -> None:
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        prefetch_ahead(graph, arc, rows if result is None else result)
        give_to(graph.indices[arc], row, rows, result)


@helper
def push_to_hubs(graph: Csr, v: int, row: Row, hubs: int, rows: Array, result: Array | None) -> None:
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        if graph.indices[arc] >= hubs:
            break
        prefetch_row(
            rows if result is None else result, min(head_ahead(graph, arc, unsigned(len(graph.indices))), hubs)
        )
        give_to(graph.indices[arc], row, rows, result)


@helper
def push_alone(givers: Side, plan: Plan, rows: Array, result: Array | None) -> None:
    for place in range(unsigned(len(givers.vertices))):
        v = givers.vertices[place]
        if outgrow_cache(rows):
            prefetch_row(rows, vertex_ahead(givers.vertices, place))
        if plan.first_puller == len(rows):
            push_to_all(givers.arcs, v, given_by(v, rows, result), rows, result)
        elif v >= plan.first_pusher:
            push_to_hubs(givers.arcs, v, given_by(v, rows, result), plan.first_puller, rows, result)


@helper
def exchange_with_earlier(graph: Csr, v: int, rows: Array, result: Array | None) -> None:
    """Pull from the neighbours that come before v, and push to them."""
    own, total = given_by(v, rows, result), splat_like(rows, 0.0)
    prefetch_list(graph, v + unsigned(2))
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        u = graph.indices[arc]
        if u > v:
            break
        prefetch_arcs_after(graph, arc)
        soon = min(head_ahead(graph, arc, unsigned(len(graph.indices))), signed(v))
        prefetch_row(rows, soon)
        if result is not None:
            prefetch_row(result, soon)
        total = total + given_by(u, rows, result)
        give_to(u, own, rows, result)
    give_to(v, total, rows, result)


@helper
def multiply(
    member: Member, others: int | None, takers: Side, givers: Side, plan: Plan, rows: Array, result: Array | None
) -> None:
    """`others` counts the rest of the crew. If it is None, the code for a crew is not even compiled."""
    if others is None and plan.by_edges:
        for v in range(unsigned(len(rows))):  # those outside the two levels add nothing to a lane that is read
            exchange_with_earlier(givers.arcs, v, rows, result)
    elif plan.first_pusher:
        pull(member, takers, plan, rows, result)
    if not plan.first_puller:
        return
    if others is None:
        push_alone(givers, plan, rows, result)
    else:
        low = takers_before(member.number, member.members, takers.arcs, plan.first_puller, rows)
        high = takers_before(member.number + 1, member.members, takers.arcs, plan.first_puller, rows)
        push_own(member, givers, low, high, plan.first_pusher, rows, result)
