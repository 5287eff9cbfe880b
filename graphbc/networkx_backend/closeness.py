"""NetworkX's six functions of distances. Its centralities use those into a vertex, and the others those out of it."""

import numbers
from typing import Any

import networkx

import graphbc
from graphbc.networkx_backend.conversion import Converted, lengths_of

_METHODS = (None, "unweighted", "dijkstra", "bellman-ford", "floyd-warshall", "floyd-warshall-numpy")


def closeness_centrality(
    G: Any, u: Any = None, distance: Any = None, wf_improved: bool = True, *, threads: int | None = None
) -> Any:
    graph = Converted(G, distance, threads)
    if u is not None and u not in G:
        raise networkx.NodeNotFound(f"the graph has no node {u!r}")
    nodes = graph.nodes if u is None else [u]
    scores = _scores(graph, nodes, "closeness", direction="in", normalize=wf_improved, threads=threads)
    return scores if u is None else scores[u]


def harmonic_centrality(
    G: Any, nbunch: Any = None, distance: Any = None, sources: Any = None, *, threads: int | None = None
) -> dict[Any, float]:
    """`can_run` admits only `sources` that are all nodes. The keys have the order of a set, as in NetworkX."""
    graph = Converted(G, distance, threads)
    scores = _scores(graph, list(set(G.nbunch_iter(nbunch))), "harmonic", direction="in", threads=threads)
    return {node: score or 0 for node, score in scores.items()}  # an empty sum is an int


def eccentricity(G: Any, v: Any = None, sp: None = None, weight: Any = None, *, threads: int | None = None) -> Any:
    graph, nodes = Converted(G, weight, threads), list(dict.fromkeys(G.nbunch_iter(v)))
    _require_reach(graph, nodes)
    values = _scores(graph, nodes, "eccentricity", threads=threads)
    if weight is None or len(G) == 1 or all(isinstance(length, numbers.Integral) for length in lengths_of(G, weight)):
        values = {node: int(value) for node, value in values.items()}
    return values[v] if v in G else values


def diameter(G: Any, e: None = None, usebounds: bool = False, weight: Any = None, *, threads: int | None = None) -> Any:
    """Bounds are another way to the same number."""
    return max(eccentricity(G, weight=weight, threads=threads).values())


def average_shortest_path_length(
    G: Any, weight: Any = None, method: str | None = None, *, threads: int | None = None
) -> float:
    graph = Converted(G, None if method == "unweighted" else weight, threads)
    if method not in _METHODS:
        raise ValueError(f"there is no method {method!r}")
    if not len(G):
        raise networkx.NetworkXPointlessConcept("a graph without nodes has no distances to average")
    _require_reach(graph, graph.nodes)
    return float(graphbc.closeness(graph.graph, threads=threads).summary["mean_distance"]) if len(G) > 1 else 0


def global_efficiency(G: Any, *, threads: int | None = None) -> float:
    """NetworkX refuses a directed graph before it asks a backend."""
    graph = Converted(G, None, threads)
    return float(graphbc.closeness(graph.graph, threads=threads).summary["efficiency"]) if len(G) > 1 else 0


def _scores(graph: Converted, nodes: list[Any], dataset: str, **options: Any) -> dict[Any, Any]:
    """In the order of the `nodes`, which must be distinct."""
    if not nodes:
        return {}
    listed = graph.numbers_of(nodes)
    result = graphbc.closeness(graph.graph, sources=None if len(nodes) == len(graph.nodes) else listed, **options)
    return dict(zip(nodes, getattr(result, dataset)[result.vertex.searchsorted(listed)].tolist(), strict=True))


def _require_reach(graph: Converted, nodes: list[Any]) -> None:
    """All `nodes` reach every node if the first does, and they share its strong component. That takes linear time."""
    from scipy.sparse import csgraph

    if not nodes:
        return
    arcs, listed = graph.graph.to_scipy(), graph.numbers_of(nodes)
    component = csgraph.connected_components(arcs, connection="strong")[1][listed]
    reached = csgraph.breadth_first_order(arcs, listed[0], return_predecessors=False)
    if len(reached) < len(graph.nodes) or (component != component[0]).any():
        kind = "strongly connected" if graph.is_directed else "connected"
        raise networkx.NetworkXError(f"Graph is not {kind}: some distances are infinite")  # callers match its start
