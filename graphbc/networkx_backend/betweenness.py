"""NetworkX's four functions for betweenness. All start from sums over ordered pairs, and scale them as it does."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

import graphbc
from graphbc.kernels.common.arrays import Array
from graphbc.networkx_backend.conversion import Converted


def betweenness_centrality(
    G: Any,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    endpoints: bool = False,
    seed: Any = None,
    *,
    threads: int | None = None,
) -> dict[Any, float]:
    graph = Converted(G, weight, threads)
    sample = None if k is None or k == len(G) else _sample(graph, k, seed)
    sums = _vertex_sums(graph, sample, None, endpoints=endpoints, threads=threads)
    scale = np.full(len(sums), _scale(graph, normalized, endpoints, k if sample is not None else None))
    if sample and not endpoints and len(G) > 2:  # a source has one source less that can pass through it
        fewer = len(sample) - 1
        scale[graph.numbers_of(sample)] = _scale(graph, normalized, False, fewer) if fewer else math.nan
    return graph.by_node(sums * scale)


def betweenness_centrality_subset(
    G: Any, sources: Any, targets: Any, normalized: bool = False, weight: Any = None, *, threads: int | None = None
) -> dict[Any, float]:
    graph = Converted(G, weight, threads)
    sums = np.zeros(graph.graph.vertices)
    for some, times in _by_repeats(sources):
        sums += times * _vertex_sums(graph, some, targets, endpoints=False, threads=threads)
    return graph.by_node(sums * _scale(graph, normalized, False, None))


def edge_betweenness_centrality(
    G: Any,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    seed: Any = None,
    *,
    threads: int | None = None,
) -> dict[Any, float]:
    graph = Converted(G, weight, threads)
    sums = _edge_sums(graph, None if k is None else _sample(graph, k, seed), threads)
    return _by_edge(G, graph, sums * _scale(graph, normalized, True, k), weight)


def edge_betweenness_centrality_subset(
    G: Any, sources: Any, targets: Any, normalized: bool = False, weight: Any = None, *, threads: int | None = None
) -> dict[Any, float]:
    from graphbc.networkx_backend.even_split import edge_sums_with_even_split

    graph = Converted(G, weight, threads)
    known, sums = _known(graph, targets), np.zeros(graph.graph.edges)
    for some, times in _by_repeats(sources):
        if len(known) == len(G):
            sums += times * _edge_sums(graph, some, threads)
        else:
            sums += times * edge_sums_with_even_split(graph.graph, graph.numbers_of(some), known, threads)
    return _by_edge(G, graph, sums * _scale(graph, normalized, True, None), weight)


def _sample(graph: Converted, k: int, seed: Any) -> list[Any]:
    """For some of NumPy's generators, NetworkX's `sample` gives an array."""
    return list(seed.sample(graph.nodes, k))


def _by_repeats(sources: Any) -> Iterator[tuple[list[Any], int]]:
    """NetworkX searches from a source as often as it is listed."""
    listed = Counter(iter(sources))
    return (([node for node in listed if listed[node] == times], times) for times in set(listed.values()))


def _known(graph: Converted, targets: Any) -> Array:
    return graph.numbers_of(graph.number.keys() & set(targets))


def _brandes(graph: Converted, sources: list[Any] | None, **options: Any) -> Any:
    from graphbc.search.lengths import UnusableLengths

    try:
        return graphbc.brandes(graph.graph, sources=None if sources is None else graph.numbers_of(sources), **options)
    except UnusableLengths as error:  # it shows only in the searches, too late for `can_run`
        raise NotImplementedError(str(error)) from error


def _vertex_sums(graph: Converted, sources: list[Any] | None, targets: Any, **options: Any) -> Array:
    result = _brandes(graph, sources, targets=None if targets is None else _known(graph, targets), **options)
    sums: Array = result.betweenness * (1 if graph.is_directed else 2)
    return sums


def _edge_sums(graph: Converted, sources: list[Any] | None, threads: int | None) -> Array:
    """In the order of a result's table of edges."""
    sums: Array = _brandes(graph, sources, edges=True, threads=threads).edge_betweenness * (
        1 if graph.is_directed else 2
    )
    return sums


def _scale(graph: Converted, normalized: bool, endpoints: bool, sample_size: int | None) -> float:
    ends = len(graph.nodes) - (0 if endpoints else 1)  # that a path through one vertex can have
    if ends < 2:
        return 1.0
    sources = ends if sample_size is None else sample_size
    return 1 / (sources * (ends - 1)) if normalized else ends / (sources * (1 if graph.is_directed else 2))


def _by_edge(G: Any, graph: Converted, scores: Array, weight: Any) -> dict[Any, float]:
    """The shortest of a multigraph's parallel edges share their score."""
    from graphbc.graph.caller_keys import CallerKeys

    edges = list(G.edges(keys=True, data=True) if G.is_multigraph() else G.edges(data=True))
    ends = graph.numbers_of(end for edge in edges for end in edge[:2]).reshape(-1, 2)
    lengths = None if weight is None else np.array([edge[-1].get(weight, 1) for edge in edges], np.float64)
    keys = CallerKeys(graph.nodes, np.arange(graph.graph.vertices), ends, lengths, graph.is_directed)
    csr = graph.graph._whole.csr
    tails, heads = csr.tails(), csr.indices
    listed = slice(None) if graph.is_directed else tails < heads
    shares = keys.edge_scores(tails[listed], heads[listed], scores, directed=graph.is_directed, weighted=True)
    return dict(zip((edge[:-1] for edge in edges), np.nan_to_num(shares).tolist(), strict=True))
