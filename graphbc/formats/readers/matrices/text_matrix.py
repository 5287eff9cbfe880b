"""An adjacency matrix as delimited text, with or without the names of its rows and columns."""

import math
from typing import Any, NamedTuple

import numpy as np

from graphbc.errors import GraphbcError, option, quote
from graphbc.formats.edges import EdgeChunk, ReadOptions
from graphbc.formats.readers.matrices.matrix_cells import UNNAMED_ROWS, Triangles
from graphbc.formats.sniff.matrix_shape import MISSING, WORDS, MatrixShape, same_name
from graphbc.formats.sniff.sample import Sample, line_after
from graphbc.formats.sniff.separators import DESCRIPTIONS
from graphbc.formats.text import label_spelling
from graphbc.formats.text.lines import Lines, dialect, line_start, parse_block
from graphbc.formats.text.number_style import NumberStyle
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.parallel_parsing import TextReader
from graphbc.formats.text.quoted_lines import LINE_BREAK
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.runtime.job import Job
from graphbc.runtime.units import counted


class ParsedCells(NamedTuple):
    """The cells of one block that are not zero."""

    lines: Lines
    rows: Array  # the lines that have data
    row: Array  # per cell, the index of its line in `rows`
    column: Array
    values: Array
    field_ids: Array


