"""Matrix entries on the wire: of each row, only the lanes that are present travel."""

from collections.abc import Callable
from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, signed
from graphbc.kernels.compile.jit import generic, helper, kernel
from graphbc.kernels.product.monoids import Element, Fields, add_centpaths, add_multpaths, add_sums, choose, get, put
from graphbc.kernels.simd.lanes import compress, count_bits, expand, load, splat


class Packed(NamedTuple):
    keys: Array
    lanes: Array
    values: Array  # per entry, the present lanes of its first field, then those of any second


@kernel
def pack(fields: Fields, packed: Packed) -> None:
    at = 0
    for entry in range(len(packed.keys)):
        key, lanes = packed.keys[entry], signed(packed.lanes[entry])
        for rows in fields:
            if len(rows):
                compress(packed.values, at, lanes, load(rows, key))
                at += count_bits(lanes)


@kernel
def copy(keys: Array, fields: Fields, new_keys: Array, new_fields: Fields) -> None:
    """For the entries that stay on their rank."""
    for entry in range(len(keys)):
        put(new_fields, new_keys[entry], get(fields, keys[entry]))


@helper
def unpacked(values: Array, at: int, lanes: int, paired: bool) -> Element:
    return expand(values, at, lanes), expand(values, at + count_bits(lanes), lanes) if paired else splat(0.0)


@kernel
def unpack(packed: Packed, fields: Fields) -> None:
    """The keys are distinct."""
    at, paired = 0, len(fields[1]) > 0
    for entry in range(len(packed.keys)):
        lanes = signed(packed.lanes[entry])
        put(fields, packed.keys[entry], unpacked(packed.values, at, lanes, paired))
        at += count_bits(lanes) << paired


@generic
def merge(
    add: Callable[[Element, Element, bool], Element],
    packed: Packed,
    low: int,
    high: int,
    fields: Fields,
    present: Array,
    wide: bool,
) -> None:
    """Add the entries whose keys lie in low..high to `fields`, which holds the lanes in `present`."""
    at, paired = 0, len(fields[1]) > 0
    for entry in range(len(packed.keys)):
        key, lanes = packed.keys[entry], signed(packed.lanes[entry])
        if low <= key < high:
            element = unpacked(packed.values, at, lanes, paired)
            if present[key]:
                held = get(fields, key)
                element = choose(lanes, choose(present[key], add(held, element, wide), element), held)
            put(fields, key, element)
            present[key] |= lanes
        at += count_bits(lanes) << paired


@kernel
def merge_sums(packed: Packed, low: int, high: int, fields: Fields, present: Array, wide: bool) -> None:
    merge(add_sums, packed, low, high, fields, present, wide)


@kernel
def merge_multpaths(packed: Packed, low: int, high: int, fields: Fields, present: Array, wide: bool) -> None:
    merge(add_multpaths, packed, low, high, fields, present, wide)


@kernel
def merge_centpaths(packed: Packed, low: int, high: int, fields: Fields, present: Array, wide: bool) -> None:
    merge(add_centpaths, packed, low, high, fields, present, wide)
