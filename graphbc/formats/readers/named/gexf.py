"""GEXF, as Gephi and NetworkX write it."""

from graphbc.errors import GraphbcError, option, quote
from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.named.xml_edges import Attributes, XmlEdges
from graphbc.formats.text.opening import TextInput
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job


class GexfReader(XmlEdges):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "GEXF")
        self._class = self._attribute = ""
        self._label_keys, self._names, self._node = set[str](), dict[int, str](), 0
        self._numeric: list[str] = []  # the edges' attributes that hold numbers
        self._default_type, self._is_dynamic = "undirected", False
        self._is_built_in, self._has_built_in = True, False  # the weight that the format gives every edge

    def _on_graph(self, attributes: Attributes) -> None:
        if self.depth == 2:
            self.count_graph()
        self._default_type = attributes.get("defaultedgetype", "undirected")
        self._is_dynamic = attributes.get("mode") == "dynamic"

    def _on_attributes(self, attributes: Attributes) -> None:
        self._class = attributes.get("class", "")

    def _on_attribute(self, attributes: Attributes) -> None:
        self._attribute = attributes["id"]
        if self._class == "edge":
            self.edge_attributes[self._attribute] = attributes.get("title", self._attribute)
            if attributes.get("type") in ("integer", "long", "float", "double"):
                self._numeric.append(self.edge_attributes[self._attribute])
        elif attributes.get("title", self._attribute) == self.options.label:
            self._label_keys.add(self._attribute)

    def _on_default(self, _: Attributes) -> None:
        if self._class == "edge":
            self.read_text(lambda text: self.defaults.update({self._attribute: text}))

    def _on_node(self, attributes: Attributes) -> None:
        self._node = self.declare(attributes["id"])
        if "label" in attributes and self.options.label in (None, "label"):
            self._names[self._node] = attributes["label"]

    def _on_edge(self, attributes: Attributes) -> None:
        tail, head = self.number[attributes["source"]], self.number[attributes["target"]]
        if "weights" not in self.decisions and self.has_weights:
            self._find_weight("weight" in attributes)
        self._has_built_in |= "weight" in attributes
        weight = attributes.get("weight", "1") if self._is_built_in else self.default_weight
        self.add_edge(tail, head, attributes.get("type", self._default_type) == "directed", weight)

    def _find_weight(self, has_built_in: bool) -> None:
        """Choose the weight at the first edge. Gephi leaves out a weight of 1, so it may lack what later ones have."""
        titles = list(self.edge_attributes.values())
        is_other_usual = self.options.weight is None and not has_built_in and "length" in map(str.casefold, titles)
        name = self.choose_weight(titles if is_other_usual else [*titles, "weight"])
        self.use_as_weight(name)
        self._is_built_in = name == "weight"

    def _on_attvalue(self, attributes: Attributes) -> None:
        key = attributes.get("for", attributes.get("id"))
        if key in self.weight_keys and self.path[self.depth - 2] == self.tag("edge"):
            self.weights[-1] = attributes["value"]
        elif key in self._label_keys and self.path[self.depth - 2] == self.tag("node"):
            self._names[self._node] = attributes["value"]

    def decode_labels(self, job: Job, numbers: Array) -> Array:
        if self.options.label is None:
            self.offer_labels(job, "label", self._names)
        else:
            self.labels = self._names
        return super().decode_labels(job, numbers)

    def feed(self, job: Job, block: bytes) -> int:
        still_open = super().feed(job, block)
        if not block and self._is_dynamic:
            job.note(f"{self.origin} changes over time. All its vertices and edges were read, with their last weights")
        self.offer_weights(["weight"] * self._has_built_in + self._numeric)
        lacks_weights = "weights" in self.decisions and not (self.weight_keys or self._has_built_in)
        if not block and lacks_weights and not self.weight_rule.repeats:
            titles = ", ".join(map(quote, self.edge_attributes.values()))
            others = (
                f"Name one of {titles} with {option('weight')}" if titles else f"Leave out {option('weighted', True)}"
            )
            raise GraphbcError(f"{self.origin}: no edge has a weight. {others}")
        return still_open
