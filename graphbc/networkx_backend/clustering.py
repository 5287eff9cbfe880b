"""NetworkX's four functions for triangles and clustering."""

from typing import Any

import networkx

import graphbc
from graphbc.networkx_backend.conversion import Converted, forget_conversion

_ROWS_PER_PRODUCT = 1024


def triangles(G: Any, nodes: Any = None, *, threads: int | None = None) -> Any:
    if nodes is not None:
        _refuse_multigraph(G)
    graph = Converted(G, None, threads)
    return _select(G, graph.by_node(graphbc.lcc(graph.graph, threads=threads).triangles), nodes)


def clustering(G: Any, nodes: Any = None, weight: None = None, *, threads: int | None = None) -> Any:
    _refuse_multigraph(G)
    graph = Converted(G, None, threads)
    return _select(G, graph.by_node(graphbc.lcc(graph.graph, definition="fagiolo", threads=threads).clustering), nodes)


def average_clustering(
    G: Any, nodes: Any = None, weight: None = None, count_zeros: bool = True, *, threads: int | None = None
) -> float:
    values: list[float] = [value for value in clustering(G, nodes, threads=threads).values() if count_zeros or value]
    return sum(values) / len(values)


def transitivity(G: Any, *, threads: int | None = None) -> float:
    _refuse_multigraph(G)
    graph = Converted(G, None, threads).graph
    if not graph.directed:
        return float(graphbc.lcc(graph, threads=threads).summary["transitivity"])
    # In a directed graph NetworkX looks at successors alone, which is none of graphbc's definitions.
    arcs = graph.to_scipy()
    parts = (arcs[first : first + _ROWS_PER_PRODUCT] for first in range(0, graph.vertices, _ROWS_PER_PRODUCT))
    closed, successors = sum((rows @ arcs).multiply(rows).sum() for rows in parts), arcs.sum(axis=1)
    return float(closed and closed / (successors * (successors - 1)).sum())


def _refuse_multigraph(graph: Any) -> None:
    if graph.is_multigraph():
        forget_conversion(graph)
        raise networkx.NetworkXNotImplemented("not implemented for multigraph type")


def _select(graph: Any, values: dict[Any, Any], nodes: Any) -> Any:
    """All values, that of one node, or those of the listed nodes that the graph has."""
    if nodes is None:
        return values
    return values[nodes] if nodes in graph else {node: values[node] for node in graph.nbunch_iter(nodes)}
