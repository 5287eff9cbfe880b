"""What Matrix Market, DIMACS and METIS share: a size line, and vertices numbered from 1."""

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import EdgeChunk
from graphbc.formats.text.lines import LineError, Lines
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.parallel_parsing import TextStream
from graphbc.runtime.job import Job


def size_line(
    text: TextInput, head: Lines, form: str, least: int, most: int, skip: int = 0
) -> tuple[list[int], LineError]:
    """The numbers on the first line with data, after `skip` words, and a fault that points at that line."""
    filled = np.flatnonzero(head.count > 0)
    if not len(filled):
        raise GraphbcError(f"{text.name} has no size line and no edges. Is it cut off?")
    words = head.row(filled[0])[skip:]
    fault = head.fault(filled[0], f"should be the size line, '{form}'. If the format is another, give --format")
    if not (
        least <= len(words) <= most and all(word.isascii() and word.isdigit() and len(word) < 40 for word in words)
    ):
        raise fault
    return [int(word) for word in words], fault


class EntryList(TextStream[EdgeChunk]):
    """A line is an arc: perhaps a tag, two vertices, and perhaps values."""

    tag = b""
    values = 0  # that every line has
    most_values = 1

    @property
    def is_divisible(self) -> bool:
        return self.text.is_divisible

    def parse(self, lines: Lines) -> EdgeChunk:
        rows = np.flatnonzero(lines.count > 0)
        first, values = lines.first[rows], lines.count[rows] - len(self.tag) - 2
        if self.tag:
            starts, stops = lines.spans[first].T
            untagged = (stops - starts != 1) | (lines.text[starts] != self.tag[0])
            lines.refuse(untagged, f"should start with '{self.tag.decode()}'", rows)
            first = first + 1
        lines.refuse(values < max(self.values, self.weighted), "has too few fields. Is the file cut off?", rows)
        lines.refuse(values > self.most_values, "has too many fields", rows)
        assert self.declared is not None
        ends = lines.vertices(np.column_stack([first, first + 1]).ravel(), len(self.declared)).reshape(-1, 2)
        if self.weighted:
            return EdgeChunk(ends, lines.lengths(first + 2, invert=self.options.invert_weights))
        return EdgeChunk(ends)

    def absorb(self, job: Job, parsed: EdgeChunk) -> EdgeChunk:
        return parsed
