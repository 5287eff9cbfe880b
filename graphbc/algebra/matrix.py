"""A sparse matrix with a row per vertex and a column per source, and how its entries travel.

Each rank owns the rows of its piece of the vertices. Columns come in strips of sixteen, and an
entry is one vertex in one strip: a key, a mask of the lanes present, and a row in each field.
"""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.algebra.monoids import Monoid
from graphbc.kernels import packing, patterns
from graphbc.kernels.arrays import LANES, Array, Scratch, distinct, offsets, zero_rows
from graphbc.kernels.monoids import Fields
from graphbc.kernels.packing import Packed
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team

NO_FIELD = np.empty((0, LANES))
GRAIN = 512  # entries that are worth a thread's while

_HEAD = np.dtype([("key", np.uint32), ("lanes", np.uint16)])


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

    def over(self, first: Array, second: Array = NO_FIELD) -> "Matrix":
        """The same entries, with their values in other rows."""
        return Matrix(self.keys, self.lanes, (first, second))

    def apply(self, job: Job, kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Call `kernel(keys, lanes, *arguments)` on ranges of the entries, on all threads."""
        return job.in_ranges(lambda part: kernel(self.keys[part], self.lanes[part], *arguments), len(self.keys), GRAIN)


NOTHING = Matrix(np.empty(0, np.uint32), np.empty(0, np.uint16))


class Axis:
    """A row or a column of the grid, and the vertices of its ranks, piece after piece."""

    def __init__(self, job: Job, team: Team, piece: int, strips: int, scratch: Scratch) -> None:
        self.job, self.team, self.piece, self.strips, self._scratch = job, team, piece, strips, scratch
        self.vertices = team.size * piece
        self.present = self.masks()  # zero between uses

    def masks(self, lanes: int = 0) -> Array:
        return np.full((self.strips, self.vertices), lanes, np.uint16)

    @functools.cached_property
    def _first(self) -> Array:
        return zero_rows(self.strips * self.vertices)

    @functools.cached_property
    def _second(self) -> Array:
        return zero_rows(self.strips * self.vertices)

    def fields_for(self, own: Fields) -> Fields:
        """Where rows lie on their way from or to `own`."""
        if self.team.alone:
            return own
        return self._first if len(own[0]) else NO_FIELD, self._second if len(own[1]) else NO_FIELD

    def gather(self, matrix: Matrix) -> Matrix:
        """The entries of all ranks on this axis. Their values last until the axis is next used."""
        if self.team.alone:
            return matrix
        strip, place = np.divmod(matrix.keys, np.uint32(self.piece))
        keys = strip * np.uint32(self.vertices) + place + np.uint32(self.team.rank * self.piece)
        arrived, fields = self._send(matrix, keys, None), self.fields_for(matrix.fields)
        if len(arrived.values):
            self._in_parts(arrived, fields, lambda part: packing.unpack(part, fields))
        return Matrix(arrived.keys, arrived.lanes, fields)

    def reduce(self, partial: Matrix, monoid: Monoid, own: Fields, wide: bool) -> Matrix:
        """Send each entry to its owner, which adds them up in `own`."""
        if self.team.alone:
            return partial
        strip, vertex = np.divmod(partial.keys, np.uint32(self.vertices))
        owner, place = np.divmod(vertex, np.uint32(self.piece))
        order = np.argsort(owner.astype(np.min_scalar_type(self.team.size)), kind="stable")
        outgoing = Matrix(partial.keys[order], partial.lanes[order], partial.fields)
        arrived = self._send(
            outgoing, (strip * np.uint32(self.piece) + place)[order], np.bincount(owner, minlength=self.team.size)
        )
        keys, present = distinct(arrived.keys), self.present.ravel()
        step = max(-(-len(keys) // self.job.threads), GRAIN)
        cuts = [*keys[::step].tolist(), len(present)]
        self.job.map(lambda cut: monoid.merge(arrived, cut[0], cut[1], own, present, wide), itertools.pairwise(cuts))
        lanes, present[keys] = present[keys], 0
        return Matrix(keys, lanes, own)

    def _send(self, matrix: Matrix, keys: Array, counts: Array | None) -> Packed:
        """Send entries, under the `keys` that their receivers know, to all ranks or so many to each."""
        heads = np.empty(len(keys), _HEAD)
        heads["key"], heads["lanes"] = keys, matrix.lanes
        starts = _value_starts(matrix.lanes, matrix.fields)
        outgoing = Packed(matrix.keys, matrix.lanes, self._scratch.take("outgoing", (int(starts[-1]),), np.float64))
        if starts[-1]:
            self._in_parts(outgoing, matrix.fields, lambda part: packing.pack(matrix.fields, part))
        sizes = None if counts is None else np.array([counts, np.diff(starts[offsets(counts)])])
        (heads, values), _ = self.team.exchange([heads, outgoing.values], sizes, self._scratch)
        return Packed(heads["key"].copy(), heads["lanes"].copy(), values)

    def _in_parts(self, packed: Packed, fields: Fields, work: Callable[[Packed], None]) -> None:
        starts = _value_starts(packed.lanes, fields) if self.job.threads > 1 else [0]
        self.job.in_ranges(
            lambda part: work(Packed(packed.keys[part], packed.lanes[part], packed.values[starts[part.start] :])),
            len(packed.keys),
            GRAIN,
        )


def _value_starts(lanes: Array, fields: Fields) -> Array:
    return offsets(np.bitwise_count(lanes) * sum(len(rows) > 0 for rows in fields))


class Mask:
    """The lanes of a product that are worth computing, known to every rank that computes them."""

    def __init__(self, axis: Axis, lanes: Array) -> None:
        self._axis, self.lanes = axis, lanes

    def opened(self, matrix: Matrix) -> contextlib.AbstractContextManager[None]:
        """For an empty mask: want the entries of `matrix` for a while."""
        return self._axis.gather(matrix.over(NO_FIELD)).marked_in(self.lanes)

    def remove(self, matrix: Matrix) -> None:
        keys, lanes, _ = self._axis.gather(matrix.over(NO_FIELD))
        patterns.remove(keys, lanes, self.lanes.ravel())
