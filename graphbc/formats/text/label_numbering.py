"""Interning: giving consecutive ids to labels that cannot index an array, such as names and sparse integers."""

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.parse import interning

MAX_LABEL_BYTES = 1 << 16

_NO_TEXT = np.frombuffer(b"", np.uint8)
_NO_SPANS = np.empty((0, 2), np.int32)
_BYTES_PER_STRING = 120  # for a label as a Python string, and for sorting it


class LabelNumbering:
    """Gives each distinct label the next free id. The labels must be all names or all integers."""

    def __init__(self) -> None:
        self._clear()

    def _clear(self) -> None:
        self.count = 0
        self._table = interning.HashTable(np.zeros((16, 2), np.int64), np.empty(0, np.uint8), np.zeros(1, np.int64))

    @property
    def _text_bytes(self) -> int:
        return int(self._table.offsets[self.count]) if len(self._table.pool) else 0

    @property
    def nbytes(self) -> int:
        """The peak memory, which is reached while the table grows or while the names become Python strings."""
        text = self._text_bytes
        return 2 * self._table.slots.nbytes + 6 * text + (_BYTES_PER_STRING if text else 32) * self.count

    def intern(self, keys: Array, text: Array = _NO_TEXT, spans: Array = _NO_SPANS) -> Array:
        """Return the id of each label. Integers are their own `keys`; names also need their `spans` in `text`."""
        self._reserve(len(keys), len(text) + len(spans), len(spans))
        ids = np.empty(len(keys), np.uint32)
        self.count = interning.intern(self._table, self.count, keys, text, spans, ids)
        return ids

    def _reserve(self, labels: int, size: int, names: int) -> None:
        """Grow the table for `labels` more labels, of which `names` are names that take `size` bytes in all."""
        slots, pool, offsets = self._table
        labels += self.count
        size += self._text_bytes
        if 4 * labels > 3 * len(slots):
            slots = np.zeros((1 << (4 * labels // 3).bit_length(), 2), np.int64)
            interning.rehash(self._table.slots, slots)
        if names:
            offsets = _grown(offsets, labels + 1)
        self._table = interning.HashTable(slots, _grown(pool, size), offsets)

    def integers(self) -> Array:
        """Return the integer labels in order of id."""
        keys, ids = self._table.slots[self._table.slots[:, 1] > 0].T
        integers = np.empty(self.count, np.int64)
        integers[ids - 1] = keys
        return integers

    def take_raw(self) -> bytes:
        """Return the names in order of id, each ending in a zero byte, and forget them."""
        raw = self._table.pool[: self._text_bytes].tobytes()
        self._clear()
        return raw

    def intern_raw(self, raw: bytes) -> Array:
        """Return the id of each of the names that `take_raw` gave."""
        text, spans, keys = split_names(raw)
        return self.intern(keys, text, spans) if raw else np.empty(0, np.uint32)


def split_names(raw: bytes) -> tuple[Array, Array, Array]:
    """The text, the spans and the keys of zero-terminated names."""
    text = np.frombuffer(raw, np.uint8)
    ends = np.flatnonzero(text == 0)
    spans = np.column_stack([np.append(0, ends + 1)[:-1], ends]).astype(np.int32 if len(raw) < 2**31 else np.int64)
    keys = np.empty(len(ends), np.int64)
    interning.name_keys(text, spans, keys)
    return text, spans, keys


def _grown(array: Array, size: int) -> Array:
    if size <= len(array):
        return array
    larger = np.zeros(2 * size, array.dtype)
    larger[: len(array)] = array
    return larger
