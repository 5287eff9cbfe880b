"""DIMACS files: `p sp n m` with arcs `a u v length`, or `p edge n m` with edges `e u v`."""

import re

from graphbc.errors import option
from graphbc.formats.edges import UNUSED_WEIGHTS, Direction, ReadOptions
from graphbc.formats.readers.numbered.size_line import CoordinateReader, read_size_line
from graphbc.formats.text.lines import dialect
from graphbc.formats.text.opening import TextInput
from graphbc.runtime.job import Job

PROBLEM_LINE = re.compile(rb"(?:\s*+c[^\r\n]*+)*+\s*+p[ \t]+([a-z]+)[ \t]+\d+[ \t]+\d+\s")


class DimacsReader(CoordinateReader):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "DIMACS")
        self.dialect = dialect(comments=b"cn")  # "n" lines describe vertices
        self.is_splittable = text.is_splittable
        problem = PROBLEM_LINE.match(text.head)
        if problem and problem[1] in (b"edge", b"edges", b"col"):
            self.tag = b"e"
            self.direction = Direction.UNDIRECTED
            self.symmetric = True
        else:
            self.tag = b"a"
            self.direction = Direction.DIRECTED_UNLESS_SYMMETRIC
            self.min_values = 1
            self.leave_unused("the lengths of its arcs", option("weighted", True))
        sizes, error = read_size_line(text, self.dialect, "p sp vertices arcs", 2, 2, skip=2)
        self.declare_size(sizes[0], sizes[1], error)

    def finish(self, job: Job) -> None:
        """Some colouring files count each edge twice and list it once, and others do the reverse."""
        if self.tag == b"a" and self.options.weighted is None and not self.has_weights:
            job.note(f"{self.origin} was read without {self.decisions[UNUSED_WEIGHTS]}", minor=True)
        promised = self.promised_edges or 0
        if self.tag == b"e" and promised and 2 * min(promised, self.edges_read) == max(promised, self.edges_read):
            self.decisions["format"] += f", whose 'p' line counts {promised:,} for its {self.edges_read:,} edges"
        else:
            super().finish(job)
