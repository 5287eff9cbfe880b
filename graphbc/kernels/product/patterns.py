"""Bookkeeping on the keys and lanes of sparse matrices, several times quicker than NumPy's indexing."""

from graphbc.kernels.common.arrays import Array, unsigned
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.simd.lanes import count_bits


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


@kernel
def route(
    keys: Array, lanes: Array, starts: Array, ranks: Array, piece: int, routed: tuple[Array, Array, Array]
) -> None:
    """Copy ascending entries to `routed` rank by rank, each with the key that its owner knows.

    The entries of rank r in strip s begin at `starts[s × len(ranks) + r]`.
    """
    slot = 0
    for rank in ranks:
        for strip in range(len(starts) // len(ranks)):
            segment = strip * len(ranks) + rank
            for entry in range(starts[segment], starts[segment + 1]):
                routed[0][slot], routed[1][slot] = keys[entry], lanes[entry]
                routed[2][slot] = keys[entry] - (segment - strip) * piece
                slot += 1
