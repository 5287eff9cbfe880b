"""All attributes of the nodes and edges of a GraphML or GEXF file, as text and in the file's order."""

from xml.parsers import expat

from graphbc.formats.text.opening import TextInput

Item = dict[str, str]


def read_items(text: TextInput) -> dict[str, list[Item]]:
    """By "node" and "edge". The file must have been read as a graph before, which has refused any entities."""
    collector, parser = _Collector(), expat.ParserCreate("UTF-8" if "encoding" in text.decisions else None)
    parser.StartElementHandler, parser.EndElementHandler = collector.start, collector.end
    parser.buffer_text, parser.CharacterDataHandler = True, collector.text.append
    for number, block in enumerate(text.blocks(0)):
        parser.Parse(block if number else block.lstrip())
    parser.Parse(b"", True)
    return collector.items


class _Collector:
    def __init__(self) -> None:
        self.items: dict[str, list[Item]] = {"node": [], "edge": []}
        self.text: list[str] = []
        self._open: list[tuple[str, Item]] = []
        self._titles: dict[tuple[str, str], str] = {}  # by GEXF's class, or nothing in GraphML, and by key
        self._class = self._key = ""

    def start(self, tag: str, attributes: Item) -> None:
        name = tag.rpartition(":")[2]
        self.text.clear()
        if name in self.items:
            self.items[name].append(attributes)
            self._open.append((name, attributes))
        elif name == "attributes":
            self._class = attributes.get("class", "")
        elif name in ("key", "attribute"):
            key = attributes.get("id", "")
            self._titles[self._class, key] = attributes.get("attr.name", attributes.get("title", key))
        elif name == "data":
            self._key = attributes.get("key", "")
        elif self._open:
            self._read_value(name, attributes, *self._open[-1])

    def _read_value(self, name: str, attributes: Item, kind: str, item: Item) -> None:
        if name == "attvalue":
            key = attributes.get("for", attributes.get("id", ""))
            item[self._titles.get((kind, key), key)] = attributes.get("value", "")
        elif name in ("position", "Geometry") and {"x", "y"} <= attributes.keys():
            upward = (
                attributes["y"] if name == "position" else f"-{attributes['y']}".removeprefix("--")
            )  # yEd's points down
            item.setdefault("x", attributes["x"])
            item.setdefault("y", upward)

    def end(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        if name in self.items:
            self._open.pop()
        elif name == "data" and self._open and (value := "".join(self.text)).strip():
            title, item = self._titles.get(("", self._key), self._key), self._open[-1][1]
            item[f"{title}.1" if title in ("id", "source", "target") else title] = value
