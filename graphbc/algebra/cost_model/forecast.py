"""Predicting how many non-zeros MFBC's products will have, with a mean-field model of the search from one source.

The graph is taken to be random apart from its degrees and arc lengths, and vertices of similar degree
form a class. Each iteration of Bellman-Ford brings a vertex paths along a share of its arcs, and the rest
follows from the probability that such a path is the shortest so far. That suits small-world graphs.
A mesh has the same non-zeros, but spread over far more iterations.
"""

from typing import NamedTuple

import numpy as np

from graphbc.graph.degrees import Degrees
from graphbc.kernels.common.arrays import LANES, Array

_SOURCE_QUANTILES = (0.17, 0.5, 0.83)  # of the degrees: a typical source is modelled at each
_SMALL_GRAPH = 500  # vertices. Up to here only the median source is modelled, or the forecast would outlast the run
_BINS = 384  # of distance
_MAX_ITERATIONS = 64
_NEGLIGIBLE = 1e-9


class PhaseForecast(NamedTuple):
    """The products of one phase of MFBC. Arrays are indexed by typical source, iteration and degree class."""

    frontier: Array  # the probability that a vertex is in the operand
    wanted: Array  # the probability that it is in the output mask
    terms: Array  # if it is, the mean number of its arcs that contribute a term to the product


class Forecast(NamedTuple):
    """The predicted phases of MFBC on a graph with these `degrees`."""

    degrees: Degrees
    forward: PhaseForecast  # MFBF, which finds distances and path counts
    tight: PhaseForecast  # the single product that counts each vertex's successors on shortest paths
    backward: PhaseForecast  # MFBr, which accumulates dependencies

    def entries(self, probabilities: Array) -> tuple[float, float]:
        """The expected non-zeros of one strip of sources over a whole phase, and the keys that hold any of them."""
        mean = probabilities.mean(axis=0)
        nonzeros = LANES * float(mean.sum(axis=0) @ self.degrees.number)
        in_any_lane = 1 - (1 - mean) ** (LANES / 2)
        return nonzeros, float(in_any_lane.sum(axis=0) @ self.degrees.number)

    def partial_result(self, phase: PhaseForecast, blocks: int) -> Array:
        """The probability that a vertex is in one block's partial result, if its arcs are spread over `blocks`."""
        degree = self.degrees.degree
        probabilities: Array = phase.wanted * (1 - (1 - np.minimum(phase.terms / degree / blocks, 1)) ** degree)
        return probabilities

    def products(self, phase: PhaseForecast, sources: int) -> int:
        """How many products the phase takes for the slowest of `sources` sources."""
        frontier_sizes = sources * phase.frontier.mean(axis=0) @ self.degrees.number
        return int(np.count_nonzero(frontier_sizes > 1)) + 1


def forecast(degrees: Degrees) -> Forecast:
    if not len(degrees.number):
        degrees = degrees._replace(degree=np.ones(1), number=np.ones(1))
    lengths = _length_distribution(degrees)
    quantiles = _SOURCE_QUANTILES if degrees.number.sum() > _SMALL_GRAPH else [0.5]
    source_classes = np.searchsorted(degrees.number.cumsum(), np.multiply(quantiles, degrees.number.sum()))
    searches = [_search(degrees, lengths, degree) for degree in degrees.degree[source_classes]]
    forward, tight, backward = map(_stack_sources, zip(*searches, strict=True))
    return Forecast(degrees, forward, tight, backward)


def _stack_sources(by_source: tuple[PhaseForecast, ...]) -> PhaseForecast:
    return PhaseForecast(*map(_stack_padded, zip(*by_source, strict=True)))


def _stack_padded(tables: tuple[Array, ...]) -> Array:
    """Stack tables with different numbers of rows, padding them with zeros."""
    stack = np.zeros((len(tables), max(map(len, tables)), tables[0].shape[1]))
    for layer, table in zip(stack, tables, strict=True):
        layer[: len(table)] = table
    return stack


def _length_distribution(degrees: Degrees) -> Array:
    """The share of the arcs in each bin of length.

    Bins are narrow enough to resolve the shortest arcs, and wide enough that `_BINS` hold the longest distances.
    """
    if not len(degrees.lengths):
        return np.array([0.0, 1.0])
    neighbour_degree = degrees.number @ degrees.degree**2 / (degrees.number @ degrees.degree)
    typical = np.quantile(degrees.lengths, min(2 / neighbour_degree, 1.0))
    unit = max(degrees.lengths[0], typical / 12, np.median(degrees.lengths) / _BINS * 4)
    bins = np.clip(np.rint(degrees.lengths / unit), 1, _BINS).astype(np.int64)
    return np.bincount(bins) / len(degrees.lengths)


