"""DIMACS files: `p sp n m` with arcs `a u v length`, or `p edge n m` with edges `e u v`."""

import re

from graphbc.formats.edges import Direction, ReadOptions
from graphbc.formats.readers.size_line import EntryList, size_line
from graphbc.formats.text.lines import Lines, dialect
from graphbc.formats.text.opening import TextInput

_PROBLEM_LINE = re.compile(rb"(?:\s*+c[^\r\n]*+)*+\s*+p[ \t]+([a-z]+)[ \t]+\d+[ \t]+\d+\s")


def has_problem_line(head: bytes) -> bool:
    return bool(_PROBLEM_LINE.match(head))


class Dimacs(EntryList):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "DIMACS")
        self.dialect = dialect(comments=b"cn")  # "n" lines describe vertices
        problem = _PROBLEM_LINE.match(text.head)
        if problem and problem[1] in (b"edge", b"edges", b"col"):
            self.tag, self.direction, self.implies_reverse = b"e", Direction.UNDIRECTED, True
        else:
            self.tag, self.direction, self.values = b"a", Direction.CLAIMED, 1
        sizes, fault = size_line(text, Lines(text.head, self.dialect), "p sp vertices arcs", 2, 2, skip=2)
        self.declare(sizes[0], sizes[1], fault)
