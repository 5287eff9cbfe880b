"""The loop that all text readers share: threads parse blocks, and the results are taken in order."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Generic

from graphbc.errors import GraphbcError
from graphbc.formats.edges import MOST_VERTICES, EdgeChunk, EdgeStream, ReadOptions
from graphbc.formats.lines import LineError, Lines, Parsed, line_start, parse_block, refuse_long_line
from graphbc.formats.text_input import BLOCK_BYTES, TextInput
from graphbc.kernels.fields import Dialect
from graphbc.runtime.job import Job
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

    def chunks(self, job: Job) -> Iterator[EdgeChunk]:
        self.lines_read, silence = self.body_line, 0
        blocks = self.text.blocks(line_start(self.text.head, self.body_line))
        ahead = max(min(2 * job.threads, job.memory // (4 * _BYTES_PER_BLOCK)), 1)
        try:
            for parsed, lines, size in job.stream(self._parse_block, blocks, ahead):
                chunk = self.absorb(job, parsed)
                self.lines_read += lines
                self.edges_read += len(chunk.ends)
                silence = 0 if len(chunk.ends) else silence + size
                if silence > _LONGEST_SILENCE:
                    raise GraphbcError(
                        f"{self.origin} has no edges in the {format_size(silence)} up to line {self.lines_read}"
                    )
                job.report("read", *self._progress())
                yield chunk
        except LineError as error:
            raise error.placed(self.origin, self.lines_read) from None
        self.finish(job)

    def _progress(self) -> tuple[int, int | None, str]:
        if self.text.size:
            return self.text.position, self.text.size, "bytes"
        return self.edges_read, self.promised_edges, "edges"

    def _parse_block(self, block: bytes) -> tuple[Parsed, int, int]:
        refuse_long_line(block, self.text.longest_line)
        return *parse_block(block, self.dialect, self.parse), len(block)