def _search(
    degrees: Degrees, lengths: Array, source_degree: float
) -> tuple[PhaseForecast, PhaseForecast, PhaseForecast]:
    """The forward, tight and backward phases for one source, by iterating Bellman-Ford on distributions.

    The vectors are indexed by distance. They give the probability that a random arc's tail has that distance
    (`at_tail`), or that the arc has brought its head a path of that length (`arrived`). Their `new_` forms
    count only the latest iteration.
    """
    degree = degrees.degree[:, None]
    other_arcs = _other_arcs(degrees)
    arcs = degrees.number @ degrees.degree
    arc_share = degrees.number * degrees.degree / arcs  # of each class
    weighted = len(degrees.lengths) > 0

    source = np.zeros(_BINS if len(lengths) > 2 else _MAX_ITERATIONS)
    source[0] = source_degree / arcs
    at_tail = new_at_tail = source
    arrived = np.zeros_like(source)
    frontier = np.full(len(degree), 1 / degrees.number.sum())
    rows: list[tuple[Array, Array, Array]] = []
    while not rows or (len(rows) < _MAX_ITERATIONS and frontier @ degrees.number > 0.01):
        # Without weights, a vertex leaves the mask once any of its arcs has brought a path.
        unused = 1 if weighted else max(1 - arrived.sum(), _NEGLIGIBLE)
        arrived = np.convolve(at_tail, lengths)[: len(source)]
        new_arrived = np.convolve(new_at_tail, lengths)[: len(source)]
        rows.append((frontier, unused**degrees.degree, degrees.degree * min(new_arrived.sum() / unused, 1)))
        frontier = _shortest_among(arrived, new_arrived, degree).sum(axis=1)
        new_at_tail = arc_share @ _shortest_among(arrived, new_arrived, other_arcs)
        at_tail = source + arc_share @ _shortest_among(arrived, arrived, other_arcs)
    return _from_rows(rows), *_backward_phases(degrees, lengths, arrived, arc_share)


def _other_arcs(degrees: Degrees) -> Array:
    """By class, as a column: a vertex's arcs, less the one that it was reached by if the graph is undirected."""
    degree = degrees.degree[:, None]
    return degree if degrees.header.directed else degree - 1


def _none_shorter(arrived: Array) -> Array:
    """By distance, the probability that an arc has brought no path that is shorter."""
    probabilities: Array = np.clip(1 - (arrived.cumsum() - arrived), 0, 1)
    return probabilities


def _shortest_among(arrived: Array, candidates: Array, arcs: Array) -> Array:
    """By class and distance, the probability that the shortest path over `arcs` arcs is one of the `candidates`."""
    none_shorter = _none_shorter(arrived)
    probabilities: Array = none_shorter**arcs - np.clip(none_shorter - candidates, 0, 1) ** arcs
    return probabilities


def _backward_phases(
    degrees: Degrees, lengths: Array, arrived: Array, arc_share: Array
) -> tuple[PhaseForecast, PhaseForecast]:
    """The tight and backward phases. A vertex is in the frontier at its height in the shortest-path DAG."""
    other_arcs = _other_arcs(degrees)
    distance = _shortest_among(arrived, arrived, degrees.degree[:, None])  # its distribution, by class
    is_tight = arc_share[:, None] * _none_shorter(arrived) ** other_arcs  # an arc, by its head's class and distance

    def by_tail_distance(by_head: Array) -> Array:
        """Turn a probability of arcs by their head's class and distance into one by their tail's distance."""
        return np.correlate(np.append(by_head.sum(axis=0), np.zeros(len(lengths) - 1)), lengths)

    successors = by_tail_distance(is_tight)
    tight = _merge_distances([(distance.sum(axis=1), distance, other_arcs * successors)], degrees)

    waiting = successors  # the probability that an arc leads to a successor that has not finished
    finished = np.zeros_like(distance)
    rows: list[tuple[Array, Array, Array]] = []
    while not rows or (len(rows) < _MAX_ITERATIONS and rows[-1][0] @ degrees.number > 0.01):
        now_finished = np.clip(1 - waiting, 0, 1) ** other_arcs
        still_waiting = by_tail_distance(is_tight * (1 - now_finished))
        frontier = (distance * (now_finished - finished)).sum(axis=1)
        rows.append((frontier, distance, other_arcs * (waiting - still_waiting)))
        waiting, finished = still_waiting, now_finished
    return tight, _merge_distances(rows, degrees)


def _merge_distances(rows: list[tuple[Array, Array, Array]], degrees: Degrees) -> PhaseForecast:
    """Sum the distances out of rows of (frontier, distribution of distances, terms by distance).

    Each class gets one `wanted` and one `terms`, chosen to preserve the probability that it has any term.
    """
    degree = degrees.degree
    merged = []
    for frontier, distance, terms in rows:
        any_by_distance = distance * (1 - np.clip(1 - terms / degree[:, None], 0, 1) ** degree[:, None])
        any_term = any_by_distance.sum(axis=1)
        mean_terms = (any_by_distance * terms).sum(axis=1) / np.maximum(any_term, _NEGLIGIBLE)
        mean_terms = np.maximum(np.minimum(mean_terms, degree), _NEGLIGIBLE)
        wanted = any_term / np.maximum(1 - (1 - mean_terms / degree) ** degree, _NEGLIGIBLE)
        merged.append((frontier, np.minimum(wanted, 1), mean_terms))
    return _from_rows(merged)


def _from_rows(rows: list[tuple[Array, Array, Array]]) -> PhaseForecast:
    """The phase of one source, from its (frontier, wanted, terms) in each iteration."""
    return PhaseForecast(*map(np.array, zip(*rows, strict=True)))
