"""Packing matrix entries into messages, and unpacking them. Only the non-zero lanes of an entry are sent."""

from collections.abc import Callable
from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, signed
from graphbc.kernels.compile.jit import generic, helper, kernel
from graphbc.kernels.product.monoids import (
    Element,
    ElementArrays,
    add_centpaths,
    add_multpaths,
    add_sums,
    get,
    put,
    select,
)
from graphbc.kernels.simd.lanes import compress, count_bits, expand, load, splat


class Packed(NamedTuple):
    """Matrix entries in the form in which they are sent."""

    keys: Array
    lanes: Array
    values: Array  # per entry, the present lanes of its first field, then those of any second


@kernel
def pack(fields: ElementArrays, packed: Packed) -> None:
    """Fill `packed.values` from `fields`, for the keys and lanes that `packed` already has."""
    offset = 0
    for entry in range(len(packed.keys)):
        key, lanes = packed.keys[entry], signed(packed.lanes[entry])
        for rows in fields:
            if len(rows):
                compress(packed.values, offset, lanes, load(rows, key))
                offset += count_bits(lanes)


@kernel
def copy(keys: Array, fields: ElementArrays, new_keys: Array, new_fields: ElementArrays) -> None:
    """Copy elements to new keys in other fields. Entries that stay on their rank need no packing."""
    for entry in range(len(keys)):
        put(new_fields, new_keys[entry], get(fields, keys[entry]))


@helper
def read_element(values: Array, offset: int, lanes: int, two_fields: bool) -> Element:
    return expand(values, offset, lanes), expand(values, offset + count_bits(lanes), lanes) if two_fields else splat(
        0.0
    )


@kernel
def unpack(packed: Packed, fields: ElementArrays) -> None:
    """Write the packed values into `fields`. No key may occur twice."""
    offset, two_fields = 0, len(fields[1]) > 0
    for entry in range(len(packed.keys)):
        lanes = signed(packed.lanes[entry])
        put(fields, packed.keys[entry], read_element(packed.values, offset, lanes, two_fields))
        offset += count_bits(lanes) << two_fields


@generic
def merge(
    add: Callable[[Element, Element, bool], Element],
    packed: Packed,
    low: int,
    high: int,
    fields: ElementArrays,
    present: Array,
    wide: bool,
) -> None:
    """Add the packed entries with low <= key < high to `fields`. `present` tracks which of its lanes are filled."""
    offset, two_fields = 0, len(fields[1]) > 0
    for entry in range(len(packed.keys)):
        key, lanes = packed.keys[entry], signed(packed.lanes[entry])
        if low <= key < high:
            element = read_element(packed.values, offset, lanes, two_fields)
            if present[key]:
                old = get(fields, key)
                element = select(lanes, select(present[key], add(old, element, wide), element), old)
            put(fields, key, element)
            present[key] |= lanes
        offset += count_bits(lanes) << two_fields


@kernel
def merge_sums(packed: Packed, low: int, high: int, fields: ElementArrays, present: Array, wide: bool) -> None:
    merge(add_sums, packed, low, high, fields, present, wide)


@kernel
def merge_multpaths(packed: Packed, low: int, high: int, fields: ElementArrays, present: Array, wide: bool) -> None:
    merge(add_multpaths, packed, low, high, fields, present, wide)


@kernel
def merge_centpaths(packed: Packed, low: int, high: int, fields: ElementArrays, present: Array, wide: bool) -> None:
    merge(add_centpaths, packed, low, high, fields, present, wide)
