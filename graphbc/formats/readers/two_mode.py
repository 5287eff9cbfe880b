"""A two-mode graph, whose edges lead from one kind of vertex to another, even where their labels are equal."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from graphbc.formats.edges import Direction, EdgeChunk, EdgeStream, check_vertex_count
from graphbc.formats.text.label_spelling import as_text
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job

SIDES = "left", "right"
_BYTES_PER_VERTEX = 300


class TwoModeStream(EdgeStream):
    """The edges of another stream, with their tails named left:X and their heads right:X."""

    def __init__(self, inner: EdgeStream) -> None:
        super().__init__(inner.origin)
        self.inner, self.needs_decoding, self.direction = inner, True, Direction.UNDIRECTED
        self.weighted, self.weight_rule, self.may_be_empty = inner.weighted, inner.weight_rule, inner.may_be_empty
        self._number: dict[tuple[int, bool, int], int] = {}  # by the side, and by what the inner stream calls a vertex

    def chunks(self, job: Job) -> Iterator[EdgeChunk]:
        self.inner.observer = self.observer
        for chunk in self.inner.chunks(job):
            if self.inner.symmetric:  # a matrix of which only one triangle is listed
                chunk = chunk.with_reverses(np.ones(len(chunk.ends), np.bool_))
            ends = np.column_stack([self._numbers(side, chunk) for side in range(2)])
            check_vertex_count(self.origin, len(self._number))
            self.memory_bytes = self.inner.memory_bytes + _BYTES_PER_VERTEX * len(self._number)
            yield EdgeChunk(ends, chunk.weights, interned=True)
        self.decisions = self.inner.decisions | {"labels": "left:X and right:X, for the two kinds of vertex"}

    def _numbers(self, side: int, chunk: EdgeChunk) -> Array:
        values, places = np.unique(chunk.ends[:, side], return_inverse=True)
        keys = ((side, chunk.interned, value) for value in values.tolist())
        numbers: Array = np.array([self._number.setdefault(key, len(self._number)) for key in keys], np.uint32)[places]
        return numbers

    def decode_labels(self, job: Job, numbers: Array) -> Array:
        """A matrix's empty rows and columns follow the vertices that have an edge."""
        inner, labels = self.inner, dict[tuple[bool, int], Any]()
        plain = sorted({value for _, is_interned, value in self._number if not is_interned})
        if not any(inner.sides):
            decoded = inner.decode_labels(job, np.array(plain, np.int64)).tolist() if inner.needs_decoding else plain
            keys = [*((True, name) for name in range(len(decoded) - len(plain))), *((False, value) for value in plain)]
            labels = dict(zip(keys, decoded, strict=True))
        names = [
            f"{SIDES[side]}:{labels[is_interned, value] if labels else inner.sides[side][value]}"
            for side, is_interned, value in self._number
        ]
        return as_text(
            [*names, *(f"{side}:{label}" for side, own in zip(SIDES, inner.sides, strict=True) for label in own)]
        )
