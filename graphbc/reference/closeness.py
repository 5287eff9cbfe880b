"""The totals of distances that closeness is made of, by one search at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra


def totals(lengths: Any, sources: NDArray[Any], weights: NDArray[Any], cutoff: float) -> NDArray[Any]:
    """Return four rows with a number for each source: its reach, its distances' sum, their inverses', the greatest."""
    found = np.zeros((4, len(sources)))
    for place, source in enumerate(sources):
        distance = dijkstra(lengths, indices=source, limit=cutoff)
        is_counted = (distance > 0) & (distance < np.inf) & (weights > 0)
        counted, times = distance[is_counted], weights[is_counted]
        found[:, place] = times.sum(), (times * counted).sum(), (times / counted).sum(), counted.max(initial=0)
    return found


def estimated_totals(lengths: Any, sample: NDArray[Any], weights: NDArray[Any], cutoff: float) -> NDArray[Any]:
    """Return the first three of those rows for all vertices, from their distances to a `sample`."""
    found = np.zeros((3, lengths.shape[0]))
    for target in sample:
        distance = dijkstra(lengths.T, indices=target, limit=cutoff)
        counted = np.flatnonzero((distance > 0) & (distance < np.inf))
        found[:, counted] += weights[target] * np.array(
            [np.ones(len(counted)), distance[counted], 1 / distance[counted]]
        )
    candidates = np.count_nonzero(weights[np.union1d(*lengths.nonzero())])
    if len(sample) == 1:
        return found * candidates
    others_in_sample = len(sample) - np.isin(np.arange(lengths.shape[0]), sample)
    return np.asarray(found * (candidates - (weights > 0)) / others_in_sample)
