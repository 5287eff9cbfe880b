"""Numbering labels as they come, where they cannot index an array."""

import re

import numpy as np

from graphbc.errors import GraphbcError, quote
from graphbc.formats.text.label_spelling import unquote
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.parse import interning

LONGEST_LABEL = 1 << 16  # bytes

_NO_TEXT = np.frombuffer(b"", np.uint8)
_NO_SPANS = np.empty((0, 2), np.int32)
_OBJECT_BYTES = 120  # a label as a Python string, and sorting it


class Numbering:
    """Gives each distinct label the next number. The labels are all names, or all integers."""

    def __init__(self) -> None:
        self.count = 0
        self._table = interning.Table(np.zeros((16, 2), np.int64), np.empty(0, np.uint8), np.zeros(1, np.int64))

    @property
    def _text_bytes(self) -> int:
        return int(self._table.offsets[self.count]) if len(self._table.pool) else 0

    @property
    def nbytes(self) -> int:
        """At the peak: while the table grows, or while names become strings."""
        text = self._text_bytes
        return 2 * self._table.slots.nbytes + 6 * text + (_OBJECT_BYTES if text else 32) * self.count

    def number(self, keys: Array, text: Array = _NO_TEXT, spans: Array = _NO_SPANS) -> Array:
        self._make_room(len(keys), len(text) + len(spans), len(spans))
        numbers = np.empty(len(keys), np.uint32)
        self.count = interning.intern(self._table, self.count, keys, text, spans, numbers)
        return numbers

    def _make_room(self, labels: int, size: int, names: int) -> None:
        slots, pool, offsets = self._table
        labels, size = labels + self.count, size + self._text_bytes
        if 4 * labels > 3 * len(slots):
            slots = np.zeros((1 << (4 * labels // 3).bit_length(), 2), np.int64)
            interning.rehash(self._table.slots, slots)
        self._table = interning.Table(
            slots, _at_least(pool, size), _at_least(offsets, labels + 1) if names else offsets
        )

    def integers(self) -> Array:
        """The integers met, by number."""
        keys, numbers = self._table.slots[self._table.slots[:, 1] > 0].T
        integers = np.empty(self.count, np.int64)
        integers[numbers - 1] = keys
        return integers

    def names(self, origin: str) -> tuple[list[str], str]:
        """The names met, by number, and their encoding."""
        raw = self._table.pool[: self._text_bytes].tobytes()
        text, encoding = _decode(raw, origin)
        names = text.split("\0")[:-1]
        return ([unquote(name) for name in names] if '""' in text else names), encoding


def _at_least(array: Array, size: int) -> Array:
    if size <= len(array):
        return array
    larger = np.zeros(2 * size, array.dtype)
    larger[: len(array)] = array
    return larger


def _decode(raw: bytes, origin: str) -> tuple[str, str]:
    try:
        return raw.decode(), "UTF-8"
    except UnicodeDecodeError as error:
        odd = raw[raw.rfind(b"\0", 0, error.start) + 1 : raw.find(b"\0", error.start)]
    mixed = any(not name.isascii() and name.decode(errors="ignore").encode() == name for name in raw.split(b"\0"))
    if mixed or re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw):
        raise GraphbcError(
            f"{origin}: the label {quote(odd.decode(errors='backslashreplace'))} is not UTF-8, "
            "and the file as a whole is not Windows-1252. Save it as UTF-8"
        )
    return raw.decode("cp1252"), "Windows-1252"
