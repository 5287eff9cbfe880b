"""Matrix Market's dense arrays: the cells column after column, and of a symmetric matrix only the lower triangle."""

import numpy as np

from graphbc.errors import GraphbcError, option
from graphbc.formats.edges import Direction, EdgeChunk, ReadOptions
from graphbc.formats.readers.matrices.matrix_cells import MOST_DENSE_ROWS, UNNAMED_ROWS, Triangles
from graphbc.formats.readers.numbered.matrix_market import banner_words, refuse_complex
from graphbc.formats.readers.numbered.size_line import read_size_line
from graphbc.formats.text.lines import Lines, dialect
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.parallel_parsing import TextReader
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.runtime.job import Job


class DenseMatrixMarketReader(TextReader[tuple[Lines, Array]]):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "dense Matrix Market")
        options.refuse(f"{text.name}, a dense Matrix Market file", "two_mode")
        self.leave_unused("the values of its cells", option("weighted", True))
        self.dialect, words = dialect(), banner_words(text.head)
        refuse_complex(self, words)
        (rows, columns), error = read_size_line(text, self.dialect, "rows columns", 2, 2)
        if rows != columns or rows > MOST_DENSE_ROWS:
            problem = "is not square" if rows != columns else f"has more than the limit of {MOST_DENSE_ROWS:,} rows"
            error.cause = f"says that the matrix {problem}, so it is no graph's adjacency matrix. Check the file"
            raise error
        self.declared_labels, self.first_data_line, self.may_be_empty = range(rows), error.line + 1, True
        self.decisions["labels"] = UNNAMED_ROWS
        self.symmetric = bool(words & {"symmetric", "skew-symmetric", "hermitian"})
        first_rows = (np.arange(rows) + ("skew-symmetric" in words)) * self.symmetric
        self._starts, self._size = offsets(rows - first_rows), rows  # per column, its first cell
        self._parts, self._cells_read, self._triangles = 2 if "complex" in words else 1, 0, Triangles()

    def parse(self, lines: Lines) -> tuple[Lines, Array]:
        rows = np.flatnonzero(lines.count > 0)
        lines.refuse(lines.count[rows] % self._parts != 0, "lacks the imaginary part of a number", rows)
        values = lines.numbers(np.arange(lines.count[rows].sum(), dtype=np.int32))
        for field in np.flatnonzero(np.isnan(values)).tolist():
            raise lines.error(lines.line_of_field(field), "is no number. Mend the line")
        return lines, values if self._parts == 1 else np.hypot(values[::2], values[1::2])

    def to_chunk(self, job: Job, parsed: tuple[Lines, Array]) -> EdgeChunk:
        (lines, values), first = parsed, self._cells_read
        self._cells_read += len(values)
        if self._cells_read > self._starts[-1]:
            raise GraphbcError(
                f"{self.origin} has more than the {self._starts[-1]:,} cells that its size line promises"
            )
        kept = np.flatnonzero(values)
        heads = np.searchsorted(self._starts, first + kept, "right") - 1
        tails = self._size - (self._starts[heads + 1] - first - kept)
        self._triangles.add(tails, heads, values[kept])
        weights = self.read_weights(lines, kept, (tails == heads).take, values[kept])
        return EdgeChunk(np.column_stack([tails, heads]), weights)

    def finish(self, job: Job) -> None:
        if self._cells_read < self._starts[-1]:
            raise GraphbcError(
                f"{self.origin} has {self._cells_read:,} cells, but its size line promises {self._starts[-1]:,}. "
                "Is it cut off?"
            )
        if self.symmetric:
            self.direction = Direction.UNDIRECTED
        else:
            self._triangles.set_direction(job, self, self.options.directed)
