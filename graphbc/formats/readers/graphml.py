"""GraphML, as NetworkX, OSMnx, igraph, Gephi and yEd write it."""

from collections.abc import Callable

from graphbc.errors import quote
from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.named_edges import MAX_DEPTH
from graphbc.formats.readers.xml_edges import Attributes, XmlEdges
from graphbc.formats.sniff.columns import weight_attribute
from graphbc.formats.text.opening import TextInput
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job


class GraphMlReader(XmlEdges):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "GraphML")
        self._edge_keys: dict[str, str] = {}  # the attribute that each key of the edges stands for
        self._defaults: dict[str, str] = {}
        self._name_keys: set[str] = set()
        self._weight_keys: set[str] = set()  # NetworkX has one for each type of number
        self._default_weight: str | None = None
        self._directed_at = [False] * (MAX_DEPTH + 1)  # by the depth of a graph, its default
        self._key, self._node = "", 0

    def handlers(self) -> dict[str, Callable[[Attributes], None]]:
        kinds = "key", "default", "graph", "node", "edge", "data", "hyperedge"
        return {kind: getattr(self, f"_on_{kind}") for kind in kinds}

    def _on_key(self, attributes: Attributes) -> None:
        self._key, owner = attributes["id"], attributes.get("for", "all")
        if owner in ("edge", "all") and "yfiles.type" not in attributes:
            self._edge_keys[self._key] = attributes.get("attr.name", self._key)
        if owner == "node" and attributes.get("attr.name") == "name":
            self._name_keys.add(self._key)

    def _on_default(self, _: Attributes) -> None:
        self.read_text(lambda text: self._defaults.update({self._key: text}))

    def _on_graph(self, attributes: Attributes) -> None:
        self.count_graph()
        self._directed_at[self.depth] = attributes.get("edgedefault") == "directed"
        if self.depth == 2 and self.has_weights:
            name = weight_attribute(self.origin, list(dict.fromkeys(self._edge_keys.values())), self.options)
            self._weight_keys = {key for key, attribute in self._edge_keys.items() if attribute == name}
            self._default_weight = next(
                (text for key, text in self._defaults.items() if key in self._weight_keys), None
            )
            self.decisions["weights"] = "1 for each edge" if name is None else f"the attribute {quote(name)}"
        self.value_tag, self.wanted_keys = self.tag("data"), self._weight_keys | self._name_keys

    def _on_node(self, attributes: Attributes) -> None:
        self._node = self.number[attributes["id"]]

    def _on_edge(self, attributes: Attributes) -> None:
        self.ends += self.number[attributes["source"]], self.number[attributes["target"]]
        stated = attributes.get("directed")
        self.is_directed.append(self._directed_at[self.depth - 1] if stated is None else stated in ("true", "1"))
        if self.has_weights:
            self.weights.append(self._default_weight)
            self.lines.append(self.line)

    def _on_data(self, attributes: Attributes) -> None:
        key = attributes.get("key")
        if key in self._weight_keys and self.path[self.depth - 1] == self.tag("edge") and self.weights:
            self.read_text(self._set_weight)
        elif key in self._name_keys and self.path[self.depth - 1] == self.tag("node"):
            self.read_text(lambda text: self.labels.update({self._node: text}))

    def _set_weight(self, text: str) -> None:
        self.weights[-1] = text

    def _on_hyperedge(self, _: Attributes) -> None:
        raise self.error(self.line, "it has a hyperedge, which may join more than two vertices. Turn each into edges")

    def decode_labels(self, job: Job, numbers: Array) -> Array:
        """igraph's ids are n0, n1 and so on, and mean nothing. Its vertices' names are an attribute."""
        if len(self.labels) == len(self.number) and all(name == f"n{number}" for name, number in self.number.items()):
            self.decisions["labels"] = "the attribute 'name'"
        else:
            self.labels.clear()
        return super().decode_labels(job, numbers)
