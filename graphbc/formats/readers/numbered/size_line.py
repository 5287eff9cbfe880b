"""What Matrix Market, DIMACS and METIS share: a size line, and vertices numbered from 1."""

import numpy as np

from graphbc.errors import GraphbcError, option
from graphbc.formats.edges import EdgeChunk
from graphbc.formats.text.lines import LineError, Lines
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.parallel_parsing import TextReader
from graphbc.kernels.parse.fields import Dialect
from graphbc.runtime.job import Job

STORED_ZEROS = "stored zeros"


def read_size_line(
    text: TextInput, dialect: Dialect, form: str, min_numbers: int, max_numbers: int, skip: int = 0
) -> tuple[list[int], LineError]:
    """Return the numbers on the first line with data, after `skip` words, and an error to raise if they are wrong.

    `form` describes the expected line, for the error's message.
    """
    head = Lines(text.head, dialect)
    data_lines = np.flatnonzero(head.count > 0)
    if not len(data_lines):
        raise GraphbcError(f"{text.name} has no size line and no edges. Is it cut off?")
    words = head.row(data_lines[0])[skip:]
    error = head.error(
        data_lines[0], f"should be the size line, '{form}'. If the format is another, give {option('format')}"
    )
    all_numbers = all(word.isascii() and word.isdigit() and len(word) < 40 for word in words)
    if not (all_numbers and min_numbers <= len(words) <= max_numbers):
        raise error
    return [int(word) for word in words], error


class CoordinateReader(TextReader[EdgeChunk]):
    """Reads formats with one arc per line: an optional tag, two vertex numbers, and optional values."""

    tag = b""
    min_values = 0
    max_values = 1
    counts_zeros = False

    def parse(self, lines: Lines) -> EdgeChunk:
        rows = np.flatnonzero(lines.count > 0)
        first = lines.first[rows]
        values = lines.count[rows] - len(self.tag) - 2
        if self.tag:
            starts, stops = lines.spans[first].T
            untagged = (stops - starts != 1) | (lines.text[starts] != self.tag[0])
            lines.refuse(untagged, f"should start with '{self.tag.decode()}'", rows)
            first = first + 1
        min_values = 1 if self.has_weights and not self.weight_rule.repeats else self.min_values
        lines.refuse(values < min_values, "has too few fields. Is the file cut off?", rows)
        lines.refuse(values > self.max_values, "has too many fields", rows)
        assert self.declared_labels is not None
        field_ids = np.column_stack([first, first + 1]).ravel()
        ends = lines.vertices(field_ids, len(self.declared_labels)).reshape(-1, 2)
        if not self.has_weights:
            if self.counts_zeros and len(stored := first[values == 1] + 2):
                lines.tally[STORED_ZEROS] += int(np.count_nonzero(lines.numbers(stored) == 0))
            return EdgeChunk(ends)
        numbers = np.ones(len(rows))
        numbers[values > 0] = lines.numbers(first[values > 0] + 2)
        return EdgeChunk(
            ends,
            self.read_weights(
                lines, first + 2, lambda some: np.equal(*ends[some].T) & (not self.options.two_mode), numbers
            ),
        )

    def to_chunk(self, job: Job, parsed: EdgeChunk) -> EdgeChunk:
        return parsed
