"""The weighted triangles within a set of vertices so dense that a full matrix is quicker than lists.

The matrix holds each edge's weight once, below the diagonal. Its side is a multiple of `LANES`.
"""

from graphbc.kernels.common.arrays import LANES, Array, Csr, signed, unsigned
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.lcc.hub_triangles import word_and_bit
from graphbc.kernels.simd.lanes import count_bits, load, splat, splat_from, store


@kernel
def fill(own: Csr, rows: Array, lower: Array, bits: Array) -> None:
    """Enter the lists in these `rows`, which belong to the first ids in order. `bits` gets each edge both ways."""
    for u, row in enumerate(rows):
        for arc in range(own.indptr[row], own.indptr[row + 1]):
            v = signed(own.indices[arc])
            lower[u, v] = own.weights[arc]
            for tail, head in ((u, v), (v, u)):
                word, bit = word_and_bit(head)
                bits[tail, word] |= bit


@helper
def weight_between(lower: Array, u: int, v: int) -> float:
    return lower[max(u, v), min(u, v)]  # type: ignore[no-any-return]


@kernel
def count(lower: Array, bits: Array, first: int, triangles: Array, weighed: Array) -> None:
    """For `LANES` vertices from `first` on: their triangles, and the sum over those of their two edges' weights."""
    for v in range(len(lower)):
        word, bit = word_and_bit(v)
        for u in range(first, first + LANES):
            common = 0
            for at in range(unsigned(bits.shape[1])):
                common += count_bits(bits[u, at] & bits[v, at])
            common *= bits[u, word] & bit != 0
            triangles[u] += common / 2
            weighed[u] += common * weight_between(lower, u, v)


@kernel
def multiply(lower: Array, first: int, edges: Array, products: Array) -> None:
    """For `LANES` vertices from `first` on, one in each lane: the sum over their triangles of the weights' product."""
    for v in range(len(lower)):
        for lane in range(LANES):
            edges[v, lane] = weight_between(lower, first + lane, v)
    total = splat(0.0)
    for v in range(0, len(lower), 4):  # four at a time share each load
        a = b = c = d = splat(0.0)
        for w in range(v + 3):
            to_w = load(edges, w)
            a = a + to_w * splat_from(lower[v], w)
            b = b + to_w * splat_from(lower[v + 1], w)
            c = c + to_w * splat_from(lower[v + 2], w)
            d = d + to_w * splat_from(lower[v + 3], w)
        total = total + a * load(edges, v) + b * load(edges, v + 1) + c * load(edges, v + 2) + d * load(edges, v + 3)
    store(products, first // LANES, total)
