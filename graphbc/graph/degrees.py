"""How a graph's degrees and lengths are distributed: all that the cost model knows of it."""

import math
from typing import NamedTuple

import numpy as np

from graphbc.formats.hdf5 import graph_file, hdf5_file
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.distributed.slabs import Slabs
from graphbc.graph.sources.generators import Generator, Rmat
from graphbc.graph.whole import WholeGraph
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job

_BOUNDS = np.unique(np.round(1.3 ** np.arange(86)))  # of the classes of degree, from 1 to past 2^32
_QUANTILES = (np.arange(100) + 0.5) / 100
_SAMPLE = 4096  # lengths
_EXACT_UP_TO = 64  # expected degrees, past which a vertex has about its expected one


class Degrees(NamedTuple):
    """Vertices with no arc out are in no class."""

    header: GraphHeader
    degree: Array  # the mean of each class
    number: Array
    lengths: Array  # evenly spaced quantiles. Empty without weights
    connected: float  # the vertices that have an edge. In a directed graph, an upper bound
    loading: int = 0  # bytes that one rank takes to build it, where that is to count

    @property
    def sources(self) -> int:
        return round(float(self.number.sum()))


def _histogram(degrees: Array, counts: Array | None = None) -> Array:
    """Rows of vertices and of arcs, by class."""
    if counts is None:
        tally = np.bincount(degrees)
        degrees, counts = np.flatnonzero(tally), tally[tally > 0]
    classes = np.searchsorted(_BOUNDS, degrees, "right")
    return np.array(
        [np.bincount(classes, column, len(_BOUNDS) + 1)[1:] for column in (counts, counts * degrees)], float
    )


def _degrees(header: GraphHeader, histogram: Array, lengths: Array) -> Degrees:
    vertices, arcs = histogram[:, histogram[0] > 0.5]
    quantiles = np.quantile(lengths, _QUANTILES, method="nearest") if len(lengths) else lengths
    connected = min(vertices.sum() + header.directed * arcs.sum(), header.vertices)
    return Degrees(header, arcs / vertices, vertices, quantiles, max(float(connected), 1))


def of_slabs(graph: Slabs) -> Degrees:
    """Collective."""
    weights = graph.csr.weights
    lengths = graph.team.allgatherv(weights[:: len(weights) * graph.team.size // _SAMPLE + 1].copy())
    return _degrees(graph.header, graph.team.allreduce(_histogram(graph.csr.degrees())), lengths)


def of_whole(job: Job, graph: WholeGraph) -> Degrees:
    weights = graph.csr.weights
    return _degrees(graph.header(job), _histogram(graph.csr.degrees()), weights[:: len(weights) // _SAMPLE + 1])


def of_file(path: str, header: GraphHeader) -> Degrees:
    """Reads no arcs but a few lengths."""
    with hdf5_file.reading(path, hdf5_file.GRAPH) as file:
        starts = range(0, max(header.vertices, 1), hdf5_file.SLAB)
        histogram = sum(_histogram(graph_file.read_degrees(file, low, low + hdf5_file.SLAB)) for low in starts)
        lengths = graph_file.sample_lengths(file, _SAMPLE) if header.weighted else np.empty(0)
    return _degrees(header, np.asarray(histogram), lengths)


def of_even_graph(header: GraphHeader) -> Degrees:
    """As if the graph were random: all that a header tells."""
    expected = np.array([header.arcs / max(header.vertices, 1)])
    return _degrees(
        header, _scattered(expected, np.array([header.vertices])), 1 + 99 * _QUANTILES[: 100 * header.weighted]
    )


def of_generator(generator: Generator, header: GraphHeader) -> Degrees:
    """By arithmetic: nothing is generated."""
    low, high = generator.weight_range or (1, 1)
    lengths = np.floor(low + (high + 1 - low) * _QUANTILES[: 100 * header.weighted])
    lengths = 1 / lengths if generator.invert_weights else lengths
    if not isinstance(generator, Rmat):
        return of_even_graph(header)._replace(lengths=np.sort(lengths))
    expected = np.array([_rmat_degree(generator, ones) for ones in range(generator.scale + 1)])
    counts = np.array([math.comb(generator.scale, ones) for ones in range(generator.scale + 1)], float)
    edges = round(expected @ counts / (1 if header.directed else 2))
    return _degrees(header._replace(edges=edges), _scattered(expected, counts), lengths)


def _rmat_degree(generator: Rmat, ones: int) -> float:
    """The distinct neighbours that a vertex with so many one bits expects."""
    (a, b, c), zeros, degree = generator.abc, generator.scale - ones, 0.0
    d = max(1 - a - b - c, 0.0)
    for up in range(zeros + 1):
        for down in range(ones + 1):
            same = a ** (zeros - up) * d ** (ones - down)
            chance = same * b**up * c**down + (not generator.directed) * same * c**up * b**down
            others = math.comb(zeros, up) * math.comb(ones, down) - (up == down == 0)
            degree -= others * math.expm1(-generator.promised_edges * chance)
    return degree


def _scattered(expected: Array, counts: Array) -> Array:
    """The histogram of vertices whose degrees are Poisson's about those `expected`."""
    few, degrees = (expected > 0) & (expected <= _EXACT_UP_TO), np.arange(1, 3 * _EXACT_UP_TO)
    logs = np.outer(np.log(expected[few]), degrees) - expected[few, None] - np.cumsum(np.log(degrees))
    histogram: Array = _histogram(degrees, counts[few] @ np.exp(logs)) + _histogram(expected[~few], counts[~few])
    return histogram
