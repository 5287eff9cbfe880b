"""Interning: giving consecutive ids to labels that cannot index an array, such as names and sparse integers."""

import re

import numpy as np

from graphbc.errors import GraphbcError, quote
from graphbc.formats.text.label_spelling import unquote
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.parse import interning

MAX_LABEL_BYTES = 1 << 16

_NO_TEXT = np.frombuffer(b"", np.uint8)
_NO_SPANS = np.empty((0, 2), np.int32)
_BYTES_PER_STRING = 120  # for a label as a Python string, and for sorting it


class LabelNumbering:
    """Gives each distinct label the next free id. The labels must be all names or all integers."""

    def __init__(self) -> None:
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

    def names(self, origin: str) -> tuple[list[str], str]:
        """Return the names in order of id, and the encoding in which they were read."""
        raw = self._table.pool[: self._text_bytes].tobytes()
        text, encoding = _decode(raw, origin)
        names = text.split("\0")[:-1]
        if '""' in text:
            names = [unquote(name) for name in names]
        return names, encoding


def _grown(array: Array, size: int) -> Array:
    if size <= len(array):
        return array
    larger = np.zeros(2 * size, array.dtype)
    larger[: len(array)] = array
    return larger


def _decode(raw: bytes, origin: str) -> tuple[str, str]:
    """Decode zero-terminated names as UTF-8, or else as Windows-1252. Returns the text and its encoding."""
    try:
        return raw.decode(), "UTF-8"
    except UnicodeDecodeError as error:
        bad_label = raw[raw.rfind(b"\0", 0, error.start) + 1 : raw.find(b"\0", error.start)]
    mixed = any(not name.isascii() and name.decode(errors="ignore").encode() == name for name in raw.split(b"\0"))
    if mixed or re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw):
        raise GraphbcError(
            f"{origin}: the label {quote(bad_label.decode(errors='backslashreplace'))} is not UTF-8, "
            "and the file as a whole is not Windows-1252. Save it as UTF-8"
        )
    return raw.decode("cp1252"), "Windows-1252"
