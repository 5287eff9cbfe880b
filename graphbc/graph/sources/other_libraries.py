"""NetworkX and igraph graphs, matrices and DataFrames, as streams of edges that remember the caller's own keys.

None of those libraries is imported for it: a caller who has such an object has done that.
"""

import contextlib
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, UsageError, option, quote
from graphbc.formats.edges import ReadOptions
from graphbc.graph.sources.data_frames import from_table
from graphbc.graph.sources.in_memory import ArrayStream
from graphbc.graph.sources.keyed_stream import keyed_stream
from graphbc.graph.sources.matrices import from_matrix, is_labelled_matrix


def is_foreign(source: Any) -> bool:
    return not isinstance(source, type) and any(hasattr(source, name) for name in ("adj", "get_edgelist", "shape"))


def from_foreign(source: Any, options: ReadOptions) -> ArrayStream:
    """Make a stream of another library's object, with the weights that `options` ask for."""
    is_table = hasattr(source, "columns") and not is_labelled_matrix(source, options)
    options.refuse("a graph in memory", "format", "header", "label")
    options.refuse("a NetworkX or igraph graph", *["two_mode"] * (not hasattr(source, "shape")))
    if options.columns and not is_table:
        raise UsageError(f"{option('columns')} applies only to a table of edges: leave it out")
    has_weights = bool(options.weighted) or options.drop_below is not None
    if is_table:
        stream = from_table(source, options, has_weights)
    elif hasattr(source, "shape"):
        stream = from_matrix(source, options, has_weights)
    else:
        counts_edges = options.repeats and options.weight is None and not _has_attribute(source, "weight")
        weight = (options.weight or "weight") if has_weights and not counts_edges else None
        convert = from_networkx if hasattr(source, "adj") else from_igraph
        stream = convert(source, weight, options)
    stream.weighted = bool(options.weighted)
    return stream


def vertex_attribute(graph: Any, name: str) -> dict[Any, Any]:
    """The values of those vertices of a NetworkX or igraph graph that have the attribute. Empty for any other graph."""
    if hasattr(graph, "adj"):
        return {node: attributes[name] for node, attributes in graph.nodes(data=True) if name in attributes}
    if hasattr(graph, "get_edgelist") and name in graph.vs.attributes():
        return {vertex: vertex[name] for vertex in graph.vs if vertex[name] is not None}
    return {}


def _has_attribute(graph: Any, name: str) -> bool:
    if hasattr(graph, "adj"):
        return any(name in attributes for *_, attributes in graph.edges(data=True))
    return name in graph.es.attributes()


def from_networkx(graph: Any, weight: Any, options: ReadOptions | None = None) -> ArrayStream:
    origin = "the NetworkX graph" if options else "from_networkx"
    if not hasattr(graph, "adj"):
        raise GraphbcError(f"from_networkx takes a NetworkX graph, not {type(graph).__name__}")
    place = {node: place for place, node in enumerate(graph.nodes)}
    edges = list(iter(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)))
    ends = np.array([place[end] for edge in edges for end in edge[:2]], np.int64).reshape(-1, 2)
    if options and weight is not None and edges and weight not in edges[0][-1]:  # the options hold a name as text
        weight = next((name for name in edges[0][-1] if str(name) == weight), weight)
    for u, v, *_, attributes in edges if weight is not None else ():
        if weight not in attributes:
            raise GraphbcError(f"{origin}: the edge from {quote(u)} to {quote(v)} has no {quote(weight)}")
    weights = None if weight is None else [edge[-1][weight] for edge in edges]
    stream = keyed_stream(origin, list(place), ends, weights, graph.is_directed(), options)
    stream.keys.edge_keys = [edge[2] for edge in edges] if graph.is_multigraph() else None
    with contextlib.suppress(KeyError, TypeError, ValueError):
        stream.keys.points = np.array([(node["x"], node["y"]) for node in graph.nodes.values()], float).reshape(-1, 2)
    return stream


def from_igraph(graph: Any, weight: str | None, options: ReadOptions | None = None) -> ArrayStream:
    origin = "the igraph graph" if options else "from_igraph"
    if not hasattr(graph, "get_edgelist"):
        raise GraphbcError(f"from_igraph takes an igraph graph, not {type(graph).__name__}")
    if weight is not None and weight not in graph.es.attributes() and (graph.ecount() or not options):
        raise GraphbcError(f"{origin}: the edges have no attribute {quote(weight)}")
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    if options and (not all(name is not None and name.__hash__ for name in names) or len(set(names)) < len(names)):
        names = range(graph.vcount())
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    weights = None if weight is None else graph.es[weight] if len(ends) else []
    stream = keyed_stream(origin, names, ends, weights, graph.is_directed(), options)
    stream.keys.has_ids = all(isinstance(name, str) for name in names) and bool(options)
    if np.any(stream.keys.labels[:-1] > stream.keys.labels[1:]):
        stream.notes.append("a result's arrays are sorted by name. For the order of `vs`, use to_pandas() or to_dict()")
    if graph.has_multiple() and not (options and options.repeats):
        stream.notes.append("parallel edges count as one, where igraph counts each as another path")
    return stream
