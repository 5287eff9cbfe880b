"""METIS files: a size line `n m [fmt [ncon]]`, then line i lists the neighbours of vertex i."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import Direction, EdgeChunk, ReadOptions
from graphbc.formats.readers.size_line import size_line
from graphbc.formats.text.lines import LineError, Lines, dialect, line_start
from graphbc.formats.text.opening import LONGEST_LINE, TextInput
from graphbc.formats.text.parallel_parsing import TextStream
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, offsets
from graphbc.runtime.job import Job

_SIZE_LINE = re.compile(rb"(?:\s*+%[^\r\n]*+)*+\s*+\d+[ \t]+\d+([ \t]+[01]{1,3}([ \t]+\d+)?)?[ \t]*[\r\n]")
_LARGEST_BLOCK = 1 << 30  # spans are 32-bit
_MEMORY_PER_BYTE = 40


class Neighbours(NamedTuple):
    degrees: Array  # per line that is no comment
    heads: Array
    weights: Array


class Metis(TextStream[Neighbours]):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "METIS")
        self.dialect, self.direction = dialect(comments=b"%"), Direction.UNDIRECTED
        sizes, fault = size_line(text, Lines(text.head, self.dialect), "vertices edges [fmt [ncon]]", 2, 4)
        self.vertices, edges, code, constraints = (*sizes, 0, 0)[:4]
        if not re.fullmatch("[01]{1,3}", str(code)) or constraints > 1 << 20:
            raise fault
        self._skip = code // 100 + (max(constraints, 1) if code // 10 % 10 else 0)  # a vertex's size and weights
        self._stride = 1 + code % 10
        if self.weighted and self._stride == 1:
            raise GraphbcError(f"{text.name} has no edge weights, by its size line. Leave out --weighted")
        self.declare(self.vertices, 2 * edges, fault)
        self._vertices_read = self._loops = 0

    def chunks(self, job: Job) -> Iterator[EdgeChunk]:
        # A hub's line is as long as its list of neighbours.
        self.text.longest_line = max(min(job.memory // _MEMORY_PER_BYTE, _LARGEST_BLOCK), LONGEST_LINE)
        return super().chunks(job)

    def parse(self, lines: Lines) -> Neighbours:
        rows = np.flatnonzero(lines.count >= 0)
        listed = np.where(lines.count[rows] > 0, lines.count[rows] - self._skip, 0)
        lines.refuse((listed < 0) | (listed % self._stride != 0), "lacks a weight that the size line announces", rows)
        degrees = listed // self._stride
        starts = lines.first[rows] + self._skip - self._stride * offsets(degrees)[:-1]
        picks = (np.repeat(starts, degrees) + self._stride * np.arange(degrees.sum())).astype(np.int32)
        heads = lines.vertices(picks, self.vertices)
        weights = lines.lengths(picks + 1, invert=self.options.invert_weights) if self.weighted else NO_WEIGHTS
        return Neighbours(degrees, heads, weights)

    def absorb(self, job: Job, parsed: Neighbours) -> EdgeChunk:
        first = self._vertices_read
        self._vertices_read += len(parsed.degrees)
        tails = np.repeat(np.arange(first, self._vertices_read), parsed.degrees)
        if len(tails) and tails[-1] >= self.vertices:
            raise GraphbcError(
                f"{self.origin} lists more than the {self.vertices:,} vertices that its size line promises"
            )
        self._loops += int(np.count_nonzero(tails == parsed.heads))
        return EdgeChunk(np.column_stack([tails, parsed.heads]), parsed.weights)

    def finish(self, job: Job) -> None:
        # Editors trim the empty lines of isolated vertices off the end, so the arcs alone are counted.
        assert self.promised_edges is not None
        if self.promised_edges not in (self.edges_read, self.edges_read + self._loops):
            raise GraphbcError(
                f"{self.origin} lists {self.edges_read:,} neighbours, but its size line promises "
                f"{self.promised_edges // 2:,} edges, each listed twice. Is it cut off? "
                "If it is an edge list, give --format edgelist"
            )


def looks_like_metis(text: TextInput, *, named_so: bool) -> bool:
    """Whether the head reads as lists of neighbours that name each other, and not as an edge list."""
    if not _SIZE_LINE.match(text.head):
        return False
    widths = Lines(text.head, dialect()).count
    ragged = np.ptp(widths[widths > 0]) > 0
    if ragged == named_so:
        return named_so
    try:
        return _lists_agree(Metis(text, ReadOptions()))
    except (LineError, GraphbcError):
        return False


def _lists_agree(metis: Metis) -> bool:
    head = metis.text.head
    found = metis.parse(Lines(head[line_start(head, metis.body_line) :], metis.dialect))
    lines = len(found.degrees)
    tails = np.repeat(np.arange(lines), found.degrees)
    if len(tails) and tails[-1] >= metis.vertices:
        return False
    within = found.heads < lines
    tails, heads = tails[within], found.heads[within]
    mutual = np.array_equal(np.sort(tails * lines + heads), np.sort(heads * lines + tails))
    complete = metis.text.ended and len(found.heads) == metis.promised_edges and lines >= metis.vertices
    return mutual and bool(complete or np.count_nonzero(tails != heads) >= 8)
