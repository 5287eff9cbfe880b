"""Brandes's algorithm, a source at a time, straight from its definition."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra


def dependencies(lengths: Any, sources: Iterable[int]) -> NDArray[np.float64]:
    """The sum over `sources` of each vertex's dependency, in a sparse matrix of arc lengths."""
    arcs = lengths.tocoo()
    scores = np.zeros(lengths.shape[0])
    for source in sources:
        distance = dijkstra(lengths, indices=source)
        tight = _on_shortest_path(distance[arcs.row], arcs.data, distance[arcs.col])
        tails, heads = arcs.row[tight], arcs.col[tight]
        order = np.argsort(distance[heads])
        cuts = np.flatnonzero(np.diff(distance[heads][order])) + 1
        waves = list(zip(np.split(tails[order], cuts), np.split(heads[order], cuts), strict=True))
        paths = _count_paths(waves, source, len(scores), float)
        if paths.max() > 1e300:
            paths = _count_paths(waves, source, len(scores), object)  # Python's integers have no limit
        dependency = np.zeros(len(scores))
        for tails, heads in reversed(waves):
            np.add.at(dependency, tails, (paths[tails] / paths[heads]).astype(float) * (1 + dependency[heads]))
        dependency[source] = 0
        scores += dependency
    return scores


def _on_shortest_path(tail: Any, length: Any, head: Any) -> Any:
    through = tail + length
    whole = (through == np.floor(through)) & (head == np.floor(head)) & (through <= 2**53)
    return (tail < head) & (through <= np.where(whole, head, head * (1 + 1e-12))) & (head < np.inf)


def _count_paths(waves: list[tuple[Any, Any]], source: int, vertices: int, kind: type) -> NDArray[Any]:
    paths: NDArray[Any] = np.zeros(vertices, kind)
    paths[source] = 1
    with np.errstate(over="ignore"):
        for tails, heads in waves:
            np.add.at(paths, heads, paths[tails])
    return paths
