"""The loop that all text readers share: threads parse blocks, and the results are taken in order."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Generic

from graphbc.errors import GraphbcError
from graphbc.formats.edges import MOST_VERTICES, EdgeChunk, EdgeStream, ReadOptions
from graphbc.formats.text.lines import LineError, Lines, Parsed, line_start, parse_block, refuse_long_line
from graphbc.formats.text.opening import BLOCK_BYTES, TextInput
from graphbc.kernels.parse.fields import Dialect
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team
from graphbc.runtime.units import counted, format_size

_LONGEST_SILENCE = 256 << 20  # bytes without an edge
_BYTES_PER_BLOCK = 32 * BLOCK_BYTES  # a block in flight, with its fields, at worst


class TextStream(EdgeStream, Generic[Parsed]):
    dialect: Dialect

    def __init__(self, text: TextInput, options: ReadOptions, format_name: str) -> None:
        super().__init__(text.name)
        self.text, self.options = text, options
        self.weighted = bool(options.weighted)
        self.decisions = {"format": format_name, **text.decisions}
        self.may_be_empty = False
        self.body_line = 0  # lines before the first that `parse` sees
        self.lines_read = self.edges_read = 0
        self.seen: set[str] = set()  # what `finish` must know of the blocks
        self._remarks: dict[str, tuple[int, str]] = {}

    @abstractmethod
    def parse(self, lines: Lines) -> Parsed:
        """Runs on any thread, and knows nothing of other blocks."""

    @abstractmethod
    def absorb(self, job: Job, parsed: Parsed) -> EdgeChunk:
        """Runs in the file's order, with `lines_read` lines before the block."""

    def finish(self, job: Job) -> None:
        """Hold the file to its size line."""
        if self.promised_edges is not None and self.edges_read != self.promised_edges:
            remedy = "Is it cut off?" if self.edges_read < self.promised_edges else "Mend that line"
            raise GraphbcError(
                f"{self.origin} has {counted(self.edges_read, 'entry', 'entries')}, "
                f"but its size line promises {self.promised_edges:,}. {remedy}"
            )

    def declare(self, vertices: int, edges: int, size_line: LineError, first_label: int = 1) -> None:
        if vertices > MOST_VERTICES:
            size_line.cause = f"declares {vertices:,} vertices, and the limit is {MOST_VERTICES:,}"
            raise size_line
        self.declared, self.promised_edges = range(first_label, first_label + vertices), edges
        self.body_line = size_line.line + 1

    @property
    def is_divisible(self) -> bool:
        """Whether ranks can read parts of the file on their own."""
        return False

    def chunks(self, job: Job) -> Iterator[EdgeChunk]:
        self.lines_read = self.body_line
        yield from self._read(job, self.text.blocks(line_start(self.text.head, self.body_line)))
        self.join_parts(job, Team())

    def part_chunks(self, job: Job, team: Team) -> Iterator[EdgeChunk]:
        """This rank's part. A bad line ends it in silence, until `join_parts` can tell its number."""
        self.lines_read = self.body_line * team.is_root
        start = line_start(self.text.head, self.body_line)
        return self._read(job, self.text.part_blocks(start, team.rank, team.size))

    def _read(self, job: Job, blocks: Iterator[bytes]) -> Iterator[EdgeChunk]:
        silence, ahead = 0, max(min(2 * job.threads, job.memory // (4 * _BYTES_PER_BLOCK)), 1)
        try:
            for parsed, lines, size in job.stream(self._parse_block, blocks, ahead):
                chunk = self.absorb(job, parsed)
                self.lines_read += lines
                self.edges_read += len(chunk.ends)
                silence = 0 if len(chunk.ends) else silence + size
                if silence > _LONGEST_SILENCE:
                    raise GraphbcError(f"{self.origin} goes on for {format_size(silence)} with no edges")
                job.report("read", *self._progress())
                yield chunk
        except LineError as error:
            self.remark("fault", error)

    def remark(self, kind: str, about: LineError) -> None:
        """Keep the first remark of each kind, on a line of the block in hand."""
        self._remarks.setdefault(kind, (self.lines_read + about.line, about.complaint))

    def join_parts(self, job: Job, team: Team) -> None:
        """Put together what the ranks have read, and refuse or note what is wrong with it. Collective."""
        parts = team.allgather((self.lines_read, self.edges_read, self._remarks, self.seen))
        self.lines_read = self.edges_read = 0
        remarks: dict[str, str] = {}
        for lines, edges, part_remarks, seen in parts:
            for kind, (line, complaint) in part_remarks.items():
                remarks.setdefault(kind, f"{self.origin}, line {self.lines_read + line + 1}: {complaint}")
            self.lines_read, self.edges_read, self.seen = (
                self.lines_read + lines,
                self.edges_read + edges,
                self.seen | seen,
            )
        with team.propagate_errors():
            if "fault" in remarks:
                raise GraphbcError(remarks["fault"])
            for remark in remarks.values():
                job.note(remark)
            self.finish(job)

    def _progress(self) -> tuple[int, int | None, str]:
        if self.text.size:
            return self.text.position, self.text.size, "bytes"
        return self.edges_read, self.promised_edges, "edges"

    def _parse_block(self, block: bytes) -> tuple[Parsed, int, int]:
        refuse_long_line(block, self.text.longest_line)
        return *parse_block(block, self.dialect, self.parse), len(block)
