"""GML: lists of keys and values in brackets, as in `graph [ node [ id 0 label "a" ] edge [ source 0 target 1 ] ]`."""

import html
import re

from graphbc.errors import GraphbcError, quote
from graphbc.formats.edges import Direction, ReadOptions
from graphbc.formats.readers.named_edges import MAX_DEPTH, MAX_TOKEN_BYTES, NamedEdges
from graphbc.formats.sniff.columns import weight_attribute
from graphbc.formats.text.lines import decode
from graphbc.formats.text.opening import TextInput
from graphbc.runtime.job import Job
from graphbc.runtime.units import format_size

_TOKEN = re.compile(rb'"[^"]*+"?|#[^\r\n]*+|\r\n|[\[\]\r\n]|[^\s\[\]"]++')
_LINE_ENDS = (b"\n", b"\r\n", b"\r")
_ENTITY = re.compile(r"&#?\w{1,30};")
_ENDS = (b"source", b"target", b"id", b"key")


class GmlReader(NamedEdges):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "GML")
        self.direction, self.symmetric = Direction.UNDIRECTED, True
        self._unread, self._line, self._graphs = b"", 1, 0
        self._open: list[bytes] = []  # the keys of the lists that we are in
        self._key: bytes | None = None  # that waits for its value
        self._item: dict[bytes, bytes] = {}  # the node or edge at hand
        self._weight_key: bytes | None = None  # chosen at the first edge

    def feed(self, job: Job, block: bytes) -> int:
        text = self._unread + block
        tokens = _TOKEN.findall(text)
        self._unread = tokens.pop() if block and tokens and text.endswith(tokens[-1]) else b""  # it may go on
        if len(self._unread) > MAX_TOKEN_BYTES:
            raise self.error(
                self._line, f"a word or a string is longer than the limit of {format_size(MAX_TOKEN_BYTES)}"
            )
        for token in tokens:
            if token in _LINE_ENDS:
                self._line += 1
            elif not token.startswith(b"#"):
                self._read(token)
        if not block and (self._open or self._key or not self._graphs):
            raise self.error(self._line, "it ends before its graph does. Is it cut off?")
        return 0

    def _read(self, token: bytes) -> None:
        key, self._key = self._key, None
        if key is None and token == b"]" and self._open:
            self._close(self._open.pop())
        elif token == b"]" or (key is None and not (token[:1].isalpha() or token.startswith(b"_"))):
            raise self.error(
                self._line, f"it has {quote(decode(token))} where GML has a {'value' if key else 'key'}. Mend it"
            )
        elif key is None:
            self._key = token
        elif token == b"[":
            self._start(key)
        else:
            self._line += token.count(b"\n")
            if len(self._open) == 2:
                self._item[key] = token
            elif self._open == [b"graph"] and key == b"directed" and token != b"0":
                self.direction, self.symmetric = Direction.DIRECTED_UNLESS_SYMMETRIC, False

    def _start(self, key: bytes) -> None:
        self._open.append(key.lower())
        self._graphs += self._open == [b"graph"]
        if self._graphs > 1:
            raise self.error(self._line, "a second graph starts here. Save each in a file of its own")
        if len(self._open) > MAX_DEPTH:
            raise self.error(self._line, f"its lists lie more than the limit of {MAX_DEPTH} deep inside each other")
        if len(self._open) == 2:
            self._item, self._item_line = {}, self._line

    def _close(self, key: bytes) -> None:
        if self._open != [b"graph"]:
            return
        if key == b"node":
            number = self.number[self._value(b"id")]
            if label := next((name for name in (b"label", b"name") if name in self._item), None):
                self.labels[number], self.decisions["labels"] = self._value(label), f"the attribute '{label.decode()}'"
        elif key == b"edge":
            self.ends += self.number[self._value(b"source")], self.number[self._value(b"target")]
            self.is_directed.append(True)  # the whole graph's direction may be stated last
            if self.has_weights:
                self._add_weight()

    def _add_weight(self) -> None:
        if self._weight_key is None:
            name = weight_attribute(self.origin, [decode(key) for key in self._item if key not in _ENDS], self.options)
            self._weight_key = b"" if name is None else name.encode()
            self.decisions["weights"] = "1 for each edge" if name is None else f"the attribute {quote(name)}"
        self.weights.append(self._value(self._weight_key) if self._weight_key in self._item else None)
        self.lines.append(self._item_line)

    def _value(self, key: bytes) -> str:
        if key not in self._item:
            raise GraphbcError(
                f"{self.origin}, line {self._item_line}: a node or an edge lacks its {key.decode()}. Mend it"
            )
        value = decode(self._item[key])
        return _ENTITY.sub(_character, value[1:-1]) if value.startswith('"') else value


def _character(entity: re.Match[str]) -> str:
    """HTML gives some numbers another meaning than their code, which GML does not."""
    number = entity[0][2:-1]
    is_code = number.isdecimal() and entity[0][1] == "#" and int(number) < 0xD800
    return chr(int(number)) if is_code else html.unescape(entity[0])
