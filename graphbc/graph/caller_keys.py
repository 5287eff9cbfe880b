"""What a caller calls the vertices and edges of a graph that came from another library, and their order there."""

import functools
import numbers
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, quote
from graphbc.kernels.common.arrays import Array


@dataclass
class CallerKeys:
    nodes: Sequence[Any]  # the caller's vertices, in the caller's order
    labels: Array  # the label of each in graphbc's graph
    ends: Array  # a row of two places in `nodes` for each of the caller's edges
    ranking: Array | None  # per edge. Among parallel edges the least is the one kept. None if they are blended
    directed: bool
    edge_keys: list[Any] | None = None  # the keys of a NetworkX multigraph's edges
    edge_index: Any = None  # the index of a DataFrame of edges
    has_ids: bool = False  # whether a vertex may also be named by its place, as in igraph
    are_labels_places: bool = False  # whether labels count from 0, because two vertices read alike as text
    points: Array | None = None  # x and y of each vertex, if all have them

    @functools.cached_property
    def _place(self) -> dict[Any, int]:
        return {node: place for place, node in enumerate(self.nodes)}

    def labels_of(self, vertices: Iterable[Any], origin: str) -> list[Any]:
        """Return the label of each vertex. A value that is none of the caller's vertices is taken to be a label."""
        return [self._label_of(vertex, origin) for vertex in vertices]

    def _label_of(self, vertex: Any, origin: str) -> Any:
        try:
            place = self._place.get(vertex)
        except TypeError:
            place = None
        if place is None and type(vertex).__module__ == "igraph" and hasattr(vertex, "index"):
            place = vertex.index
        if (
            place is None
            and self.has_ids
            and isinstance(vertex, numbers.Integral)
            and 0 <= int(vertex) < len(self.nodes)
        ):
            place = int(vertex)
        if place is None and self.are_labels_places:
            raise GraphbcError(f"{origin}: the graph has no vertex {quote(vertex)}")
        return vertex if place is None else self.labels[place]

    def nodes_of(self, labels: Array) -> list[Any]:
        order = np.argsort(self.labels)
        return self.nodes_at(order[np.searchsorted(self.labels[order], labels)])

    def nodes_at(self, places: Array) -> list[Any]:
        return [self.nodes[place] for place in places.tolist()]

    def keys_among_parallels(self) -> list[Any] | None:
        """What tells edges with the same ends apart: a multigraph's keys, or a count from 0. None if none do."""
        if self.edge_keys is not None or len(np.unique(self.ends, axis=0)) == len(self.ends):
            return self.edge_keys
        seen: Counter[tuple[int, int]] = Counter()
        keys = []
        for tail, head in self.ends.tolist():
            keys.append(seen[tail, head])
            seen[tail, head] += 1
        return keys

    def edge_scores(self, tails: Array, heads: Array, scores: Array, *, directed: bool, weighted: bool) -> Array:
        """For each of the caller's edges, its score among these, whose ends are labels. NaN if it is not among them.

        Parallel edges share a score evenly. If it was `weighted`, only those whose weight was kept do.
        """
        order = np.argsort(self.labels)
        scored = np.column_stack([order[np.searchsorted(self.labels[order], end)] for end in (tails, heads)])
        ends = np.concatenate([self.ends, scored]).astype(np.uint64)
        if not (directed and self.directed):
            ends.sort(axis=1)
        distinct, group = np.unique(ends[:, 0] << 32 | ends[:, 1], return_inverse=True)
        own, of_scores = np.split(group, [len(self.ends)])
        takes_part = np.ones(len(own))
        if weighted and self.ranking is not None:
            least = np.full(len(distinct), np.inf)
            np.fmin.at(least, own, self.ranking)
            takes_part *= self.ranking == least[own]
        totals, sharers = np.bincount(of_scores, scores, len(distinct)), np.bincount(own, takes_part, len(distinct))
        shares = totals[own] * takes_part / np.maximum(sharers[own], 1)
        return np.where(np.isin(own, of_scores), shares, np.nan)
