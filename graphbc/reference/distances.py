"""Distances between two vertices, by a full search from each of them."""

import itertools
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra


def distance_and_matching_set(arcs: Any, source: int, target: int) -> tuple[int, list[int]]:
    """Return the distance, or -1 if there is no path, and the vertices halfway along the shortest paths."""
    from_source = dijkstra(arcs, indices=source, unweighted=True)
    if np.isinf(from_source[target]):
        return -1, []
    to_target = dijkstra(arcs.T, indices=target, unweighted=True)
    distance = int(from_source[target])
    halfway = (from_source == (distance + 1) // 2) & (to_target == distance // 2)
    return distance, np.flatnonzero(halfway).tolist()


def least_length(arcs: Any, source: int, target: int) -> float:
    return float(dijkstra(arcs, indices=source)[target])


def length_of(arcs: Any, path: list[int]) -> float:
    return float(sum(arcs[u, v] for u, v in itertools.pairwise(path)))


def is_path(arcs: Any, path: list[int]) -> bool:
    return all(arcs[u, v] for u, v in itertools.pairwise(path))
