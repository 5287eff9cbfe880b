"""METIS files: a size line `n m [fmt [ncon]]`, then line i lists the neighbours of vertex i."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphbc.errors import GraphbcError, option
from graphbc.formats.edges import Direction, EdgeChunk, ReadOptions
from graphbc.formats.readers.numbered.size_line import read_size_line
from graphbc.formats.text.lines import LineError, Lines, dialect, line_start
from graphbc.formats.text.opening import MAX_LINE_BYTES, TextInput
from graphbc.formats.text.parallel_parsing import TextReader
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, offsets
from graphbc.runtime.job import Job

_SIZE_LINE = re.compile(rb"(?:\s*+%[^\r\n]*+)*+\s*+\d+[ \t]+\d+([ \t]+[01]{1,3}([ \t]+\d+)?)?[ \t]*[\r\n]")
_MAX_BLOCK_BYTES = 1 << 30  # spans are 32-bit
_MEMORY_PER_BYTE = 40  # bytes of memory needed to parse one byte of a line


class NeighbourLists(NamedTuple):
    """The adjacency lists in one block of lines."""

    degrees: Array  # one for each line that is not a comment
    heads: Array
    lines: Lines
    weight_fields: Array  # if the file has weights


class MetisReader(TextReader[NeighbourLists]):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "METIS")
        self.dialect = dialect(comments=b"%")
        self.direction, self.lists_both_ways = Direction.UNDIRECTED, True
        sizes, error = read_size_line(text, self.dialect, "vertices edges [fmt [ncon]]", 2, 4)
        self.vertices, edges, fmt, constraints = (*sizes, 0, 0)[:4]
        if not re.fullmatch("[01]{1,3}", str(fmt)) or constraints > 1 << 20:
            raise error
        has_vertex_size, has_vertex_weights, has_edge_weights = (digit == "1" for digit in f"{fmt:03}")
        self._vertex_fields = 1 if has_vertex_size else 0  # the fields that come before a line's neighbours
        if has_vertex_weights:
            self._vertex_fields += max(constraints, 1)
        self._fields_per_neighbour = 2 if has_edge_weights else 1
        if not has_edge_weights:
            self.do_without_weights("has no edge weights, by its size line")
        else:
            self.leave_unused("the weights of its edges", option("weighted", True))
        self.declare_size(self.vertices, 2 * edges, error)
        # To METIS, 100 puts a size before each list. In the DIMACS10 collection it allows loops and repeats instead.
        self._is_multigraph = fmt == 100 and not _has_vertex_sizes(self)
        if self._is_multigraph:
            self._vertex_fields = 0
            self.decisions["format"] += ", with loops and repeats as in DIMACS10"
        self._vertices_read = self._loops = 0

    def chunks(self, job: Job) -> Iterator[EdgeChunk]:
        # One line lists all neighbours of a vertex, so allow lines as long as the memory does.
        self.text.max_line_bytes = max(min(job.memory // _MEMORY_PER_BYTE, _MAX_BLOCK_BYTES), MAX_LINE_BYTES)
        return super().chunks(job)

    def parse(self, lines: Lines) -> NeighbourLists:
        rows = np.flatnonzero(lines.count >= 0)
        stride = self._fields_per_neighbour
        listed = np.where(lines.count[rows] > 0, lines.count[rows] - self._vertex_fields, 0)
        lines.refuse((listed < 0) | (listed % stride != 0), "lacks a weight that the size line announces", rows)
        degrees = listed // stride
        starts = lines.first[rows] + self._vertex_fields - stride * offsets(degrees)[:-1]
        field_ids = (np.repeat(starts, degrees) + stride * np.arange(degrees.sum())).astype(np.int32)
        heads = lines.vertices(field_ids, self.vertices)
        return NeighbourLists(degrees, heads, lines, field_ids + 1)

    def to_chunk(self, job: Job, parsed: NeighbourLists) -> EdgeChunk:
        first = self._vertices_read
        self._vertices_read += len(parsed.degrees)
        tails = np.repeat(np.arange(first, self._vertices_read), parsed.degrees)
        if len(tails) and tails[-1] >= self.vertices:
            raise GraphbcError(
                f"{self.origin} lists more than the {self.vertices:,} vertices that its size line promises"
            )
        are_loops, weights = tails == parsed.heads, NO_WEIGHTS
        self._loops += int(np.count_nonzero(are_loops))
        if self._fields_per_neighbour == 2:
            weights = self.read_weights(parsed.lines, parsed.weight_fields, are_loops.take)
        return EdgeChunk(np.column_stack([tails, parsed.heads]), weights)

    def finish(self, job: Job) -> None:
        # Editors trim the empty lines of isolated vertices off the end, so check only the number of arcs.
        assert self.promised_edges is not None
        counts = [self.edges_read, self.edges_read + self._loops]
        if self._is_multigraph:  # its size line may count every entry, or leave out the loops
            counts += [2 * self.edges_read, self.edges_read - self._loops]
        if self.promised_edges not in counts:
            raise GraphbcError(
                f"{self.origin} lists {self.edges_read:,} neighbours, but its size line promises "
                f"{self.promised_edges // 2:,} edges, each listed twice. Is it cut off? "
                f"If it is an edge list, give {option('format', 'edgelist')}"
            )


def looks_like_metis(text: TextInput, *, has_metis_suffix: bool) -> bool:
    """Whether the first lines are METIS rather than an edge list.

    If the suffix and the variation in line widths point the same way, they decide. Otherwise the lines must parse
    as symmetric adjacency lists.
    """
    if not _SIZE_LINE.match(text.head):
        return False
    widths = Lines(text.head, dialect()).count
    ragged = np.ptp(widths[widths > 0]) > 0
    if ragged == has_metis_suffix:
        return has_metis_suffix
    try:
        return _lists_are_symmetric(MetisReader(text, ReadOptions()))
    except (LineError, GraphbcError):
        return False


def _has_vertex_sizes(metis: MetisReader) -> bool:
    """Whether the first lists are symmetric if the first number of each is read as the vertex's size."""
    try:
        return _lists_are_symmetric(metis, fewest_arcs=0)
    except LineError:
        return False


def _lists_are_symmetric(metis: MetisReader, fewest_arcs: int = 8) -> bool:
    """Whether every arc among the first vertices has its reverse, and there are enough of them to tell."""
    head = metis.text.head
    found = metis.parse(Lines(head[line_start(head, metis.first_data_line) :], metis.dialect))
    lines = len(found.degrees)
    tails = np.repeat(np.arange(lines), found.degrees)
    if len(tails) and tails[-1] >= metis.vertices:
        return False
    within = found.heads < lines
    tails, heads = tails[within], found.heads[within]
    mutual = np.array_equal(np.sort(tails * lines + heads), np.sort(heads * lines + tails))
    complete = metis.text.ended and len(found.heads) == metis.promised_edges and lines >= metis.vertices
    has_enough = np.count_nonzero(tails != heads) >= fewest_arcs and bool(fewest_arcs or not metis.text.ended)
    return mutual and bool(complete or has_enough)
