"""Predicting how many non-zeros MFBC's products will have, with a mean-field model of the search from one source.

The graph is taken to be random apart from its degrees and arc lengths, and vertices of similar degree
form a class. Each iteration of Bellman-Ford brings a vertex paths along a share of its arcs, and the rest
follows from the probability that such a path is the shortest so far. That suits small-world graphs.
A mesh has the same non-zeros, but spread over far more iterations.
"""

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from graphbc.graph.degrees import Degrees
from graphbc.kernels.common.arrays import Array

_SOURCE_QUANTILES = (0.17, 0.5, 0.83)  # of the degrees: a typical source is modelled at each
_SMALL_GRAPH = 500  # vertices. Up to here only the median source is modelled, or the forecast would outlast the run
_BINS = 384  # of distance
_MAX_ITERATIONS = 64
_NEGLIGIBLE = 1e-9


class _Lengths(NamedTuple):
    shares: Array  # of the arcs, in each bin of length
    tie: bool  # whether paths in the same bin are equally long

    def shortest_among(self, arrived: Array, candidates: Array, arcs: Array) -> Array:
        """By class and distance, the probability that the shortest path over `arcs` arcs is one of the `candidates`."""
        likely, probabilities = candidates > _NEGLIGIBLE * candidates.max(), np.zeros((len(arcs), len(arrived)))
        none_shorter, candidates = _none_shorter(arrived)[likely], candidates[likely]
        rivals = candidates if self.tie else np.maximum(arrived[likely], candidates)
        any_rival = none_shorter**arcs - np.maximum(none_shorter - rivals, 0) ** arcs
        probabilities[:, likely] = any_rival * candidates / rivals
        return probabilities


class _Search(NamedTuple):
    """The expected course of a search from one source. A vector by distance has a probability for a random arc."""

    frontier: Array  # by iteration and class
    arrived: Array  # by iteration and distance: the arc has brought its head a path of that length
    new_arrived: Array  # it has done so in that iteration
    successors: Array  # by its tail's distance: it is on a shortest path
    heights: Array  # by height in the graph of shortest paths, and class


class Forecast:
    """Each answer is a probability for one source and one vertex, with a column for each class of vertices.

    Without weights, distances and iterations are both levels.
    """

    def __init__(self, degrees: Degrees) -> None:
        if not len(degrees.number):
            degrees = degrees._replace(degree=np.ones(1), number=np.ones(1))
        self.degrees, self._lengths = degrees, _length_distribution(degrees)
        quantiles = _SOURCE_QUANTILES if degrees.number.sum() > _SMALL_GRAPH else [0.5]
        classes = np.searchsorted(degrees.number.cumsum(), np.multiply(quantiles, degrees.number.sum()))
        self._searches = [_search(degrees, self._lengths, degree) for degree in degrees.degree[classes]]
        self.frontier = self._mean(lambda search: search.frontier)  # by iteration of MFBF
        self.heights = self._mean(lambda search: search.heights)  # by iteration of MFBr
        self.improves = functools.cache(self._improves)
        self.has_predecessor = functools.cache(self._has_predecessor)
        self.has_successor = functools.cache(self._has_successor)

    def _mean(self, table: Callable[[_Search], Array]) -> Array:
        return _mean_padded(map(table, self._searches))

    def _improves(self, blocks: int) -> Array:
        """By iteration: the best path into the vertex through a given one of so many `blocks` gets shorter, or ties."""
        degree = self.degrees.degree[:, None]

        def table(search: _Search) -> Array:
            steps = zip(search.arrived / blocks, search.new_arrived / blocks, strict=True)
            return np.array([self._lengths.shortest_among(arrived, new, degree).sum(axis=1) for arrived, new in steps])

        return self._mean(table)

    def _has_predecessor(self, blocks: int) -> Array:
        """By distance: the vertex lies there, and a shortest path enters it through a given block."""
        degree = self.degrees.degree[:, None]
        return self._mean(
            lambda search: self._lengths.shortest_among(search.arrived[-1], search.arrived[-1] / blocks, degree).T
        )

    def leads_in_strip(self, blocks: int, sources: float) -> Array:
        """By level: the vertex lies there, and has a successor through a given block for any of so many `sources`."""
        degrees, other_arcs = self.degrees, _other_arcs(self.degrees)

        def table(search: _Search) -> Array:
            lanes = 1 + (sources - 1) * search.frontier  # in which it lies there, if it does in one
            reached = np.minimum((search.arrived - search.new_arrived).sum(axis=1), 1)
            is_new = (1 - reached[:, None]) ** other_arcs.T  # a neighbour, by level and its class
            in_any_lane = (1 - (1 - is_new[:, None, :]) ** lanes[:, :, None]) @ _arc_share(degrees)
            leads_on: Array = search.frontier * (1 - np.clip(1 - in_any_lane / blocks, 0, 1) ** other_arcs.T)
            return leads_on

        return self._mean(table)

    def _has_successor(self, blocks: int) -> Array:
        """By distance: the vertex lies there, and a shortest path leaves it through a given block."""

        def table(search: _Search) -> Array:
            lies_there = self._lengths.shortest_among(
                search.arrived[-1], search.arrived[-1], self.degrees.degree[:, None]
            )
            leads_on: Array = lies_there * (
                1 - np.clip(1 - search.successors / blocks, 0, 1) ** _other_arcs(self.degrees)
            )
            return leads_on.T

        return self._mean(table)


