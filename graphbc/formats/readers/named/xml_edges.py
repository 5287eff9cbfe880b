"""What GraphML and GEXF share: streaming XML through expat, within limits, and without entities."""

import re
from collections.abc import Callable
from typing import Any, NoReturn
from xml.parsers import expat

from graphbc.errors import GraphbcError, option, printable, quote
from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.named.named_edges import MAX_DEPTH, MAX_TOKEN_BYTES, NamedEdges
from graphbc.formats.text.opening import TextInput
from graphbc.runtime.job import Job
from graphbc.runtime.units import format_size

Attributes = dict[str, str]

_ROOT = re.compile(rb"<(?:[\w.-]+:)?(graphml|gexf)[\s>/]")


def root_format(text: TextInput) -> str:
    """Return "graphml" or "gexf", by the root element of an XML file."""
    if found := _ROOT.search(text.head):
        return found[1].decode()
    raise GraphbcError(f"{text.name} is XML, but neither GraphML nor GEXF. Save its edges as one of those, or as CSV")


class XmlEdges(NamedEdges):
    """Calls a subclass's method `_on_TAG` at the start of each such element. Text is seen only through `read_text`."""

    def __init__(self, text: TextInput, options: ReadOptions, format_name: str) -> None:
        super().__init__(text, options, format_name)
        self._parser = parser = expat.ParserCreate("UTF-8" if "encoding" in text.decisions else None)
        parser.buffer_text, parser.StartElementHandler = True, self._start_root
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        self._closed: list[str] = []  # the tags that closed in this block. Counting them gives the depth
        parser.EndElementHandler = self._closed.append
        self._opened = self._bytes_fed = self.depth = 0
        self.path = [""] * (MAX_DEPTH + 1)  # by depth, the tags of the open elements
        self._handlers: dict[str, Callable[[Attributes], None]] = {}
        self.edge_attributes: dict[str, str] = {}  # their names, by the keys that the file declares for them
        self.defaults: dict[str, str] = {}  # by key
        self.weight_keys: set[str] = set()  # NetworkX declares one for each type of number
        self.default_weight: str | None = None
        # Most elements of a file are values that nobody asked for, so those are only counted.
        self.value_tag, self.wanted_keys = "", set[str]()
        self._text_parts: list[str] = []
        self._take_text: Callable[[str], None] = self._text_parts.append

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber + self.lines_read

    def tag(self, name: str) -> str:
        """Return the tag `name` with the prefix that the file gives the format's namespace."""
        return self._prefix + name

    def _refuse_entity(self, name: str, *_: Any) -> NoReturn:
        raise self.error(f"it declares or uses the entity {quote(name)}, which could load other files. Remove it")

    def _refuse_depth(self) -> NoReturn:
        raise self.error(f"its elements lie more than the limit of {MAX_DEPTH} deep inside each other")

    def _start_root(self, tag: str, attributes: Attributes) -> None:
        expected = self.decisions["format"]
        if tag.rpartition(":")[2] != expected.lower():
            raise self.error(f"it starts with {quote(tag)}, so it is no {expected}. Give another {option('format')}")
        self._prefix = tag.removesuffix(expected.lower())
        self._handlers = {self.tag(name[4:]): getattr(self, name) for name in dir(self) if name.startswith("_on_")}
        self._parser.StartElementHandler = self._start
        self._start(tag, attributes)

    def _start(self, tag: str, attributes: Attributes) -> None:
        self._opened += 1
        if tag == self.value_tag and attributes.get("key") not in self.wanted_keys:
            return
        self.depth = depth = self._opened - len(self._closed)
        if depth > MAX_DEPTH:
            self._refuse_depth()
        self.path[depth] = tag
        if tag in self._handlers:
            try:
                self._handlers[tag](attributes)
            except KeyError as missing:
                raise self.error(f"a {quote(tag)} element lacks its {missing}. Mend it") from None
        else:
            self.on_other(tag)

    def on_other(self, tag: str) -> None:
        """For an element that has no method of its own."""

    def use_as_weight(self, name: str | None) -> None:
        self.weight_keys = {key for key, attribute in self.edge_attributes.items() if attribute == name}
        self.default_weight = next((text for key, text in self.defaults.items() if key in self.weight_keys), None)

    def read_text(self, take: Callable[[str], None]) -> None:
        """Pass the text of the element that has just started to `take`."""
        self._take_text, parser = take, self._parser
        parser.CharacterDataHandler, parser.EndElementHandler = self._text_parts.append, self._end_text

    def _end_text(self, tag: str) -> None:
        self._parser.CharacterDataHandler, self._parser.EndElementHandler = None, self._closed.append
        self._closed.append(tag)
        self._take_text("".join(self._text_parts))
        self._text_parts.clear()

    def feed(self, job: Job, block: bytes) -> int:
        is_last = not block
        if not self._bytes_fed:  # XML allows nothing before its declaration, and editors put it there
            self.lines_read += block[: len(block) - len(block.lstrip())].count(b"\n")
            block = block.lstrip()
        try:
            self._parser.Parse(block, is_last)
        except expat.ExpatError as error:
            remedy = "Is it cut off?" if is_last else "Mend it, or save it again"
            cause = f"it is not valid XML ({expat.ErrorString(error.code)}). {remedy}"
            raise self.error(cause, error.lineno + self.lines_read) from None
        except (ValueError, LookupError) as error:
            raise GraphbcError(
                f"{self.origin} is in an encoding that cannot be read ({printable(str(error))}). Save it as UTF-8"
            ) from None
        self._bytes_fed += len(block)
        held = self._bytes_fed - self._parser.CurrentByteIndex
        if self._parser.CharacterDataHandler:
            held = max(held, sum(map(len, self._text_parts)))
        if held > MAX_TOKEN_BYTES:
            raise self.error(f"a tag, a comment or a value is longer than the limit of {format_size(MAX_TOKEN_BYTES)}")
        self._opened -= len(self._closed)
        self._closed.clear()
        if self._opened > MAX_DEPTH:
            self._refuse_depth()
        return int(not is_last and bool(self.is_directed))  # the last edge's weight may be yet to come