class TextMatrixReader(TextReader[ParsedCells]):
    def __init__(self, text: TextInput, options: ReadOptions, sample: Sample, shape: MatrixShape) -> None:
        split = "" if text.is_table else f", split at {DESCRIPTIONS[sample.delimiter]}"
        super().__init__(text, options, f"adjacency matrix{split}")
        self.dialect = dialect(sample.delimiter, comments_need_blank=shape.has_row_names)
        self.rewrite, self.may_be_empty, self._skipped = sample.rewrite, True, int(shape.has_row_names)
        self.first_data_line = line_after(shape.header) if shape.header else shape.first_row.line
        rows = [row.fields for row in sample.rows if row.line >= self.first_data_line]
        cells = [cell for row in rows for cell in row[self._skipped : 50]]
        self.number_style = NumberStyle.of(cells, comma_is_usual=sample.delimiter == ";")
        size = len(rows) if sample.is_whole else self._first_width()
        if options.two_mode:
            size = max(map(len, rows)) - self._skipped if sample.is_whole else size
        self._titles = self._read_titles(sample, shape, size)
        if set(cells) - {"0", "1", "0.0", "1.0", ""}:
            self.leave_unused("the values of its cells", option("weighted", True))
        self._size = len(self._titles) or size
        self._is_padded = bool(sample.delimiter or shape.header)  # whether a row may end early, as in a triangle
        self._names = list(self._titles or [""] * self._size * self._skipped)
        self._rows_read, self._triangles = 0, Triangles()
        self._column_of: dict[str, int] = {}
        if shape.has_row_names:
            self._column_of = {same_name(title): column for column, title in enumerate(self._titles)}
            self._column_of |= {title: column for column, title in enumerate(self._titles)}
        self._has_row = np.zeros(self._size, np.bool_)
        self.needs_decoding = bool(self._names)
        if not self._names:
            self.declared_labels, self.decisions["labels"] = range(self._size), UNNAMED_ROWS

    def _split_head(self, first: int, end: int) -> Lines:
        block = self.rewrite(self.text.head[line_start(self.text.head, first) : line_start(self.text.head, end)])
        return parse_block(block, self.dialect, lambda lines: None)[1]

    def _first_width(self) -> int:
        return int(self._split_head(self.first_data_line, self.first_data_line + 1).count[0]) - self._skipped

    def _read_titles(self, sample: Sample, shape: MatrixShape, size: int) -> list[str]:
        """Return the names of the `size` columns, if any. The header is split again, as the sample cuts it short."""
        if not shape.header:
            if shape.has_row_names or not sample.delimiter:
                return []
            names = [name.strip() for name in sample.preamble.last_comment.split(sample.delimiter)]
            return names if len(set(names) - {""}) == len(names) == self._first_width() else []
        lines = self._split_head(shape.header.line, self.first_data_line)
        titles = [_name(lines, field) for field in range(lines.count[0])]
        has_corner = shape.has_row_names and (len(titles) > size or not titles[0])
        return titles[has_corner:]

    def parse(self, lines: Lines) -> ParsedCells:
        rows = np.flatnonzero(lines.count > 0)
        counts = lines.count[rows] - self._skipped
        wrong = (counts > self._size) | ((counts < self._size) & (not self._is_padded))
        lines.refuse(
            wrong, f"does not have the {self._size:,} cells that a row of this matrix must. Mend the line", rows
        )
        row = np.repeat(np.arange(len(rows)), counts)
        column = np.arange(len(row)) - offsets(counts)[row]
        field_ids = (lines.first[rows][row] + self._skipped + column).astype(np.int32)
        values = lines.numbers(field_ids, self.number_style)
        values[lines.are_empty(field_ids)] = 0
        for cell in np.flatnonzero(np.isnan(values)):
            word = lines.field(field_ids[cell])
            if word.casefold() not in MISSING:
                values[cell] = WORDS.get(word.casefold(), math.nan)
                if math.isnan(values[cell]):
                    raise lines.error(rows[row[cell]], f"has {quote(word)} where a matrix has a number. Mend the line")
        kept = np.flatnonzero(values)
        return ParsedCells(lines, rows, row[kept], column[kept], values[kept], field_ids[kept])

    def to_chunk(self, job: Job, parsed: ParsedCells) -> EdgeChunk:
        lines = parsed.lines
        tails = np.array([self._vertex_of(lines, line) for line in parsed.rows], np.int64)[parsed.row]
        is_missing = np.isnan(parsed.values)
        for cell in np.flatnonzero(is_missing & (tails != parsed.column))[:1]:
            lines.flag("missing", parsed.rows[parsed.row[cell]], "lacks a value, which was read as no edge")
        tails, heads, values, field_ids = (array[~is_missing] for array in (tails, *parsed[3:]))
        self._triangles.add(tails, heads, values)
        weights = self.read_weights(lines, field_ids, ((tails == heads) & (not self.options.two_mode)).take, values)
        return EdgeChunk(np.column_stack([tails, heads]), weights, interned=self.needs_decoding)

    def _vertex_of(self, lines: Lines, line: int) -> int:
        """Return the vertex of a row, found by name if there are any. It keeps the row's spelling, not the column's."""
        vertex, self._rows_read = self._rows_read, self._rows_read + 1
        name = _name(lines, lines.first[line]) if self._skipped else ""
        if self._column_of:
            vertex = self._column_of.get(name, self._column_of.get(same_name(name), self._size))
        if vertex >= self._size or self._has_row[vertex]:
            cause = (
                "starts with a name that no column has"
                if self._column_of
                else f"is one row too many for the {self._size:,} columns"
            )
            raise lines.error(
                line, f"{cause}, so this is no adjacency matrix. If it is an edge list, give {option('columns', '1,2')}"
            )
        self._has_row[vertex] = True
        if self._skipped:
            self._names[vertex] = name
        return vertex

    def finish(self, job: Job) -> None:
        if self._rows_read < self._size:
            raise GraphbcError(
                f"{self.origin} has {self._size:,} columns but {counted(self._rows_read, 'row')}, and an adjacency "
                f"matrix is square. Is it cut off? If it is an edge list, give {option('columns', '1,2')}"
            )
        self._triangles.set_direction(job, self, self.options.directed)

    def decode_labels(self, job: Job, numbers: Array) -> Array:
        labels = label_spelling.parse_labels(self._names)
        if len(set(labels.tolist())) < len(labels):
            raise GraphbcError(f"{self.origin} has two rows of one name. Give each its own")
        return labels


def _name(lines: Lines, field: int) -> str:
    return label_spelling.unquote(lines.field(field)).replace(LINE_BREAK, "\n")


class IncidenceReader(TextMatrixReader):
    """Its rows and columns are different kinds of vertex, and an edge's ends are their places in `sides`."""

    def __init__(self, text: TextInput, options: ReadOptions, sample: Sample, shape: MatrixShape) -> None:
        super().__init__(text, options, sample, shape)
        self._row_names: list[Any] = []
        self.sides = self._row_names, self._titles or range(self._size)

    def _vertex_of(self, lines: Lines, line: int) -> int:
        self._row_names.append(_name(lines, lines.first[line]) if self._skipped else len(self._row_names))
        return len(self._row_names) - 1

    def finish(self, job: Job) -> None:
        if any(len(set(names)) < len(names) for names in self.sides):
            raise GraphbcError(f"{self.origin} has two rows or two columns of one name. Give each its own")
        for name in (name for names in self.sides for name in names):
            if str(name).casefold() in ("", "total", "totals", "grand total", "sum", "all"):
                job.note(f"{self.origin}: the row or column {quote(name)} became a vertex. If it is none, remove it")
