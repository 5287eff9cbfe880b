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
from graphbc.networkx_backend.closeness import (
    average_shortest_path_length,
    closeness_centrality,
    diameter,
    eccentricity,
    global_efficiency,
    harmonic_centrality,
)
from graphbc.networkx_backend.clustering import average_clustering, clustering, transitivity, triangles
from graphbc.networkx_backend.conversion import lengths_of

__all__ = [
    "average_clustering",
    "average_shortest_path_length",
    "betweenness_centrality",
    "betweenness_centrality_subset",
    "can_run",
    "closeness_centrality",
    "clustering",
    "convert_from_nx",
    "convert_to_nx",
    "diameter",
    "eccentricity",
    "edge_betweenness_centrality",
    "edge_betweenness_centrality_subset",
    "global_efficiency",
    "harmonic_centrality",
    "should_run",
    "transitivity",
    "triangles",
]

# NetworkX does about so much in the time that loading the kernels takes.
_LEAST_ARCS_SCANNED, _LEAST_WEDGES = 2_000_000, 10_000_000
_LEAST_SOURCES = 3  # converting a graph costs NetworkX's searches from about so many
_BY_LEVELS = 4  # so many of its searches for hops alone cost as much as one with lengths, or for betweenness
_LEAST_FOR_FLOYD = 200  # nodes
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
    if given.get("sp") is not None or given.get("e") is not None:
        return "with distances or eccentricities given, there is nothing to search for"
    if name == "harmonic_centrality" and not _is_all(graph, given["sources"]):
        return "harmonic centrality from only some sources, or from an iterator of them, is not supported"
    if (weight := _weight(given)) is None:
        return True
    if callable(weight):
        return "weights must be an attribute, not a function"
    lengths = list(lengths_of(graph, weight))
    if "clustering" in name:
        is_real = all(isinstance(each, numbers.Real) and _is_length(abs(each) or 1) for each in lengths)
        return (
            is_real and _can_multiply(lengths)
        ) or "weights must be 64-bit numbers of a like size, the greatest not 0"
    if not all(map(_is_length, lengths)):
        return "lengths must be 64-bit numbers above zero, and whole ones at most 2^53"
    return "betweenness" in name or _can_add(name, lengths, len(graph))


def _weight(given: dict[str, Any]) -> Any:
    return None if given.get("method") == "unweighted" else given.get("weight", given.get("distance"))


def _is_all(graph: Any, nodes: Any) -> bool:
    """An iterator is not looked into, since that would use it up."""
    return not isinstance(nodes, Iterator) and len(set(graph.nbunch_iter(nodes))) == len(graph)


def _can_add(name: str, lengths: list[Any], nodes: int) -> bool | str:
    """NetworkX adds lengths in their own type, and its answer may have that type."""
    kinds = {int if issubclass(kind, numbers.Integral) else kind for kind in set(map(type, lengths))}
    if not all(issubclass(kind, int | float) for kind in kinds):
        return "lengths must be integers or floats"
    is_one_distance = name in ("eccentricity", "diameter")
    if is_one_distance and int in kinds and len(kinds) > 1:
        return "where lengths mix integers and floats, the type of a distance depends on its path"
    greatest = 2**53 if is_one_distance and int in kinds else sys.float_info.max / (2 * nodes + 1)
    return float(max(lengths, default=0)) * nodes < greatest or "the lengths are too great to add up in doubles"


def _can_multiply(weights: list[Any]) -> bool:
    """NetworkX multiplies three weights before it takes their cube root, and that must stay within the doubles."""
    greatest = float(max(weights, default=1))
    return bool(greatest) and all(1e-100 < abs(float(weight) / greatest) < 1e100 for weight in weights if weight)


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
    if given.get("usebounds") is True and not graph.is_directed():
        return "with bounds, NetworkX may need only a few searches"
    if "betweenness" in name:
        listed = given.get("sources")
        pays = _searches_pay(graph, given.get("k") or (len(listed) if isinstance(listed, Sized) else len(graph)))
    elif given.get("method") == "floyd-warshall":
        pays = len(graph) >= _LEAST_FOR_FLOYD
    elif name not in ("clustering", "average_clustering", "triangles", "transitivity"):
        listed = given.get("u", given.get("v", given.get("nbunch")))
        sources = 1 if listed in graph else len(listed) if isinstance(listed, Sized) else len(graph)
        pays = _searches_pay(graph, sources / (_BY_LEVELS if _weight(given) is None else 1))
    else:
        nodes = given.get("nodes")
        is_few = nodes is not None and (nodes in graph or (isinstance(nodes, Sized) and 10 * len(nodes) < len(graph)))
        pays = not is_few and sum(degree * (degree + 20) for _, degree in graph.degree) >= _LEAST_WEDGES
    return pays or "NetworkX is done before the kernels are loaded"


def _searches_pay(graph: Any, sources: float) -> bool:
    return sources >= _LEAST_SOURCES and bool(2 * sources * (len(graph) + graph.size()) >= _LEAST_ARCS_SCANNED)
