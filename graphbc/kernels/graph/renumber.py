"""Reordering vertices, so that a search finds its rows close together."""

from graphbc.kernels.common.arrays import Array, Csr, unsigned
from graphbc.kernels.compile.jit import kernel


@kernel
def transpose(graph: Csr, order: Array, position: Array, low: int, high: int, cursor: Array, result: Csr) -> None:
    """Fill rows low..high of the reverse of `graph`, in which `order[i]` is called i.

    Arcs are dealt out in the new order, so rows come out sorted. `cursor` starts at each row's first arc.
    """
    for new in range(len(order)):
        old = order[new]
        for arc in range(graph.indptr[old], graph.indptr[old + 1]):
            head = position[graph.indices[arc]]
            if low <= head < high:
                slot = cursor[head]
                cursor[head] = slot + unsigned(1)
                result.indices[slot] = new
                if len(graph.weights):
                    result.weights[slot] = graph.weights[arc]


@kernel
def breadth_first_order(out: Csr, into: Csr, directed: bool, roots: Array, order: Array, depth: Array) -> None:
    """List vertices level by level, ignoring direction, from each root that is still unreached.

    `depth` comes in as -1, and leaves as each vertex's hops from the root of its component.
    """
    head = tail = 0
    for root in roots:
        if depth[root] >= 0:
            continue
        order[tail], depth[root] = root, 0
        tail += 1
        while head < tail < len(order):
            u = order[head]
            head += 1
            for side in range(1 + directed):
                graph = into if side else out
                for arc in range(graph.indptr[u], graph.indptr[u + 1]):
                    v = graph.indices[arc]
                    if depth[v] < 0:
                        order[tail], depth[v] = v, depth[u] + 1
                        tail += 1


@kernel
def gather_balls(
    graph: Csr,
    sources: Array,
    waiting: Array,
    effort: int,
    size: int,
    stamp: Array,
    queue: Array,
    result: Array,
) -> None:
    """Order `sources` so that each run of `size` lies close together.

    A ball grows from the first source that is still `waiting`, until the run is full or `effort`
    arcs are scanned. `stamp` comes in as zero.
    """
    placed = 0
    for seed in sources:
        if not waiting[seed]:
            continue
        full = (placed // size + 1) * size
        result[placed], waiting[seed] = seed, False
        placed += 1
        queue[0], stamp[seed] = seed, seed + 1
        head, tail, scanned = 0, 1, 0
        while head < tail and placed < full and scanned < effort:
            u = queue[head]
            head += 1
            for arc in range(graph.indptr[u], graph.indptr[u + 1]):
                v = graph.indices[arc]
                scanned += 1
                if stamp[v] != seed + 1:
                    queue[tail], stamp[v] = v, seed + 1
                    tail += 1
                    if waiting[v]:
                        result[placed], waiting[v] = v, False
                        placed += 1
                        if placed == full:
                            break
