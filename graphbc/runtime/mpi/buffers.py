"""Arrays and Python objects as the bytes that MPI sends."""

import itertools
import pickle
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array

LARGEST_MESSAGE = 1 << 30  # bytes. Larger buffers go in chunks, because counts are 32-bit before MPI 4


class Runs(NamedTuple):
    """A buffer for an all-to-all exchange, with the size and the start of each rank's part, in bytes."""

    data: Array
    sizes: list[int]
    starts: list[int]


def as_runs(array: Array, row_bytes: int, rows: list[int], alike: bool = False) -> Runs:
    """View `array` as bytes, with `rows[r]` rows for rank r. With `alike`, every rank's rows start at row 0."""
    sizes = [row_bytes * count for count in rows]
    starts = [0] * len(sizes) if alike else [0, *itertools.accumulate(sizes[:-1])]
    return Runs(array.reshape(-1).view(np.uint8), sizes, starts)


def serialise(value: Any) -> list[Array]:
    """`value` as byte arrays: a pickle, followed by the buffers of the arrays in it, which are not copied."""
    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return [np.frombuffer(part, np.uint8) for part in (memoryview(pickled), *(buffer.raw() for buffer in buffers))]


def deserialise(parts: list[Array]) -> Any:
    """The inverse of `serialise`. The arrays in the result are views of `parts`."""
    return pickle.loads(parts[0].data, buffers=parts[1:])


def chunks(array: Array) -> Iterator[Array]:
    """The bytes of a contiguous array, in views that each fit one message and hold whole elements."""
    flat = array.reshape(-1).view(np.uint8)
    step = max(LARGEST_MESSAGE // array.itemsize, 1) * array.itemsize
    return (flat[start : start + step] for start in range(0, len(flat), step))
