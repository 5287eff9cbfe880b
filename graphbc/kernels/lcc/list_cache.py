"""The loops of a cache for lists of any length, after CLaMPI (Vella's thesis, §5.3).

A key has a few slots of a hash index to choose from. Its list fills a run of blocks, and free runs
are chained by size class and merged with their neighbours, so every step takes bounded work.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.common.hashing import mix
from graphbc.kernels.compile.jit import helper, kernel

BLOCK = 16  # items: a cache line
CLASSES = 32
NONE = -1
HITS, MISSES, EVICTIONS, REFUSALS, HAND = range(5)

_WAYS = 8  # slots that a key may take
_SAMPLE = 16  # slots that an eviction looks at


class Store(NamedTuple):
    key: Array  # per slot, or NONE
    block: Array  # per slot, where its list starts
    last_use: Array  # per slot
    worth: Array  # per slot, how often its list is needed
    items: Array
    run: Array  # at a run's first and last block: its length, negated if it is free. Guards stand at both ends
    links: Array  # at a free run's first block: the next and the previous of its class
    first_free: Array  # per size class
    counters: Array
    mean_blocks: Array  # one number: a moving average of the lists' lengths


@helper
def size_class(blocks: int) -> int:
    power = 0
    while blocks >> power > 1:
        power += 1
    return power


@helper
def tag(store: Store, block: int, blocks: int, sign: int) -> None:
    store.run[block] = store.run[block + blocks - 1] = sign * blocks


@helper
def chain(store: Store, block: int, blocks: int) -> None:
    tag(store, block, blocks, -1)
    following = store.first_free[size_class(blocks)]
    store.links[block, 0], store.links[block, 1], store.first_free[size_class(blocks)] = following, NONE, block
    if following != NONE:
        store.links[following, 1] = block


@helper
def unchain(store: Store, block: int) -> None:
    following, before = store.links[block, 0], store.links[block, 1]
    if following != NONE:
        store.links[following, 1] = before
    if before != NONE:
        store.links[before, 0] = following
    else:
        store.first_free[size_class(signed(-store.run[block]))] = following


@helper
def claim(store: Store, blocks: int) -> int:
    """The first of so many free blocks in a row, or NONE."""
    for power in range(size_class(blocks), CLASSES):
        block = signed(store.first_free[power])
        if block != NONE and -store.run[block] >= blocks:
            spare = -store.run[block] - blocks
            unchain(store, block)
            tag(store, block, blocks, 1)
            if spare:
                chain(store, block + blocks, spare)
            return block
    return NONE


@helper
def free_beside(store: Store, block: int) -> tuple[int, int]:
    return signed(max(-store.run[block - 1], 0)), signed(max(-store.run[block + store.run[block]], 0))


@helper
def evict(store: Store, slot: int) -> None:
    block = signed(store.block[slot])
    blocks, (before, after) = signed(store.run[block]), free_beside(store, block)
    if before:
        unchain(store, block - before)
    if after:
        unchain(store, block + blocks)
    chain(store, block - before, before + blocks + after)
    store.key[slot] = NONE
    store.counters[EVICTIONS] += 1


@helper
def score(store: Store, slot: int) -> float:
    """Low for a list that is stale, that is seldom needed, or whose going would open a gap of the usual size."""
    recency = store.last_use[slot] / (store.counters[HITS] + store.counters[MISSES] + 1)
    before, after = free_beside(store, signed(store.block[slot]))
    position = min(abs(store.mean_blocks[0] - before - after) / store.mean_blocks[0], 1.0)
    return float(recency * position * store.worth[slot])


@helper
def weakest(store: Store, first: int, count: int) -> int:
    """The filled slot of least score among `count` from `first`, or NONE."""
    victim, least = NONE, 1e300
    for step in range(count):
        slot = (first + step) % len(store.key)
        if store.key[slot] != NONE and score(store, slot) < least:
            victim, least = slot, score(store, slot)
    return victim


@helper
def home(store: Store, key: int) -> int:
    return signed(mix(unsigned(key)) % unsigned(len(store.key)))


@helper
def slot_of(store: Store, first: int, key: int) -> int:
    for step in range(_WAYS):
        if store.key[(first + step) % len(store.key)] == key:
            return (first + step) % len(store.key)
    return NONE


@kernel
def open_up(store: Store) -> None:
    store.run[0] = store.run[-1] = 1
    chain(store, 1, len(store.run) - 2)


@kernel
def read(store: Store, keys: Array, lengths: Array, buffer: Array, starts: Array) -> int:
    """Copy the cached lists to `buffer`, side by side, and say where each `starts`, or NONE. Returns their end."""
    end = 0
    for index in range(len(keys)):
        slot = slot_of(store, home(store, keys[index]), signed(keys[index]))
        store.counters[MISSES if slot == NONE else HITS] += 1
        starts[index] = NONE if slot == NONE else end
        if slot != NONE:
            store.last_use[slot] = store.counters[HITS] + store.counters[MISSES]
            copy(store.items[store.block[slot] * BLOCK :], buffer[end:], lengths[index])
            end += lengths[index]
    return end


@helper
def copy(source: Array, target: Array, count: int) -> None:
    for at in range(count):
        target[at] = source[at]


@helper
def make_room(store: Store, key: int, blocks: int, worth: float) -> tuple[int, int]:
    """A slot and a run of blocks, at the price of one eviction at most; else NONE."""
    slot, victim = slot_of(store, home(store, key), signed(NONE)), NONE
    block = claim(store, blocks) if slot != NONE else NONE
    if slot == NONE:
        slot = victim = weakest(store, home(store, key), _WAYS)
    elif block == NONE:
        store.counters[HAND] += _SAMPLE
        victim = weakest(store, store.counters[HAND], _SAMPLE)
    if victim != NONE and score(store, victim) <= worth:
        evict(store, victim)
        block = claim(store, blocks)
    return slot, block


@kernel
def write(store: Store, keys: Array, lengths: Array, worth: Array, buffer: Array, starts: Array) -> None:
    """Offer lists that are not cached."""
    for index in range(len(keys)):
        blocks = (lengths[index] + BLOCK - 1) // BLOCK
        store.mean_blocks[0] += (blocks - store.mean_blocks[0]) / 64
        slot, block = make_room(store, keys[index], blocks, worth[index])
        if block == NONE:
            store.counters[REFUSALS] += 1
            continue
        store.key[slot], store.block[slot], store.worth[slot] = keys[index], block, worth[index]
        store.last_use[slot] = store.counters[HITS] + store.counters[MISSES]
        copy(buffer[starts[index] :], store.items[block * BLOCK :], lengths[index])
