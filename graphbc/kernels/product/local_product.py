"""The local product of a block of the adjacency matrix with a sparse matrix, under any monoid.

A matrix has a column per source, in strips of sixteen. An entry is one vertex in one strip, and has the
key strip × vertices + vertex. Each entry of the result pulls from its neighbours, so threads can share
one product without locks, and the order of additions does not depend on the number of threads.
"""

from collections.abc import Callable
from typing import NamedTuple

from graphbc.kernels.common.arrays import LANES, Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree, length
from graphbc.kernels.compile.jit import generic, helper, kernel
from graphbc.kernels.product.monoids import (
    Element,
    ElementArrays,
    add_centpaths,
    add_multpaths,
    add_sums,
    copy_count,
    extend_path,
    get,
    no_path,
    pass_share,
    put,
    select,
    zero,
)

SIFTED = 512  # how many arcs `filter_arcs` takes at a time


class Product(NamedTuple):
    """The inputs and outputs of one local product."""

    pull: Csr  # per vertex of the result, its arcs from those of the operand
    allowed: Array  # per strip and arc, the lanes that may use the arc. Empty if all may
    operand: ElementArrays
    present: Array  # per strip and vertex, the lanes in which the operand is non-zero
    result: ElementArrays
    result_lanes: Array  # per key, the lanes that earlier steps have filled. Empty if there is only one step
    wide: bool  # whether counts are in the format of `wide_counts`


@kernel
def count_arcs(push: Csr, keys: Array) -> int:
    """How many arcs leave the vertices of these `keys`."""
    arcs, vertices = 0, unsigned(len(push.indptr) - 1)
    for key in keys:
        arcs += degree(push, key % vertices)
    return arcs


@kernel
def list_reached(push: Csr, keys: Array, lanes: Array, wanted: Array, listed: Array, reached: Array) -> int:
    """Write to `reached` the `wanted` keys of the result that a small operand has arcs to. Returns their number.

    `listed` is scratch space, all zero before and after.
    """
    count, vertices = 0, unsigned(len(push.indptr) - 1)
    for entry in range(len(keys)):
        strip, u = keys[entry] // vertices, keys[entry] % vertices
        for arc in range(push.indptr[u], push.indptr[u + unsigned(1)]):
            v = push.indices[arc]
            is_new = (wanted[strip, v] & lanes[entry] != 0) & (listed[strip, v] == 0)
            listed[strip, v] |= is_new
            reached[count] = strip * unsigned(wanted.shape[1]) + v
            count += is_new
    for key in reached[:count]:
        listed[key // unsigned(wanted.shape[1]), key % unsigned(wanted.shape[1])] = 0
    return count


@helper
def filter_arcs(product: Product, strip: int, wanted: int, first: int, end: int, usable: Array) -> int:
    """List in `usable` those of the arcs first..end that contribute in some lane. Returns their number.

    Each is stored as (arc - first) << 16 | lanes. A branch on the lanes would be unpredictable, so there is none.
    """
    count = unsigned(0)
    present = product.present[strip]
    restricted = len(product.allowed) > 0
    for arc in range(first, end):
        lanes = wanted & present[product.pull.indices[arc]]
        if restricted:
            lanes &= product.allowed[strip, arc]
        usable[count] = signed(arc - first) << LANES | lanes
        count += unsigned(lanes != 0)
    return count


@generic
def multiply(
    identity: Callable[[], Element],
    add: Callable[[Element, Element, bool], Element],
    act: Callable[[ElementArrays, int, float], Element],
    product: Product,
    keys: Array,
    lanes: Array,
    usable: Array,
) -> None:
    """Compute the result at `keys`. On entry `lanes` are the wanted lanes, and on return those that are non-zero."""
    pull, vertices = product.pull, unsigned(len(product.pull.indptr) - 1)
    for entry in range(len(keys)):
        strip, v = keys[entry] // vertices, keys[entry] % vertices
        wanted = signed(lanes[entry])
        base = strip * unsigned(product.present.shape[1])
        total, found = identity(), 0
        if len(product.result_lanes) and product.result_lanes[keys[entry]]:
            found = signed(product.result_lanes[keys[entry]])
            total = select(found, get(product.result, keys[entry]), total)
        first, end = pull.indptr[v], pull.indptr[v + unsigned(1)]
        while first < end:
            stop = min(end, first + unsigned(SIFTED))
            count = filter_arcs(product, strip, wanted, first, stop, usable)
            for position in range(count):
                arc = first + unsigned(usable[position] >> LANES)
                arc_lanes = signed(usable[position])  # only its low 16 bits are used
                term = act(product.operand, base + pull.indices[arc], length(pull, arc))
                total = select(arc_lanes, add(total, term, product.wide), total)
                found |= arc_lanes
            first = stop
        lanes[entry] = found  # truncated to the low 16 bits
        if found:
            put(product.result, keys[entry], total)
            if len(product.result_lanes):
                product.result_lanes[keys[entry]] = found


@kernel
def multiply_sums(product: Product, keys: Array, lanes: Array, usable: Array) -> None:
    multiply(zero, add_sums, copy_count, product, keys, lanes, usable)


@kernel
def multiply_multpaths(product: Product, keys: Array, lanes: Array, usable: Array) -> None:
    multiply(no_path, add_multpaths, extend_path, product, keys, lanes, usable)


@kernel
def multiply_centpaths(product: Product, keys: Array, lanes: Array, usable: Array) -> None:
    multiply(zero, add_centpaths, pass_share, product, keys, lanes, usable)
