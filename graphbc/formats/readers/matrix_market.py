"""Matrix Market coordinate files: entry (i, j) is an arc from i to j."""

import re

from graphbc.errors import GraphbcError
from graphbc.formats.edges import Direction, ReadOptions
from graphbc.formats.readers.size_line import EntryList, size_line
from graphbc.formats.text.lines import Lines, decode, dialect
from graphbc.formats.text.opening import TextInput

_BANNER = re.compile(rb"\s*%+\s*MatrixMarket([^\r\n]*)", re.IGNORECASE)
_OWN_COMMENT = re.compile(rb"\s*% graphbc: (\w+), (\w+), labels from (-?\d{1,18})\s")


def has_banner(head: bytes) -> bool:
    return bool(_BANNER.match(head))


class MatrixMarket(EntryList):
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
        own = _OWN_COMMENT.match(text.head, banner.end()) if banner else None
        if own and options.weighted is None:
            self.weighted = own[2] == b"weighted"
        if self.weighted and (kind := words & {"pattern", "complex"}):
            raise GraphbcError(f"{text.name} is a {kind.pop()} matrix, so it has no lengths. Leave out --weighted")
        self.implies_reverse = bool(words & {"symmetric", "skew-symmetric", "hermitian"})
        if banner:
            self.direction = Direction.UNDIRECTED if self.implies_reverse else Direction.CLAIMED
        if own and own[1] == b"directed" and not self.implies_reverse:
            self.direction = Direction.DIRECTED
        self.values = 1 if words & {"real", "integer"} else 0
        self.most_values = 2 if "complex" in words else 1
        sizes, fault = size_line(text, Lines(text.head, self.dialect), "rows columns entries", 3, 3)
        if sizes[0] != sizes[1]:
            fault.cause = "says that the matrix is not square, so it is no graph's adjacency matrix. Check the file"
            raise fault
        self.declare(sizes[0], sizes[2], fault, first_label=int(own[3]) if own else 1)
