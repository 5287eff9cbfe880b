"""What NetworkX's dispatch loads: the functions, and when they can and should run. Kernels load only once one does."""

import inspect
import numbers
import sys
from collections.abc import Iterator, Sized
from typing import Any

import networkx

from graphbc.networkx_backend.betweenness import (
    betweenness_centrality,
    betweenness_centrality_subset,
    edge_betweenness_centrality,
    edge_betweenness_centrality_subset,
)
from graphbc.networkx_backend.clustering import average_clustering, clustering, transitivity, triangles

__all__ = [
    "average_clustering",
    "betweenness_centrality",
    "betweenness_centrality_subset",
    "can_run",
    "clustering",
    "convert_from_nx",
    "convert_to_nx",
    "edge_betweenness_centrality",
    "edge_betweenness_centrality_subset",
    "should_run",
    "transitivity",
    "triangles",
]

# NetworkX does about so much in the time that loading the kernels takes.
_LEAST_ARCS_SCANNED, _LEAST_WEDGES = 2_000_000, 10_000_000
_LEAST_SOURCES = 3  # converting a graph costs NetworkX's searches from about so many
_FIRST_WITH_THIS_SAMPLING = (3, 6)


def convert_from_nx(graph: Any, **_: Any) -> Any:
    """Each function converts the graph as it is called, so no conversion can go stale."""
    return graph


def convert_to_nx(result: Any, **_: Any) -> Any:
    return result


def _arguments(name: str, positional: tuple[Any, ...], keywords: dict[str, Any]) -> dict[str, Any]:
    bound = inspect.signature(globals()[name]).bind(*positional, **keywords)
    bound.apply_defaults()
    return dict(bound.arguments)


def can_run(name: str, positional: tuple[Any, ...], keywords: dict[str, Any]) -> bool | str:
    """True, or the reason why the answer could differ from NetworkX's."""
    try:
        given = _arguments(name, positional, keywords)
    except TypeError as error:
        return str(error)
    if given.get("k") is not None and tuple(map(int, networkx.__version__.split(".")[:2])) < _FIRST_WITH_THIS_SAMPLING:
        return "NetworkX before 3.6 scales a sample in another way"
    if isinstance(given.get("targets"), Iterator):
        return "NetworkX uses up an iterator of targets on its first source"
    graph = given["G"]
    if name.startswith("edge") and any(
        type(node) is tuple and len(node) == 2 and graph.has_edge(*node) for node in graph
    ):
        return "NetworkX mixes up a node and an edge that are the same tuple"
    if (weight := given.get("weight")) is None:
        return True
    if "clustering" in name:
        return "clustering with weights is not supported"
    if callable(weight):
        return "weights must be an attribute, not a function"
    lengths = (attributes.get(weight, 1) for *_, attributes in graph.edges(data=True))
    return all(map(_is_length, lengths)) or "lengths must be 64-bit numbers above zero, and whole ones at most 2^53"


def _is_length(value: Any) -> bool:
    if getattr(value, "itemsize", 8) != 8:  # NetworkX would round or overflow in this NumPy type as it adds them
        return False
    greatest = 2**53 + 1 if isinstance(value, numbers.Integral) else sys.float_info.max
    return isinstance(value, numbers.Real) and bool(value < greatest) and float(value) > 0


def should_run(name: str, positional: tuple[Any, ...], keywords: dict[str, Any]) -> bool | str:
    """Asked only where the backend was not named in the call."""
    given = _arguments(name, positional, keywords)
    graph = given["G"]
    if given["threads"] is not None:  # NetworkX's own function would refuse it
        return True
    if "betweenness" in name:
        listed = given.get("sources")
        sources = given.get("k") or (len(listed) if isinstance(listed, Sized) else len(graph))
        pays = sources >= _LEAST_SOURCES and 2 * sources * (len(graph) + graph.size()) >= _LEAST_ARCS_SCANNED
    else:
        nodes = given.get("nodes")
        is_few = nodes is not None and (nodes in graph or (isinstance(nodes, Sized) and 10 * len(nodes) < len(graph)))
        pays = not is_few and sum(degree * (degree + 20) for _, degree in graph.degree) >= _LEAST_WEDGES
    return pays or "NetworkX is done before the kernels are loaded"
