"""Brandes's algorithm, one source at a time, straight from its definition."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra


def dependencies(
    lengths: Any, sources: NDArray[Any], targets: NDArray[Any], cutoff: float, endpoints: bool = False
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the dependency of each vertex and of each arc, summed over `sources`.

    `lengths` is a sparse matrix of arc lengths. `sources` and `targets` have each vertex's weights, and paths longer
    than `cutoff` do not count. With `endpoints`, a path counts for its ends too.
    """
    arcs = lengths.tocoo()
    scores = np.zeros(lengths.shape[0])
    arc_scores = np.zeros(arcs.nnz)
    for source in np.flatnonzero(sources).tolist():
        distance = dijkstra(lengths, indices=source, limit=cutoff)
        tight = _on_shortest_path(distance[arcs.row], arcs.data, distance[arcs.col])
        order = np.flatnonzero(tight)[np.argsort(distance[arcs.col[tight]])]
        level_starts = np.flatnonzero(np.diff(distance[arcs.col[order]])) + 1
        by_distance = np.split(order, level_starts)
        levels = [(arcs.row[arc_ids], arcs.col[arc_ids]) for arc_ids in by_distance]
        path_counts = _count_paths(levels, source, len(scores), float)
        if path_counts.max() > 1e300:
            path_counts = _count_paths(levels, source, len(scores), object)  # Python's integers have no limit
        dependency = np.zeros(len(scores))
        for arc_ids, (tails, heads) in zip(reversed(by_distance), reversed(levels), strict=True):
            ratio = (path_counts[tails] / path_counts[heads]).astype(float)
            contribution = ratio * (targets[heads] + dependency[heads])
            np.add.at(dependency, tails, contribution)
            arc_scores[arc_ids] += sources[source] * contribution
        dependency[source] = 0
        if endpoints:
            ending = targets * ((distance > 0) & (distance < np.inf))
            dependency += ending
            dependency[source] = ending.sum()
        scores += sources[source] * dependency
    return scores, arc_scores


def credited_dependencies(
    lengths: Any, sources: NDArray[Any], targets: NDArray[Any], cutoff: float, shift: float
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Like `dependencies`, with the credit of a `shift`.

    A path of L hops gives 2(x − shift) / (L − 2 shift) to the point x hops along, or 1 if that is 0/0.
    """
    scores, arc_scores, tails = np.zeros(lengths.shape[0]), np.zeros(lengths.nnz), lengths.tocoo().row
    for source in np.flatnonzero(sources).tolist():
        hops = np.nan_to_num(dijkstra(lengths, indices=source, limit=cutoff), posinf=0)
        for length in range(1, int(hops.max()) + 1) if shift else [0]:
            by_vertex, by_arc = dependencies(
                lengths, np.arange(len(scores)) == source, targets * (hops == length) if shift else targets, cutoff
            )
            if length > 2 * shift:
                by_vertex *= 2 * (hops - shift) / (length - 2 * shift)
                by_arc *= 2 * (hops[tails] + 0.5 - shift) / (length - 2 * shift)
            scores += sources[source] * by_vertex
            arc_scores += sources[source] * by_arc
    return scores, arc_scores


def _on_shortest_path(tail: Any, length: Any, head: Any) -> Any:
    """Whether each arc is tight, given the distances of its ends. Integers must tie exactly, others within 1e-12."""
    via_tail = tail + length
    whole = (via_tail == np.floor(via_tail)) & (head == np.floor(head)) & (via_tail <= 2**53)
    return (tail < head) & (via_tail <= np.where(whole, head, head * (1 + 1e-12))) & (head < np.inf)


def _count_paths(levels: list[tuple[Any, Any]], source: int, vertices: int, dtype: type) -> NDArray[Any]:
    """Count shortest paths from `source`. `levels` holds the tight arcs, grouped by the distance of their heads."""
    path_counts: NDArray[Any] = np.zeros(vertices, dtype)
    path_counts[source] = 1
    with np.errstate(over="ignore"):
        for tails, heads in levels:
            np.add.at(path_counts, heads, path_counts[tails])
    return path_counts
