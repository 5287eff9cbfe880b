"""A hash table that numbers labels in the order of their first appearance.

A label's key is a 64-bit integer. Numbers and short names are their own keys. A longer name's key
is a hash, so its bytes are compared too: two different labels never merge.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.common.hashing import mix
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import prefetch

_SHORT = 7  # bytes that fit in a key beside their count
_AHEAD = 16


class Table(NamedTuple):
    slots: Array  # a key, and its label's number plus one. A power of two of them
    pool: Array  # the names, each followed by a zero byte
    offsets: Array  # per name, its place in the pool


@kernel
def name_keys(text: Array, spans: Array, keys: Array) -> None:
    for index in range(len(keys)):
        start, stop = spans[index, 0], spans[index, 1]
        key = signed(stop - start)
        for at in range(start, stop):
            key = (key << 8) + text[at] if stop - start <= _SHORT else (key ^ text[at]) * 0x100000001B3
        keys[index] = key if stop - start <= _SHORT else key | -(1 << 63)


@helper
def home(slots: Array, key: int) -> int:
    return int(signed(mix(unsigned(key))) & (len(slots) - 1))


@helper
def is_named(table: Table, number: int, text: Array, start: int, stop: int) -> bool:
    stored = table.offsets[number]
    if table.offsets[number + 1] - stored != stop - start + 1:
        return False
    difference = 0
    for at in range(start, stop):
        difference |= signed(text[at] ^ table.pool[stored + at - start])
    return difference == 0


@helper
def add_name(table: Table, number: int, text: Array, start: int, stop: int) -> None:
    stored = table.offsets[number]
    for at in range(start, stop):
        table.pool[stored + at - start] = text[at]
    table.pool[stored + stop - start] = 0
    table.offsets[number + 1] = stored + stop - start + 1


@kernel
def intern(table: Table, count: int, keys: Array, text: Array, spans: Array, numbers: Array) -> int:
    """Number each key, in a table with room for them all. Returns the new count of labels.

    `spans` places the names in `text`, and is empty where the labels are numbers.
    """
    slots, named = table.slots, len(spans) > 0
    for index in range(len(keys)):
        prefetch(slots, 2 * home(slots, keys[min(index + _AHEAD, len(keys) - 1)]))
        key, slot = keys[index], home(slots, keys[index])
        start, stop = (signed(spans[index, 0]), signed(spans[index, 1])) if named else (0, 0)
        while slots[slot, 1]:
            exact = not named or key >= 0
            if slots[slot, 0] == key and (exact or is_named(table, slots[slot, 1] - 1, text, start, stop)):
                break
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot, 1]:
            if named:
                add_name(table, count, text, start, stop)
            count += 1
            slots[slot, 0], slots[slot, 1] = key, count
        numbers[index] = slots[slot, 1] - 1
    return count


@kernel
def rehash(old: Array, new: Array) -> None:
    for entry in range(len(old)):
        if old[entry, 1]:
            slot = home(new, old[entry, 0])
            while new[slot, 1]:
                slot = (slot + 1) & (len(new) - 1)
            new[slot, 0], new[slot, 1] = old[entry, 0], old[entry, 1]
