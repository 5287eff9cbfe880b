"""Matrix Market coordinate files: entry (i, j) is an arc from i to j."""

import re

import numpy as np

from graphbc.errors import GraphbcError, option
from graphbc.formats.edges import Direction, EdgeStream, ReadOptions
from graphbc.formats.readers.matrices.matrix_cells import two_mode_remedy
from graphbc.formats.readers.numbered.size_line import STORED_ZEROS, CoordinateReader, read_size_line
from graphbc.formats.text.lines import Lines, decode, dialect
from graphbc.formats.text.opening import TextInput
from graphbc.runtime.job import Job
from graphbc.runtime.units import counted

BANNER = re.compile(rb"\s*%+\s*MatrixMarket([^\r\n]*)", re.IGNORECASE)
_SIZES_THEN_ENTRY = re.compile(
    rb"(?:\s*+%[^\r\n]*+)*+\s*+(\d{1,30})[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t]*[\r\n]"
    rb"\s*+\d+[ \t]+\d+([ \t]+\S+)?[ \t]*[\r\n]"
)
_GRAPHBC_COMMENT = re.compile(rb"\s*% graphbc: (\w+), (\w+), labels from (-?\d{1,18})\s")


def banner_words(head: bytes) -> set[str]:
    banner = BANNER.match(head)
    return set(decode(banner[1]).lower().split()) if banner else set()


def refuse_complex(stream: EdgeStream, words: set[str]) -> None:
    if stream.has_weights and "complex" in words:
        raise GraphbcError(
            f"{stream.origin} is a complex matrix, so it has no lengths. Leave out {option('weighted', True)}"
        )


def lacks_only_banner(text: TextInput, *, has_mtx_suffix: bool) -> bool:
    """Whether the first line is a size line, which an edge list would take for a loop or an edge."""
    if not (found := _SIZES_THEN_ENTRY.match(text.head)):
        return False
    is_square, has_values = found[1] == found[2], bool(found[4])
    if has_mtx_suffix and is_square and not (has_values and text.ended):
        return True
    lines = Lines(text.head, dialect())
    first = lines.first[lines.count > 1][1:]
    ends, whole = lines.integers(np.concatenate([first, first + 1]))
    fits = whole == len(ends) and 1 <= ends.min() <= ends.max() <= max(int(found[1]), int(found[2]))
    is_plausible = has_mtx_suffix or (is_square and (text.head.startswith(b"%") or not has_values))
    return bool(is_plausible and fits and (int(found[3]) == len(first) if text.ended else int(found[3]) > len(first)))


class MatrixMarketReader(CoordinateReader):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "Matrix Market")
        self.dialect, self.is_splittable, self.is_matrix = dialect(), text.is_splittable, True
        banner, words = BANNER.match(text.head), banner_words(text.head)
        graphbc_comment = _GRAPHBC_COMMENT.match(text.head, banner.end()) if banner else None
        if graphbc_comment and options.weighted is None:
            self.weighted = graphbc_comment[2] == b"weighted"
        if "pattern" in words:
            self.do_without_weights("is a pattern matrix, so it has no lengths")
        refuse_complex(self, words)
        self.symmetric = bool(words & {"symmetric", "skew-symmetric", "hermitian"})
        if banner:
            self.direction = Direction.UNDIRECTED if self.symmetric else Direction.DIRECTED_UNLESS_SYMMETRIC
        if graphbc_comment and graphbc_comment[1] == b"directed" and not self.symmetric:
            self.direction = Direction.DIRECTED
        self.min_values = 1 if words & {"real", "integer"} else 0
        self.max_values = 2 if "complex" in words else 1
        sizes, error = read_size_line(text, self.dialect, "rows columns entries", 3, 3)
        rows, columns, entries = sizes
        if rows != columns and not options.two_mode:
            error.cause = (
                f"says that the matrix is not square, so it is no graph's adjacency matrix. {two_mode_remedy()}"
            )
            raise error
        first_label = int(graphbc_comment[3]) if graphbc_comment else 1
        self.declare_size(max(rows, columns), entries, error, first_label)
        self.sides = range(first_label, first_label + rows), range(first_label, first_label + columns)
        if words & {"real", "integer"}:
            self.counts_zeros = True
            self.leave_unused("the values of its entries", option("weighted", True))

    def finish(self, job: Job) -> None:
        super().finish(job)
        if zeros := self.tally[STORED_ZEROS]:
            job.note(
                f"{self.origin} stores {counted(zeros, 'zero')}, and each is an edge. "
                f"To keep only the entries above zero, give {option('drop_below', 1e-300)}"
            )
