"""Matrix Market coordinate files: entry (i, j) is an arc from i to j."""

import re

from graphbc.errors import GraphbcError
from graphbc.formats.edges import Direction, ReadOptions
from graphbc.formats.readers.size_line import CoordinateReader, read_size_line
from graphbc.formats.text.lines import Lines, decode, dialect
from graphbc.formats.text.opening import TextInput

_BANNER = re.compile(rb"\s*%+\s*MatrixMarket([^\r\n]*)", re.IGNORECASE)
_GRAPHBC_COMMENT = re.compile(rb"\s*% graphbc: (\w+), (\w+), labels from (-?\d{1,18})\s")


def has_banner(head: bytes) -> bool:
    return bool(_BANNER.match(head))


class MatrixMarketReader(CoordinateReader):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "Matrix Market")
        self.dialect = dialect()
        banner = _BANNER.match(text.head)
        words = set(decode(banner[1]).lower().split()) if banner else set()
        if "array" in words:
            raise GraphbcError(
                f"{text.name} is a dense Matrix Market array. Convert it in Python: "
                "graphbc.Graph.from_scipy(scipy.io.mmread(FILE)).save('graph.h5')"
            )
        graphbc_comment = _GRAPHBC_COMMENT.match(text.head, banner.end()) if banner else None
        if graphbc_comment and options.weighted is None:
            self.weighted = graphbc_comment[2] == b"weighted"
        if self.weighted and (kind := words & {"pattern", "complex"}):
            raise GraphbcError(f"{text.name} is a {kind.pop()} matrix, so it has no lengths. Leave out --weighted")
        self.symmetric = bool(words & {"symmetric", "skew-symmetric", "hermitian"})
        if banner:
            self.direction = Direction.UNDIRECTED if self.symmetric else Direction.DIRECTED_UNLESS_SYMMETRIC
        if graphbc_comment and graphbc_comment[1] == b"directed" and not self.symmetric:
            self.direction = Direction.DIRECTED
        self.min_values = 1 if words & {"real", "integer"} else 0
        self.max_values = 2 if "complex" in words else 1
        sizes, error = read_size_line(text, Lines(text.head, self.dialect), "rows columns entries", 3, 3)
        rows, columns, entries = sizes
        if rows != columns:
            error.cause = "says that the matrix is not square, so it is no graph's adjacency matrix. Check the file"
            raise error
        first_label = int(graphbc_comment[3]) if graphbc_comment else 1
        self.declare_size(rows, entries, error, first_label)
