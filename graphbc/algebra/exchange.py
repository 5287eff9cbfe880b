"""How the entries of a matrix travel along a row or a column of the grid. Only non-zeros do."""

import contextlib
import copy
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graphbc.algebra.matrix import GRAIN, NO_FIELD, Matrix
from graphbc.algebra.monoids import Monoid
from graphbc.kernels.common.arrays import Array, Scratch, distinct, offsets, zero_rows
from graphbc.kernels.product import packing, patterns
from graphbc.kernels.product.monoids import Fields
from graphbc.kernels.product.packing import Packed
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team

_SORTING_COST = 8  # of a key, against that of scanning a mask


class Window(NamedTuple):
    """Some strips, and one range of every piece: as much of a matrix as travels in one step."""

    strips: range
    places: range


class Axis:
    """A row or a column of the grid, and the vertices of its ranks, piece after piece.

    Seen `through` a window, it numbers only the strips and vertices within, and so needs rows only for them.
    """

    def __init__(self, job: Job, team: Team, piece: int, strips: int, scratch: Scratch) -> None:
        self.job, self.team, self.piece, self.strips, self._scratch = job, team, piece, strips, scratch
        self.vertices = team.size * piece
        self.present = self.masks()  # zero between uses
        self._window, self._whole, self._rows = Window(range(strips), range(piece)), self, dict[int, Array]()

    def through(self, window: Window) -> "Axis":
        if window == self._window:
            return self
        part = copy.copy(self)
        part._window, part.piece, part.strips = window, len(window.places), len(window.strips)
        part.vertices = self.team.size * part.piece
        part.present = self.present.ravel()[: part.strips * part.vertices].reshape(part.strips, -1)
        return part

    def masks(self, lanes: int = 0) -> Array:
        return np.full((self.strips, self.vertices), lanes, np.uint16)

    def _frame(self, masks: Array) -> Array:
        strips, places = (slice(span.start, span.stop) for span in self._window)
        return masks.reshape(len(masks), self.team.size, -1)[strips, :, places]

    def within(self, masks: Array) -> Array:
        """The window's part of masks for the whole axis."""
        return np.ascontiguousarray(self._frame(masks)).reshape(self.strips, -1)

    def place(self, part: Array, masks: Array) -> None:
        """Undo `within`."""
        self._frame(masks)[...] = part.reshape(self.strips, self.team.size, -1)

    def whole_vertex(self, vertex: int) -> int:
        return vertex // self.piece * self._whole.piece + self._window.places[vertex % self.piece]

    def fields_for(self, own: Fields) -> Fields:
        """Where rows lie on their way from or to `own`."""
        return own if self.team.is_single else (self._room(0, own), self._room(1, own))

    def _room(self, field: int, own: Fields) -> Array:
        if len(own[field]) and len(self._rows.get(field, ())) < self.present.size:
            self._rows[field] = zero_rows(self.present.size)
        return self._rows[field] if len(own[field]) else NO_FIELD

    def gather(self, matrix: Matrix) -> Matrix:
        """The entries of all ranks on this axis. Their values last until the axis is next used."""
        if self.team.is_single:
            return matrix
        (matrix, keys), fields = self._inside(matrix), self.fields_for(matrix.fields)
        keys = keys + keys // self.piece * (self.vertices - self.piece) + self.team.rank * self.piece
        arrived = self._send(matrix, keys, None)
        if len(fields[0]):
            self._copy(matrix, keys, fields)
            self._in_parts(arrived, fields, lambda part: packing.unpack(part, fields))
        return Matrix(np.concatenate([keys, arrived.keys]), np.concatenate([matrix.lanes, arrived.lanes]), fields)

    def _inside(self, matrix: Matrix) -> tuple[Matrix, Array]:
        """This rank's entries in the window, and their keys there."""
        if self is self._whole:
            return matrix, matrix.keys
        strip, place = np.divmod(matrix.keys, self._whole.piece)
        strip, place = strip - self._window.strips.start, place - self._window.places.start  # unsigned, so it wraps
        inside = (strip < self.strips) & (place < self.piece)
        return matrix.part(inside), strip[inside] * self.piece + place[inside]

    def _outside(self, keys: Array) -> Array:
        if self is self._whole:
            return keys
        strip, place = np.divmod(keys, self.piece)
        whole: Array = (strip + self._window.strips.start) * self._whole.piece + place + self._window.places.start
        return whole

    def reduce(self, partial: Matrix, monoid: Monoid, own: Fields, wide: bool) -> Matrix:
        """Send each entry to its owner, which adds them up in `own`. The keys must ascend."""
        if self.team.is_single:
            return partial
        size, rank = self.team.size, self.team.rank
        routed = Matrix(np.empty_like(partial.keys), np.empty_like(partial.lanes), partial.fields)
        starts = np.searchsorted(partial.keys, np.arange(self.strips * size + 1, dtype=np.uint32) * self.piece)
        keys, own_last = np.empty_like(partial.keys), np.argsort(np.arange(size) == rank, kind="stable")
        patterns.route(partial.keys, partial.lanes, starts, own_last, self.piece, (routed.keys, routed.lanes, keys))
        keys, counts = self._outside(keys), np.diff(starts).reshape(-1, size).sum(axis=0) * (np.arange(size) != rank)
        leaving, staying = slice(counts.sum()), slice(counts.sum(), None)
        arrived = self._send(routed.part(leaving), keys[leaving], counts)
        self._copy(routed.part(staying), keys[staying], own)
        present = self._whole.present.ravel()[: self._whole.strips * self._whole.piece]
        patterns.toggle(keys[staying], routed.lanes[staying], present)
        step = -(-len(present) // (self.job.threads if len(arrived.keys) > GRAIN else 1))
        self.job.map(
            lambda low: monoid.merge(arrived, low, low + step, own, present, wide), range(0, len(present), step)
        )
        return drain(present, [keys[staying], arrived.keys]).with_values(*own)

    def _copy(self, matrix: Matrix, keys: Array, fields: Fields) -> None:
        self.job.map_ranges(
            lambda part: packing.copy(matrix.keys[part], matrix.fields, keys[part], fields), len(keys), GRAIN
        )

    def _send(self, matrix: Matrix, keys: Array, counts: Array | None) -> Packed:
        """Send entries, under the `keys` that their receivers know, to all other ranks or so many to each."""
        width = _width(matrix.fields)
        values = self._scratch.take("outgoing", (width * matrix.nonzeros,), np.float64)
        if width:
            self._in_parts(
                Packed(matrix.keys, matrix.lanes, values), matrix.fields, lambda part: packing.pack(matrix.fields, part)
            )
        if counts is None:
            sizes = np.outer([len(keys), len(keys), len(values)], np.arange(self.team.size) != self.team.rank)
        else:
            runs = itertools.pairwise(offsets(counts).tolist())
            sizes = np.array(
                [counts, counts, [width * patterns.count_lanes(matrix.lanes[low:high]) for low, high in runs]]
            )
        return Packed(*self.team.alltoallv([keys, matrix.lanes, values], sizes, self._scratch, alike=counts is None)[0])

    def _in_parts(self, packed: Packed, fields: Fields, work: Callable[[Packed], None]) -> None:
        parts = self.job.ranges(len(packed.keys), GRAIN)
        starts = itertools.accumulate(
            (_width(fields) * patterns.count_lanes(packed.lanes[part]) for part in parts[:-1]), initial=0
        )
        self.job.map(
            work,
            [
                Packed(packed.keys[part], packed.lanes[part], packed.values[start:])
                for part, start in zip(parts, starts, strict=True)
            ],
        )


def _width(fields: Fields) -> int:
    return sum(len(rows) > 0 for rows in fields)


def drain(masks: Array, touched: list[Array]) -> Matrix:
    """The entries in `masks`, whose keys are all among those `touched`. Leaves the masks zero."""
    if _SORTING_COST * sum(map(len, touched)) > len(masks):
        entries = Matrix.where(masks)
    else:
        keys = distinct(np.concatenate(touched))
        entries = Matrix(keys, masks.take(keys))
    patterns.toggle(entries.keys, entries.lanes, masks)
    return entries


class Mask:
    """The lanes of a product that are worth computing, known to every rank that computes them."""

    def __init__(self, axis: Axis, lanes: Array) -> None:
        self._axis, self.lanes = axis, lanes

    def opened(self, matrix: Matrix) -> contextlib.AbstractContextManager[None]:
        """For an empty mask: want the entries of `matrix` for a while."""
        return self._axis.gather(matrix.with_values(NO_FIELD)).marked_in(self.lanes)

    def remove(self, matrix: Matrix) -> None:
        keys, lanes, _ = self._axis.gather(matrix.with_values(NO_FIELD))
        patterns.remove(keys, lanes, self.lanes.ravel())
