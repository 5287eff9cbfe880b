"""GraphML, as NetworkX, OSMnx, igraph, Gephi, Cytoscape and yEd write it."""

from graphbc.errors import GraphbcError
from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.named.named_edges import MAX_DEPTH
from graphbc.formats.readers.named.xml_edges import Attributes, XmlEdges
from graphbc.formats.sniff.columns import is_weight_name
from graphbc.formats.text.opening import TextInput
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job

_NAMES = "name", "label"  # the attributes that may be worth a note, the first of which igraph's ids stand for


class GraphMlReader(XmlEdges):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "GraphML")
        self._node_attributes: dict[str, str] = {}  # their names, by their keys
        self._number_keys: set[str] = set()
        wanted = _NAMES if options.label is None else [options.label]
        self._names: dict[str, dict[int, str]] = {attribute: {} for attribute in wanted}  # of the vertices
        self._directed_at = [False] * (MAX_DEPTH + 1)  # whether the graph at each depth is directed by default
        self._item_at = [0] * (MAX_DEPTH + 1)  # the number of the vertex or edge that is open at each depth
        self._key, self._node = "", 0
        self._no_weight: GraphbcError | None = (
            None  # the refusal, until a weight comes under a key that is not an edge's
        )

    def _on_key(self, attributes: Attributes) -> None:
        self._key, owner = attributes["id"], attributes.get("for", "all")
        if "yfiles.type" in attributes:
            return
        name = attributes.get("attr.name", self._key)
        if owner in ("edge", "all"):
            self.edge_attributes[self._key] = name
        if owner in ("node", "all"):
            self._node_attributes[self._key] = name
        if attributes.get("attr.type") in ("int", "long", "float", "double") or is_weight_name(name):
            self._number_keys.add(self._key)

    def _on_default(self, _: Attributes) -> None:
        self.read_text(lambda text: self.defaults.update({self._key: text}))

    def _on_graph(self, attributes: Attributes) -> None:
        self._directed_at[self.depth] = attributes.get("edgedefault") == "directed"
        if self.depth > 2:  # it lies inside a node or an edge, and is part of the graph around it
            return
        self.count_graph()
        if self.has_weights:
            self._find_weight()
        self.offer_weights(list({name: None for key, name in self.edge_attributes.items() if key in self._number_keys}))
        self._name_keys = {name: name for name in self._names if name not in self._node_attributes}  # if undeclared
        self._name_keys |= {key: name for key, name in self._node_attributes.items() if name in self._names}
        self.value_tag, self.wanted_keys = self.tag("data"), self.weight_keys | self._name_keys.keys()

    def _find_weight(self) -> None:
        """Some programs declare the key of the edges' weights for nodes, and others not at all."""
        try:
            name = self.choose_weight(list(dict.fromkeys(self.edge_attributes.values())))
        except GraphbcError as refusal:
            name, self._no_weight = None, refusal
        if name is None:
            guess = self.options.weight or "weight"
            self.edge_attributes = {guess: guess} | self._node_attributes
            name = self.choose_weight(list(dict.fromkeys(self.edge_attributes.values())))
            self.defaults.clear()
        self.use_as_weight(name)

    def _on_node(self, attributes: Attributes) -> None:
        self._item_at[self.depth] = self._node = self.declare(attributes["id"])

    def _on_edge(self, attributes: Attributes) -> None:
        stated, self._item_at[self.depth] = attributes.get("directed"), self.edges_taken + len(self.is_directed)
        directed = self._directed_at[self.depth - 1] if stated is None else stated in ("true", "1")
        self.add_edge(
            self.number[attributes["source"]], self.number[attributes["target"]], directed, self.default_weight
        )

    def _on_data(self, attributes: Attributes) -> None:
        key, owner, item = attributes.get("key", ""), self.path[self.depth - 1], self._item_at[self.depth - 1]
        if key in self.weight_keys and owner == self.tag("edge") and item >= self.edges_taken:
            self._no_weight = None
            self.read_text(lambda text: self.weights.__setitem__(item - self.edges_taken, text))
        elif key in self._name_keys and owner == self.tag("node"):
            self.read_text(lambda text: self._names[self._name_keys[key]].update({item: text}))

    def on_other(self, tag: str) -> None:
        """yEd keeps a vertex's label among its graphics."""
        if tag.endswith(":NodeLabel") and "label" in self._names and not self._names["label"].get(self._node):
            self.read_text(lambda text: self._names["label"].update({self._node: text.strip()} if text.strip() else {}))

    def _on_hyperedge(self, _: Attributes) -> None:
        raise self.error("it has a hyperedge, which may join more than two vertices. Turn each into edges")

    def feed(self, job: Job, block: bytes) -> int:
        """An edge stays open while a graph inside it lists others."""
        still_open = super().feed(job, block)
        if self._no_weight and len(self.is_directed) >= still_open + bool(block):
            raise self._no_weight
        outer = (self._item_at[depth] for depth in range(self.depth + 1) if self.path[depth] == self.tag("edge"))
        first_open = next(outer, None) if still_open else None
        return (
            still_open
            if first_open is None
            else self.edges_taken + len(self.is_directed) - max(first_open, self.edges_taken)
        )

    def decode_labels(self, job: Job, numbers: Array) -> Array:
        """igraph's ids are n0, n1 and so on, and mean nothing. Its vertices' names are an attribute."""
        if self.options.label is not None:
            self.labels = self._names[self.options.label]
        elif len(self._names["name"]) == len(self.number) and all(name == f"n{at}" for name, at in self.number.items()):
            self.labels, self.decisions["labels"] = self._names["name"], "the attribute 'name'"
        elif attribute := next((attribute for attribute in _NAMES if self._names[attribute]), None):
            self.offer_labels(job, attribute, self._names[attribute])
        return super().decode_labels(job, numbers)
