"""GML: lists of keys and values in brackets, as in `graph [ node [ id 0 label "a" ] edge [ source 0 target 1 ] ]`."""

import re

from graphbc.errors import quote
from graphbc.formats.edges import Direction, ReadOptions
from graphbc.formats.readers.named.named_edges import MAX_DEPTH, MAX_TOKEN_BYTES, NamedEdges, decode_entities
from graphbc.formats.text.lines import decode
from graphbc.formats.text.opening import TextInput
from graphbc.runtime.job import Job
from graphbc.runtime.units import format_size

_TOKEN = re.compile(rb'"[^"]*+"?|#[^\r\n]*+|\r\n|[\[\]\r\n]|[^\s\[\]"]++')
_LINE_ENDS = (b"\n", b"\r\n", b"\r")
_WHOLE = re.compile(r"[+-]?\d{1,30}")
_ENDS = (b"source", b"target", b"id", b"key")


class GmlReader(NamedEdges):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "GML")
        self.direction, self.symmetric = Direction.UNDIRECTED, True
        self._unread, self.lines_read = b"", 1
        self._open: list[bytes] = []  # the keys of the lists that we are in
        self._key: bytes | None = None  # a key whose value has not been read yet
        self._item: dict[bytes, bytes] = {}  # the keys and values of the node or edge that is being read
        self._weight_key = b""  # chosen at the first edge that has one
        self._label_keys = (b"label", b"name") if options.label is None else (options.label.encode(),)
        self._edge_keys: dict[bytes, None] = {}  # that have come so far

    def feed(self, job: Job, block: bytes) -> int:
        text = self._unread + block
        tokens = _TOKEN.findall(text)
        self._unread = tokens.pop() if block and tokens and text.endswith(tokens[-1]) else b""  # it may be cut short
        if len(self._unread) > MAX_TOKEN_BYTES:
            raise self.error(f"a word or a string is longer than the limit of {format_size(MAX_TOKEN_BYTES)}")
        for token in tokens:
            if token in _LINE_ENDS:
                self.lines_read += 1
            elif not token.startswith(b"#"):
                self._read(token)
        if not block and (self._open or self._key or not self.graphs):
            raise self.error("it ends before its graph does. Is it cut off?")
        if not block and self.has_weights and self._edge_keys and not self._weight_key:
            self.choose_weight(self._attributes())  # which raises if --weight has named one
        return 0

    def _read(self, token: bytes) -> None:
        key, self._key = self._key, None
        if key is None and token == b"]" and self._open:
            self._close(self._open.pop())
        elif token == b"]" or (key is None and not (token[:1].isalpha() or token.startswith(b"_"))):
            raise self.error(f"it has {quote(decode(token))} where GML has a {'value' if key else 'key'}. Mend it")
        elif key is None:
            self._key = token
        elif token == b"[":
            self._start(key)
        else:
            self.lines_read += token.count(b"\n")
            if len(self._open) == 2:
                self._item[key] = token
            elif self._open == [b"graph"] and key == b"directed" and token != b"0":
                self.direction, self.symmetric = Direction.DIRECTED_UNLESS_SYMMETRIC, False

    def _start(self, key: bytes) -> None:
        self._open.append(key.lower())
        if self._open == [b"graph"]:
            self.count_graph()
        if len(self._open) > MAX_DEPTH:
            raise self.error(f"its lists lie more than the limit of {MAX_DEPTH} deep inside each other")
        if len(self._open) == 2:
            self._item, self._item_line = {}, self.lines_read

    def _close(self, key: bytes) -> None:
        if self._open != [b"graph"]:
            return
        if key == b"node":
            number = self.declare(self._id(b"id"))
            if label := next((name for name in self._label_keys if name in self._item), None):
                self.labels[number], self.decisions["labels"] = (
                    self._value(label),
                    f"the attribute {quote(decode(label))}",
                )
        elif key == b"edge":
            tail, head = self.number[self._id(b"source")], self.number[self._id(b"target")]
            if not (self._weight_key or self._item.keys() <= self._edge_keys.keys()):
                self._look_for_weight()
            weight = self._value(self._weight_key) if self._weight_key in self._item else None
            self.add_edge(tail, head, True, weight, self._item_line)  # the graph may yet say that it is directed

    def _attributes(self) -> list[str]:
        return [decode(key) for key in self._edge_keys if key not in _ENDS]

    def _look_for_weight(self) -> None:
        """With --repeats an edge may lack its weight, and so a later one may be the first to have it."""
        self._edge_keys |= dict.fromkeys(self._item)
        names, wanted = self._attributes(), self.options.weight
        if not self.has_weights:
            self.offer_weights([name for name in names if not self._item.get(name.encode(), b"").startswith(b'"')])
        elif not (self.weight_rule.repeats and wanted and wanted.casefold() not in map(str.casefold, names)):
            self._weight_key = (self.choose_weight(names) or "").encode()

    def _value(self, key: bytes) -> str:
        if key not in self._item:
            raise self.error(f"a node or an edge lacks its {key.decode()}. Mend it", self._item_line)
        value = decode(self._item[key])
        return decode_entities(value[1:-1]) if value.startswith('"') else value

    def _id(self, key: bytes) -> str:
        """01 and +1 are the number 1."""
        name = self._value(key)
        return name if self._item[key].startswith(b'"') or not _WHOLE.fullmatch(name) else str(int(name))
