"""The base class of the text readers: threads parse blocks of lines, and the results are consumed in file order."""

import re
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Generic

from graphbc.errors import GraphbcError, quote
from graphbc.formats.edges import MAX_VERTICES, EdgeChunk, EdgeStream, ReadOptions
from graphbc.formats.text.lines import LineError, Lines, Parsed, check_line_lengths, line_start, parse_block
from graphbc.formats.text.number_style import PLAIN
from graphbc.formats.text.opening import BLOCK_BYTES, TextInput
from graphbc.formats.text.quoted_lines import whole_records
from graphbc.formats.weights import zeros_refusal
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array
from graphbc.kernels.parse.fields import Dialect
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team
from graphbc.runtime.units import counted, format_size

MAX_BYTES_WITHOUT_EDGES = 256 << 20
_BYTES_PER_BLOCK = 32 * BLOCK_BYTES  # the worst-case memory of a block and its fields during parsing


class TextReader(EdgeStream, Generic[Parsed]):
    """A stream of edges from a text file. Each format sets `dialect`, and implements `parse` and `to_chunk`."""

    dialect: Dialect
    is_splittable = False  # whether ranks can read parts of the file on their own

    def __init__(self, text: TextInput, options: ReadOptions, format_name: str) -> None:
        super().__init__(text.name)
        self.text, self.is_sure_to_end = text, bool(text.size)
        self.options = options
        self.weighted = bool(options.weighted)
        self.weight_rule = options.weight_rule
        self.number_style = PLAIN
        self.rewrite: Callable[[bytes], bytes] = bytes  # applied to a block before splitting, line for line
        self.decisions = {
            **text.decisions,
            "format": ", ".join(filter(None, [text.decisions.get("format"), format_name])),
        }
        self.may_be_empty = False
        self.first_data_line = 0  # counted from 0; `parse` does not see the lines before it
        self.lines_read = self.edges_read = 0
        self.tally: Counter[str] = Counter()  # the sum of all blocks' tallies, for `finish`
        self._problems: dict[str, tuple[int, str]] = {}  # by kind: a line number and a message

    @abstractmethod
    def parse(self, lines: Lines) -> Parsed:
        """Parse one block. It may run on any thread, so it must not depend on other blocks."""

    @abstractmethod
    def to_chunk(self, job: Job, parsed: Parsed) -> EdgeChunk:
        """Turn a parsed block into edges. It is called in file order, with `lines_read` lines before the block."""

    def read_weights(
        self, lines: Lines, field_ids: Array, are_loops: Callable[[Array], Array], values: Array | None = None
    ) -> Array:
        """Check the weights in these fields, or their `values` if the caller has read them, and return them.

        `are_loops` tells which of some indices into `field_ids` belong to loops, whose weights may be anything.
        """
        if not self.has_weights:
            return NO_WEIGHTS
        values = lines.numbers(field_ids, self.number_style) if values is None else values
        weights, wrong, zeros = self.weight_rule.check(values, as_lengths=self.weighted)
        for place in wrong[~are_loops(wrong)]:
            field, remedy = lines.field(field_ids[place]), "Mend the line, or read the file without weights"
            if re.fullmatch(r"\d[\d.,\s]*[,\s][\d.]+", field):
                remedy = "Write all weights with one decimal mark, and do not group thousands"
            cause = f"has the weight {quote(field)}, {self.weight_rule.refusal(values[place], remedy)}"
            raise lines.error(lines.line_of_field(field_ids[place]), cause)
        if len(zeros := zeros[~are_loops(zeros)]):  # all are counted before the first is refused
            lines.flag("zero", lines.line_of_field(field_ids[zeros[0]]), "")
            lines.tally["zeros"] += len(zeros)
        return weights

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
    def has_failed(self) -> bool:
        return "fault" in self._problems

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
        blocks = whole_records(blocks) if self.dialect.delimited else blocks
        try:
            for parsed, lines in job.stream(self._parse_block, blocks, ahead):
                chunk, size = self.to_chunk(job, parsed), len(lines.block)
                for kind, doubt in lines.doubts.items():
                    self.record_problem(kind, doubt)
                self.tally += lines.tally
                self.lines_read += len(lines)
                self.edges_read += len(chunk.ends)
                bytes_without_edges = 0 if len(chunk.ends) else bytes_without_edges + size
                if bytes_without_edges > MAX_BYTES_WITHOUT_EDGES and not self.may_be_empty:
                    raise GraphbcError(f"{self.origin} goes on for {format_size(bytes_without_edges)} with no edges")
                job.report("read", *self.text.progress(self.edges_read, self.promised_edges))
                yield chunk
        except LineError as error:
            self.record_problem("fault", error)

    def record_problem(self, kind: str, about: LineError) -> None:
        """Keep a problem in the current block, if it is the first of its kind. Only "fault" and "zero" are fatal."""
        self._problems.setdefault(kind, (self.lines_read + about.line, about.message))

    def merge_parts(self, job: Job, team: Team) -> None:
        """Add up the ranks' counts, raise for the first bad line, and note any other problems. Collective."""
        parts = team.allgather((self.lines_read, self.edges_read, self._problems, self.tally))
        self.lines_read, self.edges_read, self.tally = 0, 0, Counter()
        problems: dict[str, str] = {}
        for lines, edges, part_problems, tally in parts:
            for kind, (line, message) in part_problems.items():
                problems.setdefault(kind, f"{self.origin}, line {self.lines_read + line + 1}: {message}")
            self.lines_read += lines
            self.edges_read += edges
            self.tally += tally
        with team.propagate_errors():
            if "fault" in problems:
                raise GraphbcError(problems["fault"])
            if "zero" in problems:
                raise GraphbcError(problems["zero"] + zeros_refusal(self.tally["zeros"]))
            for problem in (*self.text.notes, *problems.values()):
                job.note(problem)
            self.finish(job)

    def _parse_block(self, block: bytes) -> tuple[Parsed, Lines]:
        check_line_lengths(block, self.text.max_line_bytes)
        return parse_block(self.rewrite(block), self.dialect, self.parse)
