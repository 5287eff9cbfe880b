"""Converting a NetworkX graph by NetworkX's rules. Vertices are numbered in the order of its nodes."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import graphbc
from graphbc.kernels.common.arrays import Array


def forget_conversion(graph: Any) -> None:
    """NetworkX keeps what `convert_from_nx` returned, and would warn at the next call that it may be stale."""
    (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).pop("graphbc", None)


def lengths_of(graph: Any, weight: Any) -> Iterator[Any]:
    """Of all edges, with loops and parallel ones."""
    return (attributes.get(weight, 1) for *_, attributes in graph.edges(data=True))


class Converted:
    """A missing weight is 1, and of parallel edges the shortest counts."""

    def __init__(self, graph: Any, weight: Any, threads: int | None) -> None:
        from graphbc.graph.sources.in_memory import ArrayStream

        forget_conversion(graph)
        self.nodes, self.is_directed = list(graph), bool(graph.is_directed())
        self.number = {node: number for number, node in enumerate(self.nodes)}
        rows = dict(graph.adjacency())
        # A view's `len` may count neighbours that it does not show.
        neighbours = [row if type(row := rows[node]) is dict else dict(row.items()) for node in self.nodes]
        self.tails = np.repeat(np.arange(len(self.nodes)), list(map(len, neighbours)))
        self.heads = self.numbers_of(itertools.chain.from_iterable(neighbours))
        lengths = None
        if weight is not None:
            edges = itertools.chain.from_iterable(row.values() for row in neighbours)
            if graph.is_multigraph():
                lengths = [min(edge.get(weight, 1) for edge in parallels.values()) for parallels in edges]
            else:
                lengths = [edge.get(weight, 1) for edge in edges]
        vertices = range(max(len(self.nodes), 1))  # a graph without any gets one that no answer names
        stream = ArrayStream("the NetworkX graph", self.tails, self.heads, lengths, self.is_directed, vertices)
        self.graph = graphbc.Graph._from_stream(stream, threads)

    def numbers_of(self, nodes: Any) -> Array:
        """A node that the graph lacks raises KeyError, as in NetworkX."""
        return np.fromiter(map(self.number.__getitem__, nodes), np.int64)

    def by_node(self, values: Array) -> dict[Any, Any]:
        return dict(zip(self.nodes, values.tolist(), strict=False))
