"""NetworkX's four functions for triangles and clustering."""

import dataclasses
from typing import Any

import networkx
import numpy as np

import graphbc
from graphbc.networkx_backend.conversion import Converted, forget_conversion

_ROWS_PER_PRODUCT = 1024


def triangles(G: Any, nodes: Any = None, *, threads: int | None = None) -> Any:
    if nodes is not None:
        _refuse_multigraph(G)
        G, nodes = _around(G, nodes)
    graph = Converted(G, None, threads)
    return _select(G, graph.by_node(graphbc.lcc(graph.graph, threads=threads).triangles), nodes)


def clustering(G: Any, nodes: Any = None, weight: Any = None, *, threads: int | None = None) -> Any:
    _refuse_multigraph(G)
    if nodes is not None and weight is None:  # weights are scaled by the greatest in the whole graph
        G, nodes = _around(G, nodes)
    graph = Converted(G, None, threads)
    if weight is None or not graph.graph.edges:
        values = graphbc.lcc(graph.graph, definition="fagiolo", threads=threads).clustering
    else:
        values = _onnela(G, graph, weight, threads)
    return _select(G, graph.by_node(values), nodes)


def _around(G: Any, nodes: Any) -> tuple[Any, Any]:
    """A graph in which a few `nodes` have all their triangles, and those nodes again, since an iterator is used up."""
    nodes = nodes if nodes in G else list(G.nbunch_iter(nodes))
    near = {
        *G.nbunch_iter(nodes),
        *(other for node in G.nbunch_iter(nodes) for other in networkx.all_neighbors(G, node)),
    }
    if 4 * len(near) > len(G):
        return G, nodes
    part = networkx.DiGraph() if G.is_directed() else networkx.Graph()
    part.add_nodes_from(near)
    part.add_edges_from((u, v) for u in near for v in G.adj[u] if v in near)
    return part, nodes


def _onnela(G: Any, graph: Converted, weight: Any, threads: int | None) -> Any:
    """NetworkX allows weights of zero and below, which no `Graph` is built with, and scales by loops' weights too."""
    from graphbc.graph.api import unwrap

    weights = np.array([G.adj[u][v].get(weight, 1) for u in G for v in G.adj[u]], np.float64)
    arcs = np.lexsort((graph.heads, graph.tails))
    of_arcs, whole = weights[arcs[graph.tails[arcs] != graph.heads[arcs]]], unwrap(graph.graph)
    signed = graphbc.Graph(dataclasses.replace(whole, csr=whole.csr._replace(weights=of_arcs), weighted=True))
    return graphbc.lcc(signed, definition="onnela", threads=threads).clustering * (abs(of_arcs).max() / weights.max())


def average_clustering(
    G: Any, nodes: Any = None, weight: Any = None, count_zeros: bool = True, *, threads: int | None = None
) -> float:
    values: list[float] = [
        value for value in clustering(G, nodes, weight, threads=threads).values() if count_zeros or value
    ]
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
