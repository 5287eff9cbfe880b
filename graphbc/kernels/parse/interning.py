"""A hash table with linear probing that gives labels consecutive ids, in the order of their first appearance.

A label's key is a 64-bit integer. Numbers and short names are their own keys. A longer name's key is a hash, so its
bytes are compared too: two different labels never merge.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.common.hashing import mix
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import prefetch

_MAX_INLINE_BYTES = 7  # a name this short fits in a key together with its length
_PREFETCH_DISTANCE = 16


class HashTable(NamedTuple):
    slots: Array  # rows of (key, id + 1), with 0 for an empty slot; their number is a power of two
    pool: Array  # the names, each followed by a zero byte
    offsets: Array  # per id, where its name starts in the pool


@kernel
def name_keys(text: Array, spans: Array, keys: Array) -> None:
    """Compute each name's key: its length and bytes if it is short, or else an FNV-style hash with the sign bit set."""
    for index in range(len(keys)):
        start, stop = spans[index, 0], spans[index, 1]
        is_short = stop - start <= _MAX_INLINE_BYTES
        key = signed(stop - start)
        for at in range(start, stop):
            key = (key << 8) + text[at] if is_short else signed((key ^ text[at]) * 0x100000001B3)
        keys[index] = key if is_short else key | -(1 << 63)


@helper
def home_slot(slots: Array, key: int) -> int:
    return int(signed(mix(unsigned(key))) & (len(slots) - 1))


@helper
def name_equals(table: HashTable, label_id: int, text: Array, start: int, stop: int) -> bool:
    stored = table.offsets[label_id]
    if table.offsets[label_id + 1] - stored != stop - start + 1:
        return False
    difference = 0
    for at in range(start, stop):
        difference |= signed(text[at] ^ table.pool[stored + at - start])
    return difference == 0


@helper
def add_name(table: HashTable, label_id: int, text: Array, start: int, stop: int) -> None:
    stored = table.offsets[label_id]
    for at in range(start, stop):
        table.pool[stored + at - start] = text[at]
    table.pool[stored + stop - start] = 0
    table.offsets[label_id + 1] = stored + stop - start + 1


@kernel
def intern(table: HashTable, count: int, keys: Array, text: Array, spans: Array, ids: Array) -> int:
    """Fill `ids` with each key's id, adding new labels to the `count` that the table has. Returns the new count.

    The table must have space for all of them. `spans` locates the names in `text`, and is empty if the labels are
    numbers.
    """
    slots = table.slots
    has_names = len(spans) > 0
    for index in range(len(keys)):
        prefetch(slots, 2 * home_slot(slots, keys[min(index + _PREFETCH_DISTANCE, len(keys) - 1)]))
        key, slot = keys[index], home_slot(slots, keys[index])
        start, stop = (signed(spans[index, 0]), signed(spans[index, 1])) if has_names else (0, 0)
        while slots[slot, 1]:
            exact = not has_names or key >= 0
            if slots[slot, 0] == key and (exact or name_equals(table, slots[slot, 1] - 1, text, start, stop)):
                break
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot, 1]:
            if has_names:
                add_name(table, count, text, start, stop)
            count += 1
            slots[slot, 0], slots[slot, 1] = key, count
        ids[index] = slots[slot, 1] - 1
    return count


@kernel
def rehash(old: Array, new: Array) -> None:
    """Insert the entries of the slots `old` into the empty slots `new`."""
    for entry in range(len(old)):
        if old[entry, 1]:
            slot = home_slot(new, old[entry, 0])
            while new[slot, 1]:
                slot = (slot + 1) & (len(new) - 1)
            new[slot, 0], new[slot, 1] = old[entry, 0], old[entry, 1]
