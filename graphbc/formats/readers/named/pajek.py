"""Pajek's networks: `*Vertices n`, and then sections of arcs, edges, lists of either, or a matrix."""

import re

from graphbc.errors import option, quote
from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.named.named_edges import NamedEdges, decode_entities
from graphbc.formats.text.lines import decode
from graphbc.formats.text.opening import TextInput
from graphbc.runtime.job import Job

_LABEL = re.compile(r'\s*\S+\s+(?:"((?:[^"\\]|\\.)*+)"|"([^"]*+)"|(\S+))')
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
_EDGE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_BYTES_PER_VERTEX = 300


class PajekReader(NamedEdges):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "Pajek")
        options.refuse(f"{text.name}, whose format is Pajek", "weight")
        self._section, self.declared = "", None
        self._vertices: int | None = None
        self._first_mode = 0  # in a two-mode network, the number of vertices of the first kind
        self._cells = 0  # how many cells of the matrix have been read
        self._is_past_network = self._has_values = False

    def feed(self, job: Job, block: bytes) -> int:
        self.text.check_line_lengths(block, self.lines_read)
        for raw in block.splitlines():
            self.lines_read += 1
            if not (words := (line := decode(raw)).split()) or words[0].startswith("%"):
                continue
            if words[0].startswith("*"):
                self._start_section(job, words)
            elif not self._section and self.text.signature == "pajek":
                self.decisions["title"] = f"skipped, up to line {self.lines_read}"
            elif not self._is_past_network:
                self._read(line, words)
        if not block:
            self._check_matrix()
            if not self._has_values:
                self.do_without_weights("has no values on its edges")
            else:
                self.leave_unused("the values of its edges", option("weighted", True))
        return 0

    def _start_section(self, job: Job, words: list[str]) -> None:
        """Start a section. A project file's partitions and vectors have `*Vertices` too, and are skipped."""
        self._check_matrix()
        self._section, self._cells = words[0].lower(), 0
        if self._section == "*network" and self._vertices is not None:
            raise self.error("a second network starts here. Save each in a file of its own")
        if self._section in ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy"):
            self._is_past_network = True
        elif self._section == "*network":
            self._is_past_network = False
        elif self._section == "*vertices" and not self._is_past_network:
            self._declare(job, words[1:3])
        elif not self._is_past_network and (self._section not in _EDGE_SECTIONS or self._vertices is None):
            raise self.error(f"the section {quote(words[0])} is not Pajek's, or comes before *Vertices. Mend it")

    def _declare(self, job: Job, counts: list[str]) -> None:
        numbers = [int(count) if count.isdecimal() and len(count) < 19 else None for count in counts]
        if self._vertices is not None or not numbers or numbers[0] is None:
            raise self.error("*Vertices must come once, with their number. Mend it")
        self._vertices, self._first_mode = numbers[0], [*numbers, 0][1] or 0
        job.require_memory(_BYTES_PER_VERTEX * self._vertices, f"{self.origin}, with {self._vertices:,} vertices,")
        self.number.update((str(vertex + 1), vertex) for vertex in range(self._vertices))

    def _vertex(self, word: str) -> int:
        if (vertex := self.number.get(word.lstrip("0"))) is None:
            raise self.error(f"it has {quote(word)} where *Vertices allows the numbers 1 to {self._vertices or 0}")
        return vertex

    def _read(self, line: str, words: list[str]) -> None:
        if self._section == "*vertices":
            vertex = self._vertex(words[0])
            if label := _LABEL.match(line):
                name = label[3] or label[2] or re.sub(r'\\(["\\])', r"\1", label[1] or "")
                self.labels[vertex] = decode_entities(name)
        elif self._section == "*matrix":
            self._read_cells(words)
        elif self._section.endswith("list"):
            for word in words[1:]:
                self._add(self._vertex(words[0]), self._vertex(word), None)
        elif self._section in _EDGE_SECTIONS and len(words) > 1:
            has_value = len(words) > 2 and not (words[2].isalpha() and words[2].lower() not in ("nan", "inf"))
            self._add(self._vertex(words[0]), self._vertex(words[1]), words[2] if has_value else None)
        else:
            raise self.error(
                f"{quote(line)} is no vertex or edge of Pajek's. Mend it, or give another {option('format')}"
            )

    def _matrix_shape(self) -> tuple[int, int]:
        vertices = self._vertices or 0
        return (
            (self._first_mode, vertices - self._first_mode) if 0 < self._first_mode < vertices else (vertices, vertices)
        )

    def _read_cells(self, words: list[str]) -> None:
        rows, columns = self._matrix_shape()
        for word in words:
            if self._cells == rows * columns or not _NUMBER.fullmatch(word):
                raise self.error(f"{quote(word)} is no cell of a matrix of {rows} by {columns} numbers. Mend it")
            if re.search("[1-9]", re.split("[eEdD]", word)[0]):
                row, column = divmod(self._cells, columns)
                self._add(row, column + (self._vertices or 0) - columns, word)
            self._cells += 1

    def _check_matrix(self) -> None:
        rows, columns = self._matrix_shape()
        if self._section == "*matrix" and not self._is_past_network and self._cells < rows * columns:
            raise self.error(f"the matrix ends after {self._cells:,} of its {rows * columns:,} cells. Is it cut off?")

    def _add(self, tail: int, head: int, value: str | None) -> None:
        """Add an edge of the current section. One without a value has the value 1, as in Pajek."""
        is_directed = self._section.startswith("*arcs") or (self._section == "*matrix" and not self._first_mode)
        self.add_edge(tail, head, is_directed, value or "1")
        self._has_values |= value is not None
