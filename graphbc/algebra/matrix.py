"""A distributed sparse matrix with a row per vertex and a column per source.

Each rank owns the rows of its piece of the vertices. Columns are grouped into strips of sixteen, which
SIMD code processes at once, a column in each lane. An entry is one vertex in one strip. It has a key, a
bit mask of the lanes that are non-zero, and sixteen values in each of up to two dense arrays, the fields.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.product import patterns
from graphbc.kernels.product.monoids import ElementArrays
from graphbc.runtime.job import Job

NO_FIELD = np.empty((0, LANES))  # in place of a field that a matrix does not have
GRAIN = 512  # the fewest entries that are worth handing to a thread


class Matrix(NamedTuple):
    keys: Array  # per entry: strip × vertices + vertex. No key occurs twice
    lanes: Array  # per entry, a bit mask of the columns of its strip that are non-zero
    fields: ElementArrays = (NO_FIELD, NO_FIELD)  # the values, indexed by key, and undefined outside `lanes`

    @property
    def nonzeros(self) -> int:
        return patterns.count_lanes(self.lanes)

    @classmethod
    def where(cls, masks: Array) -> "Matrix":
        """A matrix without values, with an entry for each non-zero of `masks`, which is indexed by key."""
        keys, lanes = np.empty(masks.size, np.uint32), np.empty(masks.size, np.uint16)
        count = patterns.list_entries(masks.ravel(), keys, lanes)
        return cls(keys[:count], lanes[:count])

    def compacted(self) -> "Matrix":
        """Drop the entries whose mask is zero. It works in place, so this matrix must not be used afterwards."""
        count = patterns.compact(self.keys, self.lanes)
        return Matrix(self.keys[:count], self.lanes[:count], self.fields)

    @contextlib.contextmanager
    def marked_in(self, masks: Array) -> Iterator[None]:
        """Write the entries' lanes into `masks` for the duration of a block. `masks` is all zero before and after."""
        patterns.toggle(self.keys, self.lanes, masks.ravel())
        yield
        patterns.toggle(self.keys, self.lanes, masks.ravel())

    def part(self, entries: slice | Array) -> "Matrix":
        """The `entries` that a slice or an index array selects. They share this matrix's fields."""
        return Matrix(self.keys[entries], self.lanes[entries], self.fields)

    def with_values(self, first: Array, second: Array = NO_FIELD) -> "Matrix":
        """The same entries, with their values in the given fields."""
        return Matrix(self.keys, self.lanes, (first, second))

    def apply(self, job: Job, kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Call `kernel(keys, lanes, *arguments)` on ranges of the entries, on all threads."""
        return job.map_ranges(lambda part: kernel(self.keys[part], self.lanes[part], *arguments), len(self.keys), GRAIN)


def joined(parts: list[Matrix]) -> Matrix:
    """Merge matrices that have the same fields and no key in common. If the keys of each ascend, so do the result's."""
    if len(parts) == 1:
        return parts[0]
    keys, lanes = np.concatenate([part.keys for part in parts]), np.concatenate([part.lanes for part in parts])
    return Matrix(keys, lanes, parts[0].fields).part(np.argsort(keys, kind="stable"))


NOTHING = Matrix(np.empty(0, np.uint32), np.empty(0, np.uint16))
