"""The non-zeros that MFBC's products will have for one source, by a mean-field model of its search.

The graph is taken as random but for its degrees and lengths. Each iteration of Bellman-Ford offers a
vertex paths along a share of its arcs, and the rest follows from the chance that an offer is the best
so far. That suits small worlds. A mesh has the same entries, but in far more iterations.
"""

from typing import NamedTuple

import numpy as np

from graphbc.graph.degrees import Degrees
from graphbc.kernels.common.arrays import LANES, Array

_SOURCE_QUANTILES = (0.17, 0.5, 0.83)
_BINS, _MOST_ITERATIONS = 384, 64
_SMALL = 500  # vertices, up to which a forecast would take longer than the run
_NEGLIGIBLE = 1e-9


class Wave(NamedTuple):
    """A sequence of products. Arrays are by kind of source, iteration and class of degree."""

    frontier: Array  # the chance that a vertex is in the operand
    wanted: Array  # that the product is wanted there
    offers: Array  # how many of its arcs then bring a term, on average


class Forecast(NamedTuple):
    degrees: Degrees
    forward: Wave
    tight: Wave  # one product, which counts successors
    backward: Wave

    def entries(self, chances: Array) -> tuple[float, float]:
        """For a strip of sources: the non-zeros, and the keys that have any."""
        mean, count = chances.mean(axis=0), self.degrees.number
        return LANES * float(mean.sum(axis=0) @ count), float((1 - (1 - mean) ** (LANES / 2)).sum(axis=0) @ count)

    def partial(self, wave: Wave, groups: int) -> Array:
        """The chance that one of so many blocks has a term for a vertex."""
        degree = self.degrees.degree
        chances: Array = wave.wanted * (1 - (1 - np.minimum(wave.offers / degree / groups, 1)) ** degree)
        return chances

    def products(self, wave: Wave, sources: int) -> int:
        """How many the slowest of so many sources takes."""
        return int(np.count_nonzero(sources * wave.frontier.mean(axis=0) @ self.degrees.number > 1)) + 1


def forecast(degrees: Degrees) -> Forecast:
    if not len(degrees.number):
        degrees = degrees._replace(degree=np.ones(1), number=np.ones(1))
    lengths = _length_chances(degrees)
    quantiles = _SOURCE_QUANTILES if degrees.number.sum() > _SMALL else [0.5]
    kinds = np.searchsorted(degrees.number.cumsum(), np.multiply(quantiles, degrees.number.sum()))
    waves = zip(*(_search(degrees, lengths, degrees.degree[kind]) for kind in kinds), strict=True)
    return Forecast(degrees, *(Wave(*map(_stacked, zip(*wave, strict=True))) for wave in waves))


def _stacked(tables: tuple[Array, ...]) -> Array:
    stack = np.zeros((len(tables), max(map(len, tables)), tables[0].shape[1]))
    for layer, table in zip(stack, tables, strict=True):
        layer[: len(table)] = table
    return stack


def _length_chances(degrees: Degrees) -> Array:
    """By length in bins, which are fine enough for the shortest arcs and hold the longest distances."""
    if not len(degrees.lengths):
        return np.array([0.0, 1.0])
    onward = degrees.number @ degrees.degree**2 / (degrees.number @ degrees.degree)
    typical = np.quantile(degrees.lengths, min(2 / onward, 1.0))
    unit = max(degrees.lengths[0], typical / 12, np.median(degrees.lengths) / _BINS * 4)
    return np.bincount(np.clip(np.rint(degrees.lengths / unit), 1, _BINS).astype(np.int64)) / len(degrees.lengths)


def _search(degrees: Degrees, lengths: Array, source_degree: float) -> tuple[Wave, Wave, Wave]:
    """Vectors are by distance: the chance that one arc has brought such a path so far, or brings one now."""
    degree, ends = degrees.degree[:, None], degrees.number * degrees.degree / (degrees.number @ degrees.degree)
    others, weighted = degree - (not degrees.header.directed), len(degrees.lengths) > 0
    source = np.zeros(_BINS if len(lengths) > 2 else _MOST_ITERATIONS)
    source[0] = source_degree / (degrees.number @ degrees.degree)
    fresh, tails, brought, rows = source, source, np.zeros_like(source), list[tuple[Array, Array, Array]]()
    frontier = np.full(len(degree), 1 / degrees.number.sum())
    while not rows or (len(rows) < _MOST_ITERATIONS and frontier @ degrees.number > 0.01):
        before, brought = brought, np.convolve(tails, lengths)[: len(source)]
        offered, unseen = (
            np.convolve(fresh, lengths)[: len(source)],
            1 if weighted else max(1 - before.sum(), _NEGLIGIBLE),
        )
        rows.append((frontier, unseen**degrees.degree, degrees.degree * min(offered.sum() / unseen, 1)))
        frontier = _best(brought, offered, degree).sum(axis=1)
        fresh, tails = ends @ _best(brought, offered, others), source + ends @ _best(brought, brought, others)
    return Wave(*map(np.array, zip(*rows, strict=True))), *_dag(degrees, lengths, brought, ends)


def _best(brought: Array, offered: Array, arcs: Array) -> Array:
    """By class and distance, the chance that the best path along so many `arcs` is among those `offered`."""
    no_shorter = np.clip(1 - (brought.cumsum() - brought), 0, 1)
    chances: Array = no_shorter**arcs - np.clip(no_shorter - offered, 0, 1) ** arcs
    return chances


def _dag(degrees: Degrees, lengths: Array, brought: Array, ends: Array) -> tuple[Wave, Wave]:
    """A vertex reports in the iteration that is its height among the shortest paths."""
    degree, others = degrees.degree[:, None], degrees.degree[:, None] - (not degrees.header.directed)
    at = _best(brought, brought, degree)  # the chance of each distance
    accepts = ends[:, None] * np.clip(1 - (brought.cumsum() - brought), 0, 1) ** others

    def onward(by_class: Array) -> Array:
        """By distance, the chance that an arc leads to a successor of that kind."""
        return np.correlate(np.append(by_class.sum(axis=0), np.zeros(len(lengths) - 1)), lengths)

    successors, reached = onward(accepts), at.sum(axis=1)
    tight = _wave([(reached, at, others * successors)], degrees)
    waiting, rows, finished = successors, list[tuple[Array, Array, Array]](), np.zeros_like(at)
    while not rows or (len(rows) < _MOST_ITERATIONS and rows[-1][0] @ degrees.number > 0.01):
        now = np.clip(1 - waiting, 0, 1) ** others
        still = onward(accepts * (1 - now))
        rows.append(((at * (now - finished)).sum(axis=1), at, others * (waiting - still)))
        waiting, finished = still, now
    return tight, _wave(rows, degrees)


def _wave(rows: list[tuple[Array, Array, Array]], degrees: Degrees) -> Wave:
    """From chances and offers by distance, to one pair a class with the same chance of any offer."""
    merged = []
    for frontier, at, offers in rows:
        any_offer = at * (1 - np.clip(1 - offers / degrees.degree[:, None], 0, 1) ** degrees.degree[:, None])
        some = any_offer.sum(axis=1)
        given_any = (any_offer * offers).sum(axis=1) / np.maximum(some, _NEGLIGIBLE)
        each = np.maximum(np.minimum(given_any, degrees.degree), _NEGLIGIBLE)
        wanted = some / np.maximum(1 - (1 - each / degrees.degree) ** degrees.degree, _NEGLIGIBLE)
        merged.append((frontier, np.minimum(wanted, 1), each))
    return Wave(*map(np.array, zip(*merged, strict=True)))
