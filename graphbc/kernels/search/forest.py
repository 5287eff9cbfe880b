"""Growing shortest-path trees on one slab. A vertex joins the strongest root that reaches it."""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.common.csr import length
from graphbc.kernels.common.heap import Heap, pop, push
from graphbc.kernels.compile.jit import helper, kernel


class Claims(NamedTuple):
    """The best way that is known to each of some vertices. Roots and parents are given by their strengths."""

    root: Array
    distance: Array
    parent: Array


@helper
def _claim(claims: Claims, v: int, root: int, distance: float, parent: int) -> bool:
    """Returns whether v has a new root or distance, which its successors must hear of."""
    if root > claims.root[v] or (root == claims.root[v] and distance < claims.distance[v]):
        claims.root[v], claims.distance[v], claims.parent[v] = root, distance, parent
        return True
    if root == claims.root[v] and distance == claims.distance[v]:
        claims.parent[v] = max(claims.parent[v], parent)
    return False


@kernel
def take_offers(claims: Claims, vertices: Array, offers: Claims, changed: Array) -> None:
    for row, v in enumerate(vertices):
        changed[v] |= _claim(claims, v, offers.root[row], offers.distance[row], offers.parent[row])


@kernel
def grow(
    rows: Csr, first: int, strength: Array, claims: Claims, heap: Heap, seeds: Array, roots: Array, changed: Array
) -> None:
    """Dijkstra's search along the arcs inside the slab, from the `seeds`, whose `roots` must be in falling order."""
    size = signed(0)
    for place, seed in enumerate(seeds):
        if claims.root[seed] == roots[place]:  # else a stronger root has come through
            size = push(heap, size, seed, claims.distance[seed])
        if place + 1 < len(seeds) and roots[place + 1] == roots[place]:
            continue
        while size:
            u, size = pop(heap, size), size - 1
            changed[u], root, distance = True, claims.root[u], claims.distance[u]
            for arc in range(rows.indptr[u], rows.indptr[u + 1]):
                v, through = signed(rows.indices[arc]) - first, distance + length(rows, arc)
                if 0 <= v < len(strength) and _claim(claims, v, root, through, strength[u]):
                    size = push(heap, size, v, through)
