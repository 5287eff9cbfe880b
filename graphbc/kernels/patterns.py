"""Bookkeeping on the keys and lanes of sparse matrices, several times quicker than NumPy's indexing."""

from graphbc.kernels.arrays import Array, unsigned
from graphbc.kernels.jit import kernel
from graphbc.kernels.lanes import count_bits


@kernel
def toggle(keys: Array, lanes: Array, masks: Array) -> None:
    """Flip the entries' lanes in `masks`: doing it twice leaves them as they were."""
    for entry in range(len(keys)):
        masks[keys[entry]] ^= lanes[entry]


@kernel
def remove(keys: Array, lanes: Array, masks: Array) -> None:
    for entry in range(len(keys)):
        masks[keys[entry]] &= ~lanes[entry]


@kernel
def compact(keys: Array, lanes: Array) -> int:
    """Move the entries that have lanes to the front. Returns their number."""
    count = unsigned(0)
    for entry in range(len(keys)):
        keys[count], lanes[count] = keys[entry], lanes[entry]
        count += unsigned(lanes[entry] != 0)
    return count


@kernel
def list_entries(masks: Array, keys: Array, lanes: Array) -> int:
    count = unsigned(0)
    for key in range(len(masks)):
        keys[count], lanes[count] = key, masks[key]
        count += unsigned(masks[key] != 0)
    return count


@kernel
def count_lanes(lanes: Array) -> int:
    count = 0
    for entry in range(len(lanes)):
        count += count_bits(lanes[entry])
    return count
