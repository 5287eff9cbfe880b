"""The shortest path between two vertices by length: Dijkstra's search from both ends.

In a graph, the two sides stop once their radii add up to the best path so far. In a contraction hierarchy each side
only rises, and goes on until its own radius passes that path. The shortcuts on the path are then unpacked.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common import heap
from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree
from graphbc.kernels.common.heap import Heap, least_key, pop, push
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.hierarchy.contraction import NO_ARC

BYTES_PER_VERTEX = 2 * (24 + heap.BYTES_PER_VERTEX) + 8


class Shortcuts(NamedTuple):
    """The arcs of a hierarchy: first those of the backward side, and then those of the forward one."""

    first: Array  # of the two arcs that it stands for, or `NO_ARC` if it is the graph's own
    second: Array
    head: Array


class Network(NamedTuple):
    out: Csr
    into: Csr
    is_by_length: bool  # whether each vertex has its shortest arcs first
    shortcuts: Shortcuts  # empty, unless `out` and `into` are the rising and falling arcs of a hierarchy


class Side(NamedTuple):
    """The search from one end. A thread reuses it from pair to pair."""

    distance: Array  # infinite between searches
    parent: Array
    arc: Array  # from the parent
    found: Array  # the vertices that have a distance
    heap: Heap


class Front(NamedTuple):
    """How far a side has come."""

    waiting: int  # in the heap
    found: int
    scanned: int  # arcs


class Meeting(NamedTuple):
    """The best path so far."""

    length: float
    vertex: int


class Answers(NamedTuple):
    length: Array  # per pair
    hops: Array  # per pair, or -1
    path: Array  # room for the paths, end to end
    keeps_paths: bool  # else each overwrites the last


def allocate(vertices: int) -> Side:
    parent, found = np.empty((2, vertices), np.uint32)
    return Side(np.full(vertices, np.inf), parent, np.empty(vertices, np.uint64), found, heap.allocate(vertices))


@kernel
def sort_by_length(graph: Csr, low: int, high: int, queue: Heap, result: Csr) -> None:
    for v in range(low, high):
        first, size = graph.indptr[v], signed(0)
        for arc in range(first, graph.indptr[v + 1]):
            size = push(queue, size, arc - first, graph.weights[arc])
        for place in range(first, graph.indptr[v + 1]):
            arc, size = first + unsigned(pop(queue, size)), size - 1
            result.indices[place], result.weights[place] = graph.indices[arc], graph.weights[arc]


@helper
def start(side: Side, end: int) -> Front:
    side.distance[end], side.found[0] = 0.0, end
    return Front(push(side.heap, signed(0), end, 0.0), signed(1), signed(0))


@helper
def forget(side: Side, front: Front) -> None:
    for v in side.found[: front.found]:
        side.distance[v], side.heap.slot[v] = np.inf, 0


@helper
def settle_next(
    graph: Csr, is_by_length: bool, side: Side, front: Front, other: Side, still_to_go: float, best: Meeting
) -> tuple[Front, Meeting]:
    """Any path that the `other` side has not yet found has at least so much `still_to_go`."""
    u, waiting, found, scanned = pop(side.heap, front.waiting), front.waiting - 1, front.found, front.scanned
    for arc in range(graph.indptr[u], graph.indptr[u + 1]):
        v, through, scanned = graph.indices[arc], side.distance[u] + graph.weights[arc], scanned + 1
        if through + still_to_go >= best.length:
            if is_by_length:
                break
        elif through < side.distance[v]:
            if side.distance[v] == np.inf:
                side.found[found], found = v, found + 1
            side.distance[v], side.parent[v], side.arc[v] = through, u, arc
            waiting = push(side.heap, waiting, v, through)
            if through + other.distance[v] < best.length:
                best = Meeting(through + other.distance[v], signed(v))
    return Front(waiting, found, scanned), best


@helper
def work_after_next(graph: Csr, side: Side, front: Front) -> int:
    return front.scanned + degree(graph, side.heap.vertex[1])


@helper
def meet(network: Network, forward: Side, backward: Side, pair: Array, one_sided: bool) -> tuple[Meeting, int]:
    """Also returns the number of arcs scanned. The side that has done less goes next, so a hub waits its turn."""
    (out, into, is_by_length, shortcuts), ahead, behind = network, start(forward, pair[0]), start(backward, pair[1])
    best, only_rises = Meeting(0.0 if pair[0] == pair[1] else np.inf, signed(pair[0])), len(shortcuts.head) > 0
    while True:
        near, far = least_key(forward.heap, ahead.waiting), least_key(backward.heap, behind.waiting)
        after_near, after_far = (0.0, 0.0) if only_rises else (far, near)
        may_advance, may_retreat = near + after_near < best.length, far + after_far < best.length and not one_sided
        if may_advance and may_retreat:
            may_advance = work_after_next(out, forward, ahead) <= work_after_next(into, backward, behind)
        if may_advance:
            ahead, best = settle_next(out, is_by_length, forward, ahead, backward, after_near, best)
        elif may_retreat:
            behind, best = settle_next(into, is_by_length, backward, behind, forward, after_far, best)
        else:
            forget(forward, ahead)
            forget(backward, behind)
            return best, ahead.scanned + behind.scanned


@helper
def trace(forward: Side, backward: Side, pair: Array, middle: int, path: Array) -> int:
    """Write the vertices of the path through `middle`, and return its hops."""
    hops, v = 0, middle
    while v != pair[0]:
        hops, v = hops + 1, signed(forward.parent[v])
    path[hops] = middle
    for place in range(hops, 0, -1):
        path[place - 1] = forward.parent[path[place]]
    while path[hops] != pair[1]:
        path[hops + 1], hops = backward.parent[path[hops]], hops + 1
    return hops


@helper
def unpack(shortcuts: Shortcuts, stack: Array, depth: int, path: Array, hops: int) -> int:
    """Extend a `path` of so many `hops` by the arcs on the `stack`, and return its new hops."""
    while depth:
        arc, depth = stack[depth - 1], depth - 1
        while shortcuts.first[arc] != NO_ARC:
            stack[depth], depth, arc = shortcuts.second[arc], depth + 1, shortcuts.first[arc]
        path[hops + 1], hops = shortcuts.head[arc], hops + 1
    return hops


@helper
def trace_shortcuts(network: Network, forward: Side, backward: Side, pair: Array, middle: int, path: Array) -> int:
    """Like `trace`. The search is over, so its list of vertices serves as the stack."""
    stack, depth, v, path[0] = forward.found, signed(0), middle, pair[0]
    while v != pair[0]:
        stack[depth], depth, v = (
            len(network.into.indices) + signed(forward.arc[v]),
            depth + 1,
            signed(forward.parent[v]),
        )
    hops, v = unpack(network.shortcuts, stack, depth, path, signed(0)), middle
    while v != pair[1]:
        stack[0], v = backward.arc[v], signed(backward.parent[v])
        hops = unpack(network.shortcuts, stack, signed(1), path, hops)
    return hops


@kernel
def connect(
    network: Network, forward: Side, backward: Side, pairs: Array, one_sided: bool, answers: Answers
) -> tuple[int, int]:
    """Answer the first `pairs`, while there is room for any path. Returns how many, and the arcs scanned."""
    filled = arcs_scanned = 0
    for number, pair in enumerate(pairs):
        if filled + len(forward.distance) > len(answers.path):
            return number, arcs_scanned
        (length, middle), scanned = meet(network, forward, backward, pair, one_sided)
        if length == np.inf:
            hops = -1
        elif len(network.shortcuts.head):
            hops = trace_shortcuts(network, forward, backward, pair, middle, answers.path[filled:])
        else:
            hops = trace(forward, backward, pair, middle, answers.path[filled:])
        answers.length[number], answers.hops[number] = length, hops
        filled, arcs_scanned = filled + (hops + 1) * answers.keeps_paths, arcs_scanned + scanned
    return len(pairs), arcs_scanned
