"""GEXF, as Gephi and NetworkX write it. Vertices go by their ids."""

from collections.abc import Callable

from graphbc.errors import GraphbcError, quote
from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.xml_edges import Attributes, XmlEdges
from graphbc.formats.sniff.columns import weight_attribute
from graphbc.formats.text.opening import TextInput
from graphbc.runtime.job import Job


class GexfReader(XmlEdges):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text, options, "GEXF")
        self._titles: dict[str, str] = {}  # of the edges' attributes, by id
        self._defaults: dict[str, str] = {}
        self._class = self._attribute = ""
        self._default_type, self._is_dynamic = "undirected", False
        self._weight_ids: set[str] | None = None  # chosen at the first edge
        self._is_built_in, self._has_built_in = True, False  # the weight that the format gives every edge
        self._default_weight: str | None = "1"

    def handlers(self) -> dict[str, Callable[[Attributes], None]]:
        kinds = "graph", "attributes", "attribute", "default", "node", "edge", "attvalue"
        return {kind: getattr(self, f"_on_{kind}") for kind in kinds}

    def _on_graph(self, attributes: Attributes) -> None:
        self.count_graph()
        self._default_type = attributes.get("defaultedgetype", "undirected")
        self._is_dynamic = attributes.get("mode") == "dynamic"

    def _on_attributes(self, attributes: Attributes) -> None:
        self._class = attributes.get("class", "")

    def _on_attribute(self, attributes: Attributes) -> None:
        self._attribute = attributes["id"]
        if self._class == "edge":
            self._titles[self._attribute] = attributes.get("title", self._attribute)

    def _on_default(self, _: Attributes) -> None:
        if self._class == "edge":
            self.read_text(lambda text: self._defaults.update({self._attribute: text}))

    def _on_node(self, attributes: Attributes) -> None:
        self.number[attributes["id"]]

    def _on_edge(self, attributes: Attributes) -> None:
        self.ends += self.number[attributes["source"]], self.number[attributes["target"]]
        self.is_directed.append(attributes.get("type", self._default_type) == "directed")
        if self.has_weights:
            if self._weight_ids is None:
                self._choose_weight("weight" in attributes)
            self._has_built_in |= "weight" in attributes
            self.weights.append(
                attributes.get("weight", self._default_weight) if self._is_built_in else self._default_weight
            )
            self.lines.append(self.line)

    def _choose_weight(self, has_built_in: bool) -> None:
        """Gephi leaves out a weight of 1, so the first edge may lack what later ones have."""
        titles = list(self._titles.values())
        is_other_usual = self.options.weight is None and not has_built_in and "length" in map(str.casefold, titles)
        name = weight_attribute(self.origin, titles if is_other_usual else [*titles, "weight"], self.options)
        self._weight_ids = {key for key, title in self._titles.items() if title == name}
        self._is_built_in, self.decisions["weights"] = name == "weight", f"the attribute {quote(name)}"
        if not self._is_built_in:
            self._default_weight = next((text for key, text in self._defaults.items() if key in self._weight_ids), None)

    def _on_attvalue(self, attributes: Attributes) -> None:
        if (
            self._weight_ids
            and self.path[self.depth - 2] == self.tag("edge")
            and attributes.get("for", attributes.get("id")) in self._weight_ids
        ):
            self.weights[-1] = attributes["value"]

    def feed(self, job: Job, block: bytes) -> int:
        still_open = super().feed(job, block)
        if not block and self._is_dynamic:
            job.note(f"{self.origin} changes over time. All its vertices and edges were read, with their last weights")
        lacks_weights = self._weight_ids == set() and not self._has_built_in and not self.weight_rule.repeats
        if not block and lacks_weights:
            others = (
                f"Name one of {', '.join(map(quote, self._titles.values()))} with --weight"
                if self._titles
                else "Leave out --weighted"
            )
            raise GraphbcError(f"{self.origin}: no edge has a weight. {others}")
        return still_open
