"""What NetworkX's dispatch loads: the functions, and when they can and should run. Kernels load only once one does."""

import functools
import inspect
from collections.abc import Callable, Iterator, Sized
from typing import Any

from graphbc.networkx_backend import FUNCTIONS, limits
from graphbc.networkx_backend import betweenness as _betweenness
from graphbc.networkx_backend import closeness as _closeness
from graphbc.networkx_backend import clustering as _clustering
from graphbc.networkx_backend.conversion import forget_conversion

_IMPLEMENTED = vars(_betweenness) | vars(_closeness) | vars(_clustering)
_SIGNATURES = {name: inspect.signature(_IMPLEMENTED[name]) for name in FUNCTIONS}

# Work is counted in the arcs that NetworkX would scan. It scans so many while the kernels load, and during a call.
_LOADING, _CALL = 2_000_000, 20_000
_WEDGES_PER_ARC = 5  # that its clustering gets through in the same time
_LEAST_SOURCES = 3  # converting a graph costs NetworkX's searches from about so many
_BY_LEVELS = 4  # so many of its searches for hops alone cost as much as one with lengths, or for betweenness
_FLOYD_STEPS_PER_ARC = 4

_work_so_far = 0.0  # of the calls that would have gained, if the kernels had been loaded


def _declining(name: str) -> Callable[..., Any]:
    """NetworkX shows the reason of a function that raises, and not that of `can_run`."""

    @functools.wraps(_IMPLEMENTED[name])
    def function(*positional: Any, **keywords: Any) -> Any:
        given = _arguments(name, positional, keywords)
        forget_conversion(given["G"])
        if reason := limits.reason_to_decline(name, given):
            raise NotImplementedError(f"graphbc declines this call: {reason}")
        return _IMPLEMENTED[name](*positional, **keywords)

    return function


globals().update({name: _declining(name) for name in FUNCTIONS})


def convert_from_nx(graph: Any, **_: Any) -> Any:
    """Each function converts the graph as it is called, so no conversion can go stale."""
    return graph


def convert_to_nx(result: Any, **_: Any) -> Any:
    return result


def _arguments(name: str, positional: tuple[Any, ...], keywords: dict[str, Any]) -> dict[str, Any]:
    bound = _SIGNATURES[name].bind(*positional, **keywords)
    bound.apply_defaults()
    return dict(bound.arguments)


def can_run(name: str, positional: tuple[Any, ...], keywords: dict[str, Any]) -> bool | str:
    try:
        _arguments(name, positional, keywords)
    except TypeError as error:
        return str(error)
    return True


def should_run(name: str, positional: tuple[Any, ...], keywords: dict[str, Any]) -> bool | str:
    """Asked only where the backend was not named. Small calls get it once they have added up to its loading."""
    global _work_so_far
    given = _arguments(name, positional, keywords)
    if given["threads"] is not None:  # NetworkX's own function would refuse it
        return True
    if given.get("usebounds") is True and not given["G"].is_directed():
        return "with bounds, NetworkX may need only a few searches"
    if (work := _work(name, given)) < _CALL:
        return "NetworkX is done before the graph is converted"
    _work_so_far += work
    return _work_so_far >= _LOADING or "NetworkX is done before the kernels are loaded"


def _work(name: str, given: dict[str, Any]) -> float:
    """0 for a call about a few nodes."""
    graph = given["G"]
    if "betweenness" in name:
        listed = given.get("sources")
        return _searching(graph, given.get("k") or (len(listed) if isinstance(listed, Sized) else len(graph)))
    if given.get("method") == "floyd-warshall":
        return float(len(graph) ** 3 / _FLOYD_STEPS_PER_ARC)
    if name not in ("clustering", "average_clustering", "triangles", "transitivity"):
        sources = _count(graph, given.get("u", given.get("v", given.get("nbunch"))))
        return _searching(graph, sources / (_BY_LEVELS if limits.weight_in(given) is None else 1))
    if 10 * _count(graph, given.get("nodes")) < len(graph):
        return 0
    return float(sum(degree * (degree + 20) for _, degree in graph.degree) / _WEDGES_PER_ARC)


def _count(graph: Any, nodes: Any) -> int:
    """An iterator cannot be counted without using it up. Most are over a node's neighbours."""
    return 1 if nodes in graph or isinstance(nodes, Iterator) else len(nodes if isinstance(nodes, Sized) else graph)


def _searching(graph: Any, sources: float) -> float:
    return float(2 * sources * (len(graph) + graph.size())) if sources >= _LEAST_SOURCES else 0
