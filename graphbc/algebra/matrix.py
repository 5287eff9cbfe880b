"""A sparse matrix with a row per vertex and a column per source.

Each rank owns the rows of its piece of the vertices. Columns come in strips of sixteen, and an
entry is one vertex in one strip: a key, a mask of the lanes present, and a row in each field.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.product import patterns
from graphbc.kernels.product.monoids import Fields
from graphbc.runtime.job import Job

NO_FIELD = np.empty((0, LANES))
GRAIN = 512  # entries that are worth a thread's while


class Matrix(NamedTuple):
    keys: Array  # strip × vertices + vertex, each once
    lanes: Array
    fields: Fields = (NO_FIELD, NO_FIELD)  # rows by key, meaningless outside the entries' lanes

    @property
    def nonzeros(self) -> int:
        return patterns.count_lanes(self.lanes)

    @classmethod
    def where(cls, masks: Array) -> "Matrix":
        """The entries that a mask for each key has lanes in."""
        keys, lanes = np.empty(masks.size, np.uint32), np.empty(masks.size, np.uint16)
        count = patterns.list_entries(masks.ravel(), keys, lanes)
        return cls(keys[:count], lanes[:count])

    def compacted(self) -> "Matrix":
        """Without the entries that have no lanes. This matrix is spent."""
        count = patterns.compact(self.keys, self.lanes)
        return Matrix(self.keys[:count], self.lanes[:count], self.fields)

    @contextlib.contextmanager
    def marked_in(self, masks: Array) -> Iterator[None]:
        """Write the entries' lanes into `masks`, which are zero before and after."""
        patterns.toggle(self.keys, self.lanes, masks.ravel())
        yield
        patterns.toggle(self.keys, self.lanes, masks.ravel())

    def part(self, entries: slice | Array) -> "Matrix":
        return Matrix(self.keys[entries], self.lanes[entries], self.fields)

    def with_values(self, first: Array, second: Array = NO_FIELD) -> "Matrix":
        """The same entries, with their values in other rows."""
        return Matrix(self.keys, self.lanes, (first, second))

    def apply(self, job: Job, kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Call `kernel(keys, lanes, *arguments)` on ranges of the entries, on all threads."""
        return job.map_ranges(lambda part: kernel(self.keys[part], self.lanes[part], *arguments), len(self.keys), GRAIN)


def joined(parts: list[Matrix]) -> Matrix:
    """Matrices over the same rows that share no key, as one whose keys ascend."""
    if len(parts) == 1:
        return parts[0]
    keys, lanes = np.concatenate([part.keys for part in parts]), np.concatenate([part.lanes for part in parts])
    return Matrix(keys, lanes, parts[0].fields).part(np.argsort(keys, kind="stable"))


NOTHING = Matrix(np.empty(0, np.uint32), np.empty(0, np.uint16))
