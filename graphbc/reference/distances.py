"""Hop distances, by a whole breadth-first search from each end."""

import itertools
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra


def distance_and_matching_set(arcs: Any, source: int, target: int) -> tuple[int, list[int]]:
    """The distance is -1 where there is no path."""
    ahead = dijkstra(arcs, indices=source, unweighted=True)
    if np.isinf(ahead[target]):
        return -1, []
    behind, distance = dijkstra(arcs.T, indices=target, unweighted=True), int(ahead[target])
    return distance, np.flatnonzero((ahead == (distance + 1) // 2) & (behind == distance // 2)).tolist()


def is_path(arcs: Any, path: list[int]) -> bool:
    return all(arcs[u, v] for u, v in itertools.pairwise(path))
