"""The local product of a block of the adjacency matrix with a sparse matrix, under any monoid.

A matrix has a column per source, cut into strips of sixteen. Its entries are rows, with the key
strip × vertices + vertex. Each entry of the result pulls from its neighbours, so threads can
share one product without locks, and its order of additions does not depend on them.
"""

from collections.abc import Callable
from typing import NamedTuple

from graphbc.kernels.common.arrays import LANES, Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree, length
from graphbc.kernels.compile.jit import generic, helper, kernel
from graphbc.kernels.product.monoids import (
    Element,
    Fields,
    add_centpaths,
    add_multpaths,
    add_sums,
    carry,
    choose,
    extend,
    get,
    no_path,
    nothing,
    put,
    report,
)

SIFTED = 512  # arcs listed at a time
_AHEAD = 16


class Product(NamedTuple):
    pull: Csr  # per vertex of the result, its arcs from those of the operand
    allowed: Array  # per strip and arc, the lanes that may use it. Empty for all
    operand: Fields
    present: Array  # per strip and vertex of the operand, its lanes
    result: Fields
    held: Array  # per key, the lanes that earlier steps have left in the result. Empty if there is one step
    wide: bool


@kernel
def count_arcs(push: Csr, keys: Array) -> int:
    arcs, vertices = 0, unsigned(len(push.indptr) - 1)
    for key in keys:
        arcs += degree(push, key % vertices)
    return arcs


@kernel
def list_reached(push: Csr, keys: Array, lanes: Array, wanted: Array, listed: Array, reached: Array) -> int:
    """List the keys of the result that a small operand can reach. `listed` comes in and leaves as zero."""
    count, vertices = 0, unsigned(len(push.indptr) - 1)
    for entry in range(len(keys)):
        strip, u = keys[entry] // vertices, keys[entry] % vertices
        for arc in range(push.indptr[u], push.indptr[u + unsigned(1)]):
            v = push.indices[arc]
            fresh = (wanted[strip, v] & lanes[entry] != 0) & (listed[strip, v] == 0)
            listed[strip, v] |= fresh
            reached[count] = strip * unsigned(wanted.shape[1]) + v
            count += fresh
    for key in reached[:count]:
        listed[key // unsigned(wanted.shape[1]), key % unsigned(wanted.shape[1])] = 0
    return count


@helper
def sift(product: Product, strip: int, wanted: int, first: int, end: int, sifted: Array) -> int:
    """List the usable ones of arcs first..end without a branch, which would be a coin toss.

    Each is listed as its distance from `first`, with its usable lanes below.
    """
    count, present, restricted = unsigned(0), product.present[strip], len(product.allowed) > 0
    for arc in range(first, end):
        lanes = wanted & present[product.pull.indices[arc]]
        if restricted:
            lanes &= product.allowed[strip, arc]
        sifted[count] = signed(arc - first) << LANES | lanes
        count += unsigned(lanes != 0)
    return count


@generic
def multiply(
    identity: Callable[[], Element],
    add: Callable[[Element, Element, bool], Element],
    act: Callable[[Fields, int, float], Element],
    product: Product,
    keys: Array,
    lanes: Array,
    sifted: Array,
) -> None:
    """Compute the result at `keys`. `lanes` come in as those wanted, and leave as those that are not empty."""
    pull, vertices = product.pull, unsigned(len(product.pull.indptr) - 1)
    for entry in range(len(keys)):
        strip, v, wanted = keys[entry] // vertices, keys[entry] % vertices, signed(lanes[entry])
        base, total, found = strip * unsigned(product.present.shape[1]), identity(), 0
        if len(product.held) and product.held[keys[entry]]:
            found = signed(product.held[keys[entry]])
            total = choose(found, get(product.result, keys[entry]), total)
        first, end = pull.indptr[v], pull.indptr[v + unsigned(1)]
        while first < end:
            stop = min(end, first + unsigned(SIFTED))
            count = sift(product, strip, wanted, first, stop, sifted)
            for position in range(count):
                arc, shared = first + unsigned(sifted[position] >> LANES), signed(sifted[position])
                term = act(product.operand, base + pull.indices[arc], length(pull, arc))
                total, found = choose(shared, add(total, term, product.wide), total), found | shared
            first = stop
        lanes[entry] = found  # the low bits
        if found:
            put(product.result, keys[entry], total)
            if len(product.held):
                product.held[keys[entry]] = found


@kernel
def multiply_sums(product: Product, keys: Array, lanes: Array, sifted: Array) -> None:
    multiply(nothing, add_sums, carry, product, keys, lanes, sifted)


@kernel
def multiply_multpaths(product: Product, keys: Array, lanes: Array, sifted: Array) -> None:
    multiply(no_path, add_multpaths, extend, product, keys, lanes, sifted)


@kernel
def multiply_centpaths(product: Product, keys: Array, lanes: Array, sifted: Array) -> None:
    multiply(nothing, add_centpaths, report, product, keys, lanes, sifted)
