"""GraphML, as NetworkX, OSMnx, igraph, Gephi and yEd write it."""

from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.named.named_edges import MAX_DEPTH
from graphbc.formats.readers.named.xml_edges import Attributes, XmlEdges
from graphbc.formats.text.opening import TextInput
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job


class GraphMlReader(XmlEdges):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "GraphML")
        self._name_keys: set[str] = set()
        self._directed_at = [False] * (MAX_DEPTH + 1)  # whether the graph at each depth is directed by default
        self._key, self._node = "", 0

    def _on_key(self, attributes: Attributes) -> None:
        self._key, owner = attributes["id"], attributes.get("for", "all")
        if owner in ("edge", "all") and "yfiles.type" not in attributes:
            self.edge_attributes[self._key] = attributes.get("attr.name", self._key)
        if owner == "node" and attributes.get("attr.name") == "name":
            self._name_keys.add(self._key)

    def _on_default(self, _: Attributes) -> None:
        self.read_text(lambda text: self.defaults.update({self._key: text}))

    def _on_graph(self, attributes: Attributes) -> None:
        self._directed_at[self.depth] = attributes.get("edgedefault") == "directed"
        if self.depth == 2:  # a deeper one lies inside a node, and is part of the graph around it
            self.count_graph()
            if self.has_weights:
                self.use_as_weight(self.choose_weight(list(dict.fromkeys(self.edge_attributes.values()))))
        self.value_tag, self.wanted_keys = self.tag("data"), self.weight_keys | self._name_keys

    def _on_node(self, attributes: Attributes) -> None:
        self._node = self.number[attributes["id"]]

    def _on_edge(self, attributes: Attributes) -> None:
        stated = attributes.get("directed")
        directed = self._directed_at[self.depth - 1] if stated is None else stated in ("true", "1")
        self.add_edge(
            self.number[attributes["source"]], self.number[attributes["target"]], directed, self.default_weight
        )

    def _on_data(self, attributes: Attributes) -> None:
        key = attributes.get("key")
        if key in self.weight_keys and self.path[self.depth - 1] == self.tag("edge") and self.weights:
            self.read_text(self._set_weight)
        elif key in self._name_keys and self.path[self.depth - 1] == self.tag("node"):
            self.read_text(lambda text: self.labels.update({self._node: text}))

    def _set_weight(self, text: str) -> None:
        self.weights[-1] = text

    def _on_hyperedge(self, _: Attributes) -> None:
        raise self.error("it has a hyperedge, which may join more than two vertices. Turn each into edges")

    def decode_labels(self, job: Job, numbers: Array) -> Array:
        """igraph's ids are n0, n1 and so on, and mean nothing. Its vertices' names are an attribute."""
        if len(self.labels) == len(self.number) and all(name == f"n{number}" for name, number in self.number.items()):
            self.decisions["labels"] = "the attribute 'name'"
        else:
            self.labels.clear()
        return super().decode_labels(job, numbers)
