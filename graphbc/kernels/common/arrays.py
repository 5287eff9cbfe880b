"""The arrays that kernels share with their callers. Importing this does not import Numba."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# Casts for kernels. An unsigned index skips the wrap-around check, but unsigned + signed is a float.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
unsigned: Callable[[Any], int] = np.uint64  # type: ignore[assignment]

LANES = 16  # the sources that one vector instruction advances
ALL_LANES = (1 << LANES) - 1
CACHE_LINE = 64

ROUNDING = 1e-12  # two cells of a matrix count as equal if they differ by no more than this share

NO_WEIGHTS = np.empty(0, np.float64)
NO_ROWS_OF_LANES = np.empty((0, LANES))


class Csr(NamedTuple):
    """Adjacency lists: vertex v has the arcs `indptr[v]` up to `indptr[v + 1]`."""

    indptr: Array  # uint64: an unsigned index needs no wrap-around check
    indices: Array  # uint32
    weights: Array  # float64, and empty in an unweighted graph

    @property
    def vertices(self) -> int:
        return len(self.indptr) - 1

    @property
    def weighted(self) -> bool:
        return len(self.weights) > 0

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)

    def degrees(self) -> Array:
        degrees: Array = (self.indptr[1:] - self.indptr[:-1]).view(np.int64)
        return degrees

    def tails(self) -> Array:
        """The vertex that each arc leaves."""
        return np.repeat(np.arange(self.vertices, dtype=np.uint32), self.degrees())

    def rows(self, low: int, high: int) -> "Csr":
        first, last = self.indptr[low], self.indptr[high]
        return Csr(self.indptr[low : high + 1] - first, self.indices[first:last], self.weights[first:last])

    def keeping(self, arcs: Array) -> "Csr":
        """A copy of the graph that has only the `arcs` that are flagged."""
        weights = self.weights[arcs] if self.weighted else self.weights
        dropped_before = np.searchsorted(np.flatnonzero(~arcs), self.indptr.view(np.int64))
        return Csr(self.indptr - dropped_before.view(np.uint64), self.indices[arcs], weights)

    def row_ranges(self, arcs: int) -> list[tuple[int, int]]:
        """The rows, in ranges of about so many arcs."""
        return even_ranges(self.indptr, arcs)


def even_ranges(starts: Array, size: int) -> list[tuple[int, int]]:
    """Ranges of the runs that begin at `starts`, each holding about `size` items."""
    marks = np.arange(size, int(starts[-1]), max(size, 1), dtype=starts.dtype)
    bounds = sorted({0, *np.searchsorted(starts, marks).tolist(), len(starts) - 1})
    return list(itertools.pairwise(bounds))


def offsets(counts: Array) -> Array:
    """Where each of several runs of the given lengths starts, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.add.accumulate(counts, dtype=np.int64, out=starts[1:])
    return starts


def empty_rows(count: int, dtype: Any = np.float64, lanes: int = LANES, allocate: Any = np.empty) -> Array:
    """`count` rows of numbers, aligned so that a row touches as few cache lines as it can.

    With fewer `lanes` the array has one more axis for each halving, so that a kernel knows their number from its type.
    """
    flat = allocate(count * lanes + CACHE_LINE, dtype)
    first = -flat.ctypes.data % CACHE_LINE // flat.itemsize
    rows: Array = flat[first : first + count * lanes].reshape(count, *[1] * ((LANES // lanes).bit_length() - 1), lanes)
    return rows


def zero_rows(count: int, dtype: Any = np.float64, lanes: int = LANES) -> Array:
    return empty_rows(count, dtype, lanes, np.zeros)


def unreached_rows(count: int, dtype: Any) -> Array:
    """Rows of distances. The largest value of their type stands for "not reached"."""
    rows = empty_rows(count, dtype)
    rows[:] = np.iinfo(dtype).max if rows.dtype.kind == "u" else np.inf
    return rows


def view_rows(rows: Array, dtype: Any, shape: tuple[int, ...] | None = None) -> Array:
    """View the memory of the `rows` as equally many that take no more: of another type, and perhaps of fewer lanes."""
    return np.ndarray(shape or rows.shape, dtype, rows)


class Scratch:
    """Arrays that are used again and again, because touching fresh pages costs more than filling them."""

    def __init__(self) -> None:
        self._buffers: dict[object, Array] = {}

    def take(self, name: object, shape: tuple[int, ...], dtype: Any) -> Array:
        """An array of this shape and type, which stays valid until `name` is taken again."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if len(self._buffers.get(name, ())) <= size:
            self._buffers[name] = np.empty(size + size // 4 + 8, np.uint8)
        return np.ndarray(shape, dtype, self._buffers[name])


def distinct(values: Array) -> Array:
    """Like `np.unique`, which hashes and is several times slower."""
    ordered = np.sort(values)
    kept: Array = ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])[: len(ordered)]]
    return kept
