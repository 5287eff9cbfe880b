"""Brandes's algorithm, a source at a time, straight from its definition."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra


def dependencies(
    lengths: Any, sources: Iterable[int], targets: NDArray[Any], cutoff: float
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The sum over `sources` of each vertex's and each arc's dependency, in a sparse matrix of arc lengths."""
    arcs = lengths.tocoo()
    scores, arc_scores = np.zeros(lengths.shape[0]), np.zeros(arcs.nnz)
    for source in sources:
        distance = dijkstra(lengths, indices=source, limit=cutoff)
        tight = _on_shortest_path(distance[arcs.row], arcs.data, distance[arcs.col])
        order = np.flatnonzero(tight)[np.argsort(distance[arcs.col[tight]])]
        by_distance = np.split(order, np.flatnonzero(np.diff(distance[arcs.col[order]])) + 1)
        waves = [(arcs.row[wave], arcs.col[wave]) for wave in by_distance]
        paths = _count_paths(waves, source, len(scores), float)
        if paths.max() > 1e300:
            paths = _count_paths(waves, source, len(scores), object)  # Python's integers have no limit
        dependency = np.zeros(len(scores))
        for wave, (tails, heads) in zip(reversed(by_distance), reversed(waves), strict=True):
            carried = (paths[tails] / paths[heads]).astype(float) * (targets[heads] + dependency[heads])
            np.add.at(dependency, tails, carried)
            arc_scores[wave] += carried
        dependency[source] = 0
        scores += dependency
    return scores, arc_scores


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
