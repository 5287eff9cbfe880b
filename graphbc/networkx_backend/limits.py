"""The calls whose answer could differ from NetworkX's, and which the backend therefore declines."""

import numbers
import sys
from collections.abc import Iterator
from typing import Any

import networkx

from graphbc.networkx_backend.conversion import lengths_of

_FIRST_WITH_THIS_SAMPLING = (3, 6)
_LIGHTEST = 4e-12  # share of a path's length, that an edge surely adds to it


def reason_to_decline(name: str, given: dict[str, Any]) -> str:
    """Nothing, if there is none. It uses up no iterator and draws no random number."""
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
    if (weight := weight_in(given)) is None:
        return ""
    if callable(weight):
        return "weights must be an attribute, not a function"
    if _has_two_weights(graph, weight):
        return "an edge of this undirected view has another weight from each of its ends"
    lengths = list(lengths_of(graph, weight))
    if "clustering" in name:
        is_real = all(isinstance(each, numbers.Real) and _is_length(abs(each) or 1) for each in lengths)
        is_fine = is_real and _can_multiply(lengths)
        return "" if is_fine else "weights must be 64-bit numbers of a like size, the greatest not 0"
    if not all(map(_is_length, lengths)):
        return "lengths must be 64-bit numbers above zero, and whole ones at most 2^53"
    if "betweenness" not in name:
        return _fault_of_sums(name, lengths, len(graph))
    # The searches find an edge that is too light for themselves, but too late for NetworkX to start again.
    is_used_up = given.get("k") is not None or isinstance(given.get("sources"), Iterator)
    longest_path = 2.0 * len(graph) * float(max(lengths, default=0))
    if is_used_up and min(lengths, default=1) <= _LIGHTEST * longest_path:
        return "an edge may be too short to register beside the length of a path"
    return ""


def weight_in(given: dict[str, Any]) -> Any:
    return None if given.get("method") == "unweighted" else given.get("weight", given.get("distance"))


def _has_two_weights(graph: Any, weight: Any) -> bool:
    """An undirected view of a directed graph shows each end its own arc."""
    if graph.is_directed() or not networkx.is_frozen(graph):
        return False

    def weights(edge: Any) -> list[Any]:
        return [each.get(weight, 1) for each in (edge.values() if graph.is_multigraph() else [edge])]

    return any(weights(edge) != weights(graph.adj[v][u]) for u, row in graph.adjacency() for v, edge in row.items())


def _is_all(graph: Any, nodes: Any) -> bool:
    """An iterator is not looked into, since that would use it up."""
    return not isinstance(nodes, Iterator) and len(set(graph.nbunch_iter(nodes))) == len(graph)


def _fault_of_sums(name: str, lengths: list[Any], nodes: int) -> str:
    """NetworkX adds lengths in their own type, and its answer may have that type."""
    kinds = {int if issubclass(kind, numbers.Integral) else kind for kind in set(map(type, lengths))}
    if not all(issubclass(kind, int | float) for kind in kinds):
        return "lengths must be integers or floats"
    is_one_distance = name in ("eccentricity", "diameter")
    if is_one_distance and int in kinds and len(kinds) > 1:
        return "where lengths mix integers and floats, the type of a distance depends on its path"
    greatest = 2**53 if is_one_distance and int in kinds else sys.float_info.max / (2 * nodes + 1)
    return "" if float(max(lengths, default=0)) * nodes < greatest else "the lengths are too great to add up in doubles"


def _can_multiply(weights: list[Any]) -> bool:
    """NetworkX multiplies three weights before it takes their cube root, and that must stay within the doubles."""
    greatest = float(max(weights, default=1))
    return bool(greatest) and all(1e-100 < abs(float(weight) / greatest) < 1e100 for weight in weights if weight)


def _is_length(value: Any) -> bool:
    if getattr(value, "itemsize", 8) != 8:  # NetworkX would round or overflow in this NumPy type as it adds them
        return False
    greatest = 2**53 + 1 if isinstance(value, numbers.Integral) else sys.float_info.max
    return isinstance(value, numbers.Real) and bool(value < greatest) and float(value) > 0
