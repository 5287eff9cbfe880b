"""The distribution of a graph's degrees and edge lengths, which is all that the cost model knows about a graph."""

import math
from typing import NamedTuple

import numpy as np

from graphbc.formats.hdf5 import graph_file, hdf5_file
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.distributed.slabs import Slabs
from graphbc.graph.sources.generators import GraphGenerator, Rmat
from graphbc.graph.whole import WholeGraph
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job

_CLASS_BOUNDS = np.unique(np.round(1.3 ** np.arange(86)))  # geometric classes of degree, from 1 to past 2^32
_QUANTILES = (np.arange(100) + 0.5) / 100
SAMPLED_LENGTHS = 4096
_MAX_POISSON_MEAN = 64  # above this expected degree, a vertex is taken to have exactly that degree


class Degrees(NamedTuple):
    """A histogram of out-degrees, over classes of similar degree. Vertices of out-degree 0 are in no class."""

    header: GraphHeader
    degree: Array  # the mean degree of each class
    number: Array  # the number of vertices in each class
    lengths: Array  # evenly spaced quantiles of the edge lengths, or empty without weights
    connected: float  # the number of vertices that have an edge; in a directed graph, an upper bound
    loading: int = 0  # the bytes that one rank needs to build the graph, or 0 if that is not to be counted
    is_sorted: bool = True  # whether ranks have their arcs by row, or can read them so from a graph file

    @property
    def sources(self) -> int:
        """The number of vertices that have an outgoing arc."""
        return round(float(self.number.sum()))

    @property
    def leaves(self) -> float:
        """The number of vertices that have just one."""
        return float(self.number[self.degree < 1.5].sum())


def _histogram(degrees: Array, counts: Array | None = None) -> Array:
    """Return two rows: the vertices and the arcs in each class. `counts` says how many vertices have each degree."""
    if counts is None:
        frequency = np.bincount(degrees)
        degrees, counts = np.flatnonzero(frequency), frequency[frequency > 0]
    classes = np.searchsorted(_CLASS_BOUNDS, degrees, "right")
    rows = [np.bincount(classes, weights, len(_CLASS_BOUNDS) + 1)[1:] for weights in (counts, counts * degrees)]
    return np.array(rows, float)


def _from_histogram(header: GraphHeader, histogram: Array, lengths: Array) -> Degrees:
    vertices, arcs = histogram[:, histogram[0] > 0.5]
    quantiles = np.quantile(lengths, _QUANTILES, method="nearest") if len(lengths) else lengths
    connected = vertices.sum()
    if header.directed:  # each arc may lead to a vertex of out-degree 0
        connected += arcs.sum()
    connected = min(connected, header.vertices)
    return Degrees(header, arcs / vertices, vertices, quantiles, max(float(connected), 1))


def unknown(header: GraphHeader) -> Degrees:
    """Return an empty distribution, for a caller that needs only the header."""
    return Degrees(header, np.empty(0), np.empty(0), np.empty(0), header.vertices)


def of_slabs(graph: Slabs) -> Degrees:
    """Measure a distributed graph. Collective."""
    weights = graph.csr.weights
    stride = len(weights) * graph.team.size // SAMPLED_LENGTHS + 1
    lengths = graph.team.allgatherv(weights[::stride].copy())
    return _from_histogram(graph.header, graph.team.allreduce(_histogram(graph.csr.degrees())), lengths)


def of_whole(job: Job, graph: WholeGraph) -> Degrees:
    """Measure a graph that this rank holds whole."""
    weights = graph.csr.weights
    stride = len(weights) // SAMPLED_LENGTHS + 1
    return _from_histogram(graph.header(job), _histogram(graph.csr.degrees()), weights[::stride])


def of_file(path: str, header: GraphHeader) -> Degrees:
    """Measure a graph file from its row offsets and a sample of its lengths, without reading the arcs."""
    with hdf5_file.reading(path, hdf5_file.GRAPH) as file:
        starts = range(0, max(header.vertices, 1), hdf5_file.SLAB)
        histogram = sum(_histogram(graph_file.read_degrees(file, low, low + hdf5_file.SLAB)) for low in starts)
        lengths = graph_file.sample_lengths(file, SAMPLED_LENGTHS) if header.weighted else np.empty(0)
    return _from_histogram(header, np.asarray(histogram), lengths)


def of_even_graph(header: GraphHeader) -> Degrees:
    """Estimate from the header alone, assuming a uniform random graph with lengths from 1 to 100."""
    expected = np.array([header.arcs / max(header.vertices, 1)])
    histogram = _poisson_histogram(expected, np.array([header.vertices]))
    lengths = 1 + 99 * _QUANTILES if header.weighted else np.empty(0)
    return _from_histogram(header, histogram, lengths)


def of_generator(generator: GraphGenerator, header: GraphHeader) -> Degrees:
    """Compute the expected distribution from a generator's parameters, without generating anything."""
    low, high = generator.weight_range or (1, 1)
    lengths = np.floor(low + (high + 1 - low) * _QUANTILES) if header.weighted else np.empty(0)
    if generator.weight_rule.invert:
        lengths = 1 / lengths
    if not isinstance(generator, Rmat):
        return of_even_graph(header)._replace(lengths=np.sort(lengths))
    expected = np.array([_expected_rmat_degree(generator, ones) for ones in range(generator.scale + 1)])
    counts = np.array([math.comb(generator.scale, ones) for ones in range(generator.scale + 1)], float)
    edges = round(expected @ counts / (1 if header.directed else 2))
    return _from_histogram(header._replace(edges=edges), _poisson_histogram(expected, counts), lengths)


def _expected_rmat_degree(generator: Rmat, ones: int) -> float:
    """Return the expected number of distinct neighbours of a vertex whose number has `ones` one bits.

    It sums over the other vertices, grouped by how many of its bits they flip `up` to 1 and `down` to 0.
    """
    a, b, c = generator.abc
    d = max(1 - a - b - c, 0.0)
    zeros = generator.scale - ones
    degree = 0.0
    for up in range(zeros + 1):
        for down in range(ones + 1):
            same = a ** (zeros - up) * d ** (ones - down)
            probability = same * b**up * c**down
            if not generator.directed:
                probability += same * c**up * b**down
            others = math.comb(zeros, up) * math.comb(ones, down)
            if up == down == 0:
                others -= 1  # the vertex itself
            degree -= others * math.expm1(-generator.promised_edges * probability)
    return degree


def _poisson_histogram(expected: Array, counts: Array) -> Array:
    """Return the histogram of `counts[i]` vertices whose degrees are Poisson with mean `expected[i]`, for all i."""
    small = (expected > 0) & (expected <= _MAX_POISSON_MEAN)
    degrees = np.arange(1, 3 * _MAX_POISSON_MEAN)
    log_pmf = np.outer(np.log(expected[small]), degrees) - expected[small, None] - np.cumsum(np.log(degrees))
    counts_by_degree = counts[small] @ np.exp(log_pmf)
    histogram: Array = _histogram(degrees, counts_by_degree) + _histogram(expected[~small], counts[~small])
    return histogram
