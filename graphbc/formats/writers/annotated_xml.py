"""Copying a GraphML or GEXF file, with scores added to its nodes and edges as attributes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from xml.parsers import expat
from xml.sax.saxutils import quoteattr

from graphbc.formats.text.opening import TextInput
from graphbc.kernels.common.arrays import Array

Scores = Mapping[str, Mapping[str, Array]]  # for "node" and "edge", columns with a row for each such element


def annotated(text: TextInput, is_gexf: bool, scores: Scores) -> Iterator[bytes]:
    """The file must have been read as a graph before, which has refused any entities."""
    copier = (_Gexf if is_gexf else _GraphMl)(scores)
    parser = expat.ParserCreate("UTF-8" if "encoding" in text.decisions else None)
    parser.StartElementHandler, parser.EndElementHandler = copier.start, copier.end
    parser.DefaultHandler, parser.XmlDeclHandler = copier.write, lambda *_: None
    yield b'<?xml version="1.0" encoding="UTF-8"?>'
    for number, block in enumerate(text.blocks(0)):
        parser.Parse(block if number else block.lstrip())
        yield copier.take()
    parser.Parse(b"", True)
    yield copier.take()


class _Copier(ABC):
    """An attribute that has a score's name, as from an earlier export, gives way to the score."""

    def __init__(self, scores: Scores) -> None:
        self.scores, self.prefix, self.replaced = scores, "", set[tuple[str, str]]()
        self._parts: list[str] = []
        self._counts = {"node": 0, "edge": 0}
        self._open: list[tuple[str, list[tuple[str, float]]]] = []  # the elements, and the scores not yet written
        self._hidden_from = 0  # the depth of the element that is being left out, if any
        self._is_unclosed = False  # whether the last start tag still lacks its end, as it may prove empty

    def take(self) -> bytes:
        text, self._parts = "".join(self._parts), []
        return text.encode()

    def write(self, text: str) -> None:
        if text and not self._hidden_from:
            self._parts.append(">" * self._is_unclosed + text)
            self._is_unclosed = False

    def tag(self, name: str, attributes: Mapping[str, object]) -> str:
        return f"<{name}{''.join(f' {key}={quoteattr(str(value))}' for key, value in attributes.items())}"

    def element(self, name: str, content: str, **attributes: object) -> str:
        return f"{self.tag(self.prefix + name, attributes)}>{content}</{self.prefix}{name}>"

    def key(self, kind: str, name: str) -> str:
        return f"graphbc_{kind}_{name}"

    def types(self, kind: str) -> Iterable[tuple[str, str]]:
        return ((name, "double" if column.dtype.kind == "f" else "long") for name, column in self.scores[kind].items())

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._open:
            self.prefix = tag[: tag.rfind(":") + 1]
        name = tag.removeprefix(self.prefix)
        self.before(name)
        is_replaced = self.is_replaced(name, attributes, self._open[-1][0] if self._open else "")
        self._open.append((name, self._next_scores(name) if name in self._counts else []))
        self._hidden_from = self._hidden_from or len(self._open) * is_replaced
        self.write(self.tag(tag, attributes))
        self._is_unclosed |= not self._hidden_from

    def _next_scores(self, kind: str) -> list[tuple[str, float]]:
        row, self._counts[kind] = self._counts[kind], self._counts[kind] + 1
        cells = ((self.key(kind, name), column[row].item()) for name, column in self.scores[kind].items())
        return [(key, value) for key, value in cells if value == value]

    def end(self, tag: str) -> None:
        self.before_end(self._open[-1][0])
        if self._is_unclosed and not self._hidden_from:
            self._is_unclosed = False
            self.write("/>")
        else:
            self.write(f"</{tag}>")
        self._hidden_from *= self._hidden_from != len(self._open)
        self._open.pop()

    def owed(self, depth: int) -> list[tuple[str, float]]:
        """Hand over the scores of the open element at this `depth`, which counts back from -1."""
        waiting = self._open[depth][1] if len(self._open) >= -depth else []
        scores, waiting[:] = waiting.copy(), []
        return scores

    @abstractmethod
    def before(self, name: str) -> None:
        """Write what belongs before the start of such an element."""

    @abstractmethod
    def before_end(self, name: str) -> None: ...

    @abstractmethod
    def is_replaced(self, name: str, attributes: dict[str, str], parent: str) -> bool:
        """This sees the start of every element."""


class _GraphMl(_Copier):
    _has_crs = _has_numbers = False

    def before(self, name: str) -> None:
        if name == "graph" and len(self._open) == 1:
            # OSMnx declares every attribute as text, and cannot read a file with any other type.
            is_osmnx = self._has_crs and not self._has_numbers
            for kind in self.scores:
                for score, number in self.types(kind):
                    about = {"id": self.key(kind, score), "for": kind, "attr.name": score}
                    about["attr.type"] = "string" if is_osmnx else number
                    self.write(f"{self.tag(self.prefix + 'key', about)}/>\n")
        elif name == "graph":
            self.before_end(name)

    def before_end(self, name: str) -> None:
        self.write("".join(self.element("data", str(value), key=key) for key, value in self.owed(-1)))

    def is_replaced(self, name: str, attributes: dict[str, str], parent: str) -> bool:
        if name == "key":
            self._has_crs |= attributes.get("attr.name") == "crs"
            self._has_numbers |= attributes.get("attr.type", "string") != "string"
        if name == "key" and attributes.get("attr.name") in self.scores.get(attributes.get("for", ""), ()):
            self.replaced.add((attributes["for"], attributes["id"]))
            return True
        return name == "data" and (parent, attributes.get("key")) in self.replaced


class _Gexf(_Copier):
    _class = ""

    def before(self, name: str) -> None:
        if name == "nodes" and len(self._open) == 2:
            for kind in filter(self.scores.get, self.scores):
                declared = (
                    self.element("attribute", "", id=self.key(kind, score), title=score, type=number)
                    for score, number in self.types(kind)
                )
                self.write(self.element("attributes", "".join(declared), **{"class": kind, "mode": "static"}) + "\n")

    def before_end(self, name: str) -> None:
        """Readers look only at an element's first list of values, so the scores join that if there is one."""
        scores = self.owed(-2 if name == "attvalues" else -1)
        values = "".join(self.element("attvalue", "", **{"for": key, "value": value}) for key, value in scores)
        self.write(values if name == "attvalues" or not values else self.element("attvalues", values))

    def is_replaced(self, name: str, attributes: dict[str, str], parent: str) -> bool:
        self._class = attributes.get("class", "") if name == "attributes" else self._class
        if name == "attribute" and attributes.get("title") in self.scores.get(self._class, ()):
            self.replaced.add((self._class, attributes["id"]))
            return True
        return name == "attvalue" and (self._open[-2][0], attributes.get("for")) in self.replaced
