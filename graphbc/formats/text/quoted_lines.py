"""Line breaks inside the quoted fields of delimited text."""

import re
from collections.abc import Iterator

import numpy as np

LINE_BREAK = "\x1e"  # replaces a line break inside a field, so that its record is a single line

LINE_END = re.compile(rb"\r\n|\r|\n")
_LONGEST_OPEN_BYTES = 1 << 20


def join_quoted_lines(block: bytes, delimiters: bytes) -> bytes:
    """Put each record on one line, followed by as many empty ones as keep the numbers of later lines."""
    ends = re.escape(delimiters) + rb"\r\n"
    field = rb'(?: *+"(?:[^"]++|"")*+" *+(?=[%s])|[^%s]*+)' % (ends, ends)
    record = rb"(?:[#%%] [^\r\n]*+|%s(?:[%s]%s)*+)" % (field, re.escape(delimiters), field)

    def join(found: re.Match[bytes]) -> bytes:
        joined, breaks = LINE_END.subn(LINE_BREAK.encode(), found[0])
        return joined + b"\r" * breaks if block.startswith(b"\r", found.end()) else joined + b"\n" * breaks

    return re.sub(record, join, block)


def whole_records(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Move the start of a record whose quote is still open at the end of a block to the next block."""
    held = b""
    for block in blocks:
        block, held = held + block, b""
        cut = _end_of_records(block) if b'"' in block else len(block)
        if 0 < len(block) - cut <= _LONGEST_OPEN_BYTES:  # a longer rest comes from a stray quote, as in 5" disk
            block, held = block[:cut], block[cut:]
        if block:
            yield block
    if held:
        yield held


def _end_of_records(block: bytes) -> int:
    """Return the offset after the last line end that lies outside quotes."""
    text = np.frombuffer(block, np.uint8)
    is_quote = text == ord('"')
    if np.count_nonzero(is_quote) % 2 == 0:
        return len(block)
    ends = np.flatnonzero(text == ord("\n" if b"\n" in block else "\r"))
    outside = ends[np.searchsorted(np.flatnonzero(is_quote), ends) % 2 == 0]
    return int(outside[-1]) + 1 if len(outside) else 0
