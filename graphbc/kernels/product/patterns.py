"""Operations on the sparsity pattern of a matrix, its keys and lanes. NumPy's indexing is several times slower."""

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
    """Clear the entries' lanes in `masks`."""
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
    """Write the non-zero `masks` to `lanes`, and their indices to `keys`. Returns their number."""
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
    """Group entries, whose keys ascend, by the rank that owns them, in the order of `ranks`.

    `routed` receives their keys, their lanes, and their keys in the owner's numbering. In the input, the
    entries of rank r in strip s begin at `starts[s × len(ranks) + r]`.
    """
    routed_keys, routed_lanes, owner_keys = routed
    slot = 0
    for rank in ranks:
        for strip in range(len(starts) // len(ranks)):
            segment = strip * len(ranks) + rank
            for entry in range(starts[segment], starts[segment + 1]):
                routed_keys[slot], routed_lanes[slot] = keys[entry], lanes[entry]
                owner_keys[slot] = keys[entry] - (segment - strip) * piece
                slot += 1
