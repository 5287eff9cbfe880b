"""The base class of the text readers: threads parse blocks of lines, and the results are consumed in file order."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Generic

from graphbc.errors import GraphbcError
from graphbc.formats.edges import MAX_VERTICES, EdgeChunk, EdgeStream, ReadOptions
from graphbc.formats.text.lines import LineError, Lines, Parsed, check_line_lengths, line_start, parse_block
from graphbc.formats.text.opening import BLOCK_BYTES, TextInput
from graphbc.kernels.parse.fields import Dialect
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team
from graphbc.runtime.units import counted, format_size

_MAX_BYTES_WITHOUT_EDGES = 256 << 20
_BYTES_PER_BLOCK = 32 * BLOCK_BYTES  # the worst-case memory of a block and its fields during parsing


class TextReader(EdgeStream, Generic[Parsed]):
    """A stream of edges from a text file. Each format sets `dialect`, and implements `parse` and `to_chunk`."""

    dialect: Dialect

    def __init__(self, text: TextInput, options: ReadOptions, format_name: str) -> None:
        super().__init__(text.name)
        self.text = text
        self.options = options
        self.weighted = bool(options.weighted)
        self.decisions = {"format": format_name, **text.decisions}
        self.may_be_empty = False
        self.first_data_line = 0  # counted from 0; `parse` does not see the lines before it
        self.lines_read = self.edges_read = 0
        self.edge_types: set[str] = set()  # the values found in a column of edge types, for `finish` to check
        self._problems: dict[str, tuple[int, str]] = {}  # by kind: a line number and a message

    @abstractmethod
    def parse(self, lines: Lines) -> Parsed:
        """Parse one block. It may run on any thread, so it must not depend on other blocks."""

    @abstractmethod
    def to_chunk(self, job: Job, parsed: Parsed) -> EdgeChunk:
        """Turn a parsed block into edges. It is called in file order, with `lines_read` lines before the block."""

    def finish(self, job: Job) -> None:
        """Check, once all is read, that the file has as many entries as its size line says."""
        if self.promised_edges is not None and self.edges_read != self.promised_edges:
            remedy = "Is it cut off?" if self.edges_read < self.promised_edges else "Mend that line"
            raise GraphbcError(
                f"{self.origin} has {counted(self.edges_read, 'entry', 'entries')}, "
                f"but its size line promises {self.promised_edges:,}. {remedy}"
            )

    def declare_size(self, vertices: int, edges: int, size_line: LineError, first_label: int = 1) -> None:
        """Record the counts from the size line. `size_line` is the error to raise if they exceed the limit."""
        if vertices > MAX_VERTICES:
            size_line.cause = f"declares {vertices:,} vertices, and the limit is {MAX_VERTICES:,}"
            raise size_line
        self.declared_labels = range(first_label, first_label + vertices)
        self.promised_edges = edges
        self.first_data_line = size_line.line + 1

    @property
    def is_splittable(self) -> bool:
        """Whether ranks can read parts of the file on their own."""
        return False

    def chunks(self, job: Job) -> Iterator[EdgeChunk]:
        self.lines_read = self.first_data_line
        yield from self._read(job, self.text.blocks(line_start(self.text.head, self.first_data_line)))
        self.merge_parts(job, Team())

    def part_chunks(self, job: Job, team: Team) -> Iterator[EdgeChunk]:
        """Yield this rank's part of the edges.

        A bad line ends the part without raising, because its number in the file is only known in `merge_parts`.
        """
        self.lines_read = self.first_data_line if team.is_root else 0
        start = line_start(self.text.head, self.first_data_line)
        return self._read(job, self.text.part_blocks(start, team.rank, team.size))

    def _read(self, job: Job, blocks: Iterator[bytes]) -> Iterator[EdgeChunk]:
        bytes_without_edges = 0
        ahead = max(min(2 * job.threads, job.memory // (4 * _BYTES_PER_BLOCK)), 1)
        try:
            for parsed, lines, size in job.stream(self._parse_block, blocks, ahead):
                chunk = self.to_chunk(job, parsed)
                self.lines_read += lines
                self.edges_read += len(chunk.ends)
                bytes_without_edges = 0 if len(chunk.ends) else bytes_without_edges + size
                if bytes_without_edges > _MAX_BYTES_WITHOUT_EDGES:
                    raise GraphbcError(f"{self.origin} goes on for {format_size(bytes_without_edges)} with no edges")
                job.report("read", *self._progress())
                yield chunk
        except LineError as error:
            self.record_problem("fault", error)

    def record_problem(self, kind: str, about: LineError) -> None:
        """Keep a problem in the current block, if it is the first of its kind. Only the kind "fault" is fatal."""
        self._problems.setdefault(kind, (self.lines_read + about.line, about.message))

    def merge_parts(self, job: Job, team: Team) -> None:
        """Add up the ranks' counts, raise for the first bad line, and note any other problems. Collective."""
        parts = team.allgather((self.lines_read, self.edges_read, self._problems, self.edge_types))
        self.lines_read = self.edges_read = 0
        problems: dict[str, str] = {}
        for lines, edges, part_problems, edge_types in parts:
            for kind, (line, message) in part_problems.items():
                problems.setdefault(kind, f"{self.origin}, line {self.lines_read + line + 1}: {message}")
            self.lines_read += lines
            self.edges_read += edges
            self.edge_types = self.edge_types | edge_types
        with team.propagate_errors():
            if "fault" in problems:
                raise GraphbcError(problems["fault"])
            for problem in problems.values():
                job.note(problem)
            self.finish(job)

    def _progress(self) -> tuple[int, int | None, str]:
        if self.text.size:
            return self.text.position, self.text.size, "bytes"
        return self.edges_read, self.promised_edges, "edges"

    def _parse_block(self, block: bytes) -> tuple[Parsed, int, int]:
        check_line_lengths(block, self.text.max_line_bytes)
        parsed, lines = parse_block(block, self.dialect, self.parse)
        return parsed, lines, len(block)