def _mean_padded(tables: Iterable[Array]) -> Array:
    """The mean of tables that have different numbers of rows. Rows that a table lacks count as zero."""
    listed = list(tables)
    total = np.zeros((max(map(len, listed)), listed[0].shape[1]))
    for table in listed:
        total[: len(table)] += table
    return total / len(listed)


def _length_distribution(degrees: Degrees) -> _Lengths:
    """Bins are narrow enough to resolve the shortest arcs, and wide enough that `_BINS` hold the longest distances."""
    if not len(degrees.lengths):
        return _Lengths(np.array([0.0, 1.0]), True)
    neighbour_degree = degrees.number @ degrees.degree**2 / (degrees.number @ degrees.degree)
    typical = np.quantile(degrees.lengths, min(2 / neighbour_degree, 1.0))
    unit = max(degrees.lengths[0], typical / 12, np.median(degrees.lengths) / _BINS * 4)
    bins = np.clip(np.rint(degrees.lengths / unit), 1, _BINS).astype(np.int64)
    return _Lengths(np.bincount(bins) / len(bins), bool(np.all(degrees.lengths % unit == 0)))


def _search(degrees: Degrees, lengths: _Lengths, source_degree: float) -> _Search:
    """Iterate Bellman-Ford on distributions. `at_tail` is that of the distance of a random arc's tail."""
    degree, other_arcs = degrees.degree[:, None], _other_arcs(degrees)
    arcs, arc_share = degrees.number @ degrees.degree, _arc_share(degrees)

    from_source = _source_arcs(lengths.shares, source_degree) / arcs
    at_tail = new_at_tail = np.zeros_like(from_source)
    frontier = np.full(len(degree), 1 / degrees.number.sum())
    rows: list[tuple[Array, Array, Array]] = []
    while not rows or (len(rows) < _MAX_ITERATIONS and frontier @ degrees.number > 0.01):
        arrived, new_arrived = (np.convolve(tails, lengths.shares)[: len(tails)] for tails in (at_tail, new_at_tail))
        arrived, new_arrived = arrived + from_source, new_arrived + from_source * (not rows)
        rows.append((frontier, arrived, new_arrived))
        frontier = lengths.shortest_among(arrived, new_arrived, degree).sum(axis=1)
        new_at_tail = arc_share @ lengths.shortest_among(arrived, new_arrived, other_arcs)
        at_tail = arc_share @ lengths.shortest_among(arrived, arrived, other_arcs)
    frontiers, all_arrived, all_new = map(np.array, zip(*rows, strict=True))
    return _Search(frontiers, all_arrived, all_new, *_shortest_paths(degrees, lengths, arrived, arc_share))


def _source_arcs(lengths: Array, degree: float) -> Array:
    """By length. A fraction of a very short arc would go on improving paths for longer than any real arc does."""
    bins = _BINS + 1 if len(lengths) > 2 else _MAX_ITERATIONS
    arcs = np.pad(degree * lengths, (0, bins - len(lengths)))
    shortest = np.searchsorted(lengths.cumsum(), 1 / (degree + 1))
    arcs[shortest], arcs[:shortest] = arcs[: shortest + 1].sum(), 0
    return arcs


def _other_arcs(degrees: Degrees) -> Array:
    """By class, as a column: a vertex's arcs, less the one that it was reached by if the graph is undirected."""
    degree = degrees.degree[:, None]
    return degree if degrees.header.directed else degree - 1


def _arc_share(degrees: Degrees) -> Array:
    """For each class of degrees, the share of all arcs that its vertices have."""
    share: Array = degrees.number * degrees.degree / (degrees.number @ degrees.degree)
    return share


def _none_shorter(arrived: Array) -> Array:
    """By distance, the probability that an arc has brought no path that is shorter."""
    probabilities: Array = np.clip(1 - (arrived.cumsum() - arrived), 0, 1)
    return probabilities


def _shortest_paths(degrees: Degrees, lengths: _Lengths, arrived: Array, arc_share: Array) -> tuple[Array, Array]:
    """The `successors` and `heights` of a search."""
    other_arcs = _other_arcs(degrees)
    distance = lengths.shortest_among(arrived, arrived, degrees.degree[:, None])  # its distribution, by class
    unbeaten = _none_shorter(arrived) if lengths.tie else np.maximum(_none_shorter(arrived) - arrived / 2, 0)
    is_tight = arc_share[:, None] * unbeaten**other_arcs  # an arc, by its head's class and distance

    def by_tail_distance(by_head: Array) -> Array:
        """Turn a probability of arcs by their head's class and distance into one by their tail's distance."""
        return np.correlate(np.append(by_head.sum(axis=0), np.zeros(len(lengths.shares) - 1)), lengths.shares)

    waiting = successors = by_tail_distance(is_tight)  # the arc leads to a successor that has not finished
    finished = np.zeros_like(distance)
    heights: list[Array] = []
    while not heights or (len(heights) < _MAX_ITERATIONS and heights[-1] @ degrees.number > 0.01):
        now_finished = np.clip(1 - waiting, 0, 1) ** other_arcs
        heights.append((distance * (now_finished - finished)).sum(axis=1))
        waiting, finished = by_tail_distance(is_tight * (1 - now_finished)), now_finished
    return successors, np.array(heights)
