"""The base of the readers that go through a file edge by edge: GraphML, GEXF, GML and Pajek."""

import html
import itertools
import math
import re
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from graphbc.errors import GraphbcError, option, quote
from graphbc.formats.edges import Direction, EdgeChunk, EdgeStream, ReadOptions, check_vertex_count
from graphbc.formats.sniff.columns import is_weight_name, weight_attribute
from graphbc.formats.text import label_spelling
from graphbc.formats.text.label_numbering import MAX_LABEL_BYTES
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.parallel_parsing import MAX_BYTES_WITHOUT_EDGES
from graphbc.formats.weights import zeros_refusal
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array
from graphbc.runtime.job import Job
from graphbc.runtime.units import counted, format_size

MAX_DEPTH = 100  # how deeply elements or lists may nest
MAX_TOKEN_BYTES = 16 << 20

_ENTITY = re.compile(r"&#?\w{1,30};")
_BYTES_PER_VERTEX = 300  # for its id and its label as Python strings, and for sorting them


class Numbering(dict[str, int]):
    """Gives each new id the next number."""

    def __missing__(self, name: str) -> int:
        self[name] = number = len(self)
        return number


class NamedEdges(EdgeStream):
    """A reader appends each edge to the four lists below, which are emptied after every block."""

    def __init__(self, text: TextInput, options: ReadOptions, format_name: str) -> None:
        super().__init__(text.name)
        options.refuse(f"{text.name}, whose format is {format_name}", "columns", "header")
        self.text, self.options = text, options
        self.weighted, self.weight_rule, self.needs_decoding = bool(options.weighted), options.weight_rule, True
        self.decisions = {"format": format_name, **text.decisions}
        self._keeps_weights = self.has_weights  # a plain attribute, because it is read for every edge
        self.number = Numbering()
        self.labels: dict[int, str] = {}  # by number, for the vertices that have a label beside their id
        self.ends: list[int] = []  # tails and heads in turn
        self.is_directed: list[bool] = []
        self.weights: list[str | None] = []  # this list and the next are filled only if `has_weights`
        self.lines: list[int] = []
        self.declared: set[int] | None = set()  # the vertices that the file lists, unless it need list none
        self.lines_read = self.graphs = self.edges_taken = 0
        self._has_directed, self._zeros, self._first_zero = False, 0, ""

    @abstractmethod
    def feed(self, job: Job, block: bytes) -> int:
        """Read the next block, which is empty at the end. Returns how many edges at the lists' end are still open."""

    @property
    def line(self) -> int:
        """The number of the line that is being read."""
        return self.lines_read

    def error(self, cause: str, line: int = 0) -> GraphbcError:
        return GraphbcError(f"{self.origin}, line {line or self.line}: {cause}")

    def count_graph(self) -> None:
        self.graphs += 1
        if self.graphs > 1:
            raise self.error("a second graph starts here. Save each in a file of its own")

    def choose_weight(self, attributes: list[str]) -> str | None:
        """Return which of the edges' `attributes` holds their weights, or None if each edge is to count 1."""
        name = weight_attribute(self.origin, attributes, self.options)
        self.decisions["weights"] = "1 for each edge" if name is None else f"the attribute {quote(name)}"
        return name

    def offer_weights(self, attributes: list[str]) -> None:
        """Those of the edges' `attributes` that hold numbers."""
        if likeliest := sorted(attributes, key=lambda name: not is_weight_name(name)):
            self.leave_unused(f"the edges' {', '.join(map(quote, likeliest[:6]))}", option("weight", likeliest[0]))

    def offer_labels(self, job: Job, attribute: str, names: dict[int, str]) -> None:
        """Point to the vertices' `names`, unless their ids are the same."""
        ids = list(self.number)
        for number, name in names.items():
            if name.strip() not in ("", ids[number]):
                job.note(
                    f"{self.origin}: vertices go by their ids, such as {quote(ids[number])}. For names such as "
                    f"{quote(name)}, give {option('label', attribute)}"
                )
                return

    def declare(self, name: str) -> int:
        if self.declared is not None:
            self.declared.add(self.number[name])
        return self.number[name]

    def add_edge(self, tail: int, head: int, is_directed: bool, weight: str | None, line: int = 0) -> None:
        self.ends += tail, head
        self.is_directed.append(is_directed)
        if self._keeps_weights:
            self.weights.append(weight)
            self.lines.append(line or self.line)

    def chunks(self, job: Job) -> Iterator[EdgeChunk]:
        idle_bytes = edges = 0
        for block in itertools.chain(self.text.blocks(0), [b""]):
            known = len(self.number)
            still_open = self.feed(job, block)
            chunk = self._take(len(self.is_directed) - still_open)
            check_vertex_count(self.origin, len(self.number))
            new = itertools.islice(reversed(self.number), len(self.number) - known)
            self.memory_bytes += sum(_BYTES_PER_VERTEX + 2 * len(name) for name in new)
            edges += len(chunk.ends)
            idle_bytes = 0 if len(chunk.ends) or len(self.number) > known else idle_bytes + len(block)
            if idle_bytes > MAX_BYTES_WITHOUT_EDGES:
                raise GraphbcError(f"{self.origin} goes on for {format_size(idle_bytes)} with no vertices or edges")
            job.report("read", *self.text.progress(edges, None))
            yield chunk
        if self._zeros:
            raise GraphbcError(f"{self._first_zero} {zeros_refusal(self._zeros)}")
        if self.declared and len(self.declared) < len(self.number):
            stray = [name for name, number in self.number.items() if number not in self.declared]
            job.note(
                f"{self.origin} has edges to {counted(len(stray), 'vertex', 'vertices')} that it does not declare, "
                f"such as {quote(stray[0])}. Each became a vertex: is an id misspelt?"
            )
        if self.direction is Direction.UNSTATED:
            self.direction = Direction.DIRECTED_UNLESS_SYMMETRIC if self._has_directed else Direction.UNDIRECTED
            self.lists_both_ways = not self._has_directed and self.options.directed is not False

    def _take(self, count: int) -> EdgeChunk:
        """Remove the first `count` edges as a chunk. An undirected one becomes two arcs, as others may be directed."""
        ends = np.array(self.ends[: 2 * count], np.uint32).reshape(-1, 2)
        is_directed = np.array(self.is_directed[:count], np.bool_)
        chunk = EdgeChunk(ends, self._read_weights(ends) if self.has_weights else NO_WEIGHTS, interned=True)
        del self.ends[: 2 * count], self.is_directed[:count], self.weights[:count], self.lines[:count]
        self._has_directed |= bool(is_directed.any())
        self.edges_taken, both_ways = self.edges_taken + count, ~is_directed & (self.options.directed is not False)
        if self.observer:
            self.observer(both_ways, None)
        return chunk.with_reverses(both_ways)

    def _read_weights(self, ends: Array) -> Array:
        missing = 1.0 if self.weight_rule.repeats else math.nan
        values = np.array([missing if text is None else _number(text) for text in self.weights[: len(ends)]])
        weights, wrong, zeros = self.weight_rule.check(values, as_lengths=self.weighted)
        is_loop, remedy = ends[:, 0] == ends[:, 1], "Mend it, or read the file without weights"
        for edge in wrong[~is_loop[wrong]]:
            if (text := self.weights[edge]) is None:
                raise GraphbcError(f"{self._place(ends, edge)} has no weight. {remedy}")
            raise GraphbcError(
                f"{self._place(ends, edge)} has the weight {quote(text)}, "
                f"{self.weight_rule.refusal(values[edge], remedy)}"
            )
        if len(zeros := zeros[~is_loop[zeros]]):
            self._zeros, self._first_zero = self._zeros + len(zeros), self._first_zero or self._place(ends, zeros[0])
        return weights

    def _place(self, ends: Array, edge: int) -> str:
        ids = list(self.number)
        tail, head = (quote(self.labels.get(end, ids[end])) for end in ends[edge].tolist())
        return f"{self.origin}, line {self.lines[edge]}: the edge from {tail} to {head}"

    def decode_labels(self, job: Job, numbers: Array) -> Array:
        """Return the vertices' labels, or their ids if two vertices have the same label."""
        names = [self.labels.get(number, name) for name, number in self.number.items()]
        labels = label_spelling.parse_labels(names)
        if self.options.label is not None:
            self._check_chosen_labels(job, labels)
        if len(set(labels.tolist())) < len(labels):
            if self.labels:
                job.note(f"{self.origin} gives several vertices the same label, so they go by their ids")
                self.decisions["labels"], names = "the vertices' ids", list(self.number)
            labels = label_spelling.parse_labels(names)
            if len(set(labels.tolist())) < len(labels):  # such as 7 and 7.0, which the file holds apart
                labels = label_spelling.as_text(names)
        for name in names:
            if "\0" in name or (4 * len(name) > MAX_LABEL_BYTES and len(name.encode()) > MAX_LABEL_BYTES):
                raise GraphbcError(
                    f"{self.origin}: the label {quote(name)} has a zero byte, "
                    f"or passes the limit of {MAX_LABEL_BYTES:,} bytes"
                )
        return labels

    def _check_chosen_labels(self, job: Job, labels: Array) -> None:
        attribute, ids = quote(self.options.label), list(self.number)
        if ids and not self.labels:
            raise GraphbcError(
                f"{self.origin}: no vertex has the attribute {attribute}. Give another {option('label')}"
            )
        first_with: dict[object, int] = {}
        for number, label in enumerate(labels.tolist()):
            if (first := first_with.setdefault(label, number)) != number:
                raise GraphbcError(
                    f"{self.origin}: the vertices {quote(ids[first])} and {quote(ids[number])} are both called "
                    f"{quote(label)}. Rename one, or leave out {option('label')}"
                )
        if lacking := len(ids) - len(self.labels):
            job.note(f"{self.origin}: {counted(lacking, 'vertex', 'vertices')} without {attribute} kept the id")
        self.decisions["labels"] = f"the attribute {attribute}"


def decode_entities(text: str) -> str:
    """A number is a Unicode code point, whereas HTML would read 128 to 159 as Windows-1252."""

    def character(entity: re.Match[str]) -> str:
        number = entity[0][2:-1]
        is_code = number.isdecimal() and entity[0][1] == "#" and int(number) < 0xD800
        return chr(int(number)) if is_code else html.unescape(entity[0])

    return _ENTITY.sub(character, text)


def _number(text: str) -> float:
    try:
        return float(text.replace("d", "e").replace("D", "e")) if "_" not in text else math.nan
    except ValueError:
        return math.nan
