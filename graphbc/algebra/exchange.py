"""The communication of a product: gathering and reducing a sparse matrix along a row or a column of the grid.

Only non-zeros are sent. `matrix.py` explains strips, keys, lanes and fields.
"""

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
from graphbc.kernels.product.monoids import ElementArrays
from graphbc.kernels.product.packing import Packed
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team

_SORTING_COST = 8  # of sorting one key, relative to scanning one mask


class AxisSlice(NamedTuple):
    """The strips and vertices that one step of a product communicates."""

    strips: range
    places: range  # the same range of vertices within each rank's piece


class Axis:
    """A row or a column of the grid. It numbers its ranks' vertices consecutively, one rank's piece after another.

    An axis that is `restricted_to` a slice numbers only the strips and vertices in it, and so needs smaller buffers.
    """

    def __init__(self, job: Job, team: Team, piece: int, strips: int, scratch: Scratch) -> None:
        self.job = job
        self.team = team
        self.piece = piece  # vertices per rank
        self.strips = strips
        self._scratch = scratch
        self.vertices = team.size * piece
        self.present = self.masks()  # scratch masks, all zero between uses
        self._slice = AxisSlice(range(strips), range(piece))
        self._full = self  # a restricted axis keeps the one that it came from
        self._buffers: dict[int, Array] = {}  # by field, shared with the restricted axes

    def restricted_to(self, axis_slice: AxisSlice) -> "Axis":
        """A view of this axis that covers only `axis_slice`, and shares its buffers."""
        if axis_slice == self._slice:
            return self
        part = copy.copy(self)
        part._slice = axis_slice
        part.piece, part.strips = len(axis_slice.places), len(axis_slice.strips)
        part.vertices = self.team.size * part.piece
        part.present = self.present.ravel()[: part.strips * part.vertices].reshape(part.strips, -1)
        return part

    def masks(self, lanes: int = 0) -> Array:
        """A new array with the mask `lanes` for each strip and vertex."""
        return np.full((self.strips, self.vertices), lanes, np.uint16)

    def _slice_view(self, masks: Array) -> Array:
        strips, places = (slice(span.start, span.stop) for span in self._slice)
        return masks.reshape(len(masks), self.team.size, -1)[strips, :, places]

    def within(self, masks: Array) -> Array:
        """The part of the full axis's `masks` that lies in this slice, as a contiguous array."""
        return np.ascontiguousarray(self._slice_view(masks)).reshape(self.strips, -1)

    def place(self, part: Array, masks: Array) -> None:
        """The inverse of `restrict_masks`: write this slice's `part` into the full axis's `masks`."""
        self._slice_view(masks)[...] = part.reshape(self.strips, self.team.size, -1)

    def whole_vertex(self, vertex: int) -> int:
        """The number on the full axis of a vertex of this slice."""
        owner, place = vertex // self.piece, vertex % self.piece
        return owner * self._full.piece + self._slice.places[place]

    def fields_for(self, own: ElementArrays) -> ElementArrays:
        """Buffers for the values of the whole axis, with the same fields as `own`. A single rank uses `own` itself."""
        return own if self.team.is_single else (self._buffer(0, own), self._buffer(1, own))

    def _buffer(self, field: int, own: ElementArrays) -> Array:
        if not len(own[field]):
            return NO_FIELD
        if len(self._buffers.get(field, ())) < self.present.size:
            self._buffers[field] = zero_rows(self.present.size)
        return self._buffers[field]

    def gather(self, matrix: Matrix) -> Matrix:
        """Allgather the entries of all ranks on this axis. Their values are valid until the axis is next used."""
        if self.team.is_single:
            return matrix
        fields = self.fields_for(matrix.fields)
        matrix, keys = self._entries_in_slice(matrix)
        # Renumber the keys from this rank's piece to the whole axis.
        keys = keys + keys // self.piece * (self.vertices - self.piece) + self.team.rank * self.piece
        arrived = self._send(matrix, keys, None)
        if len(fields[0]):
            self._copy(matrix, keys, fields)
            self._map_slices(arrived, fields, lambda part: packing.unpack(part, fields))
        return Matrix(np.concatenate([keys, arrived.keys]), np.concatenate([matrix.lanes, arrived.lanes]), fields)

    def _entries_in_slice(self, matrix: Matrix) -> tuple[Matrix, Array]:
        """This rank's entries that lie in the slice, and their keys in the slice's numbering."""
        if self is self._full:
            return matrix, matrix.keys
        strip, place = np.divmod(matrix.keys, self._full.piece)
        strip, place = strip - self._slice.strips.start, place - self._slice.places.start
        # Keys are unsigned, so one that lies before the slice has wrapped around to a large number.
        inside = (strip < self.strips) & (place < self.piece)
        return matrix.part(inside), strip[inside] * self.piece + place[inside]

    def _unrestricted_keys(self, keys: Array) -> Array:
        """Convert keys of one rank's piece from the slice's numbering back to the full one."""
        if self is self._full:
            return keys
        strip, place = np.divmod(keys, self.piece)
        whole: Array = (strip + self._slice.strips.start) * self._full.piece + place + self._slice.places.start
        return whole

    def reduce(self, partial: Matrix, monoid: Monoid, own: ElementArrays, wide: bool) -> Matrix:
        """Reduce-scatter: send each entry to the rank that owns its vertex, which adds them up in `own`.

        The keys of `partial` must be in ascending order.
        """
        if self.team.is_single:
            return partial
        routed, keys, counts = self._group_by_owner(partial)
        leaving, staying = slice(counts.sum()), slice(counts.sum(), None)
        arrived = self._send(routed.part(leaving), keys[leaving], counts)
        self._copy(routed.part(staying), keys[staying], own)
        present = self._full.present.ravel()[: self._full.strips * self._full.piece]
        patterns.toggle(keys[staying], routed.lanes[staying], present)
        threads = self.job.threads if len(arrived.keys) > GRAIN else 1
        step = -(-len(present) // threads)  # each thread merges its own range of keys
        self.job.map(
            lambda low: monoid.merge(arrived, low, low + step, own, present, wide), range(0, len(present), step)
        )
        return _extract_entries(present, [keys[staying], arrived.keys]).with_values(*own)

    def _group_by_owner(self, partial: Matrix) -> tuple[Matrix, Array, Array]:
        """The entries in the order of their owners, with this rank's own last.

        Also returns each entry's key on its owner, and how many entries go to each other rank.
        """
        size, rank = self.team.size, self.team.rank
        starts = np.searchsorted(partial.keys, np.arange(self.strips * size + 1, dtype=np.uint32) * self.piece)
        own_last = np.argsort(np.arange(size) == rank, kind="stable")
        routed = Matrix(np.empty_like(partial.keys), np.empty_like(partial.lanes), partial.fields)
        keys = np.empty_like(partial.keys)
        patterns.route(partial.keys, partial.lanes, starts, own_last, self.piece, (routed.keys, routed.lanes, keys))
        counts = np.diff(starts).reshape(-1, size).sum(axis=0)
        counts[rank] = 0
        return routed, self._unrestricted_keys(keys), counts

    def _copy(self, matrix: Matrix, keys: Array, fields: ElementArrays) -> None:
        """Copy the values of `matrix` into `fields`, under the new `keys`."""
        self.job.map_ranges(
            lambda part: packing.copy(matrix.keys[part], matrix.fields, keys[part], fields), len(keys), GRAIN
        )

    def _send(self, matrix: Matrix, keys: Array, counts: Array | None) -> Packed:
        """Send entries under the `keys` that their receivers use, and return those that arrive.

        Rank r gets the next `counts[r]` entries. Without `counts`, every other rank gets all of them.
        """
        field_count = _field_count(matrix.fields)
        values = self._scratch.take("outgoing", (field_count * matrix.nonzeros,), np.float64)
        if field_count:
            self._map_slices(
                Packed(matrix.keys, matrix.lanes, values), matrix.fields, lambda part: packing.pack(matrix.fields, part)
            )
        if counts is None:
            sizes = np.full((3, self.team.size), [[len(keys)], [len(keys)], [len(values)]])
            sizes[:, self.team.rank] = 0
        else:
            bounds = itertools.pairwise(offsets(counts).tolist())
            value_counts = [field_count * patterns.count_lanes(matrix.lanes[low:high]) for low, high in bounds]
            sizes = np.array([counts, counts, value_counts])
        arrived, _ = self.team.alltoallv([keys, matrix.lanes, values], sizes, self._scratch, alike=counts is None)
        return Packed(*arrived)

    def _map_slices(self, packed: Packed, fields: ElementArrays, work: Callable[[Packed], None]) -> None:
        """Call `work` on slices of the packed entries, on the thread pool."""
        parts = self.job.ranges(len(packed.keys), GRAIN)
        value_counts = (_field_count(fields) * patterns.count_lanes(packed.lanes[part]) for part in parts[:-1])
        starts = itertools.accumulate(value_counts, initial=0)
        slices = [
            Packed(packed.keys[part], packed.lanes[part], packed.values[start:])
            for part, start in zip(parts, starts, strict=True)
        ]
        self.job.map(work, slices)


def _field_count(fields: ElementArrays) -> int:
    return sum(len(rows) > 0 for rows in fields)


def _extract_entries(masks: Array, touched: list[Array]) -> Matrix:
    """The non-zero `masks` as a matrix, leaving them all zero. Their keys must all be among those `touched`."""
    if _SORTING_COST * sum(map(len, touched)) > len(masks):
        entries = Matrix.where(masks)
    else:
        keys = distinct(np.concatenate(touched))
        entries = Matrix(keys, masks.take(keys))
    patterns.toggle(entries.keys, entries.lanes, masks)
    return entries


class Mask:
    """The output mask of a product: only these entries are computed. Every rank along the result's axis holds it."""

    def __init__(self, axis: Axis, lanes: Array) -> None:
        self._axis = axis
        self.lanes = lanes  # a mask per strip and vertex of the axis

    def opened(self, matrix: Matrix) -> contextlib.AbstractContextManager[None]:
        """Add the entries of `matrix` to this mask, which must be empty, for the duration of a block. Collective."""
        return self._axis.gather(matrix.with_values(NO_FIELD)).marked_in(self.lanes)

    def remove(self, matrix: Matrix) -> None:
        """Remove the entries of `matrix` from this mask. Collective."""
        keys, lanes, _ = self._axis.gather(matrix.with_values(NO_FIELD))
        patterns.remove(keys, lanes, self.lanes.ravel())
