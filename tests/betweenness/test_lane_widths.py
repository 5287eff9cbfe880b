"""Path counts and distances on both sides of what each narrow lane holds."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import exact
import graphbc
from exact import Toy, assert_scores
from graphbc.algebra import lane_widths
from graphbc.algebra.lane_widths import LengthUnit
from graphbc.search import distances as distance_search

pytestmark = pytest.mark.usefixtures("prepared")


def beads(widths, plus_one=False):
    """From vertex 0 to vertex len(widths) there are as many paths as the product of the widths, or one more."""
    edges, fresh = [], iter(range(100, 10**6))
    for joint, width in enumerate(widths):
        for middle in [next(fresh) for _ in range(width)]:
            edges += [(joint, middle, 1), (middle, joint + 1, 1)]
    if plus_one:
        stops = [0, *(next(fresh) for _ in range(2 * len(widths) - 1)), len(widths)]
        edges += [(u, v, 1) for u, v in itertools.pairwise(stops)]
    return [*edges, (len(widths), 99, 1)]


@pytest.fixture
def widenings(monkeypatch):
    """The types that path counts have been given."""
    types, zero_rows = [], lane_widths.zero_rows
    monkeypatch.setattr(lane_widths, "zero_rows", lambda *given: types.append(given[1]) or zero_rows(*given))
    return types


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("widths", "plus_one", "paths", "needed"),
    [
        ((13, 71, 71), False, 2**16 - 3, np.uint16),
        ((15, 17, 257), False, 2**16 - 1, np.float32),
        ((32, 32, 64), True, 2**16 + 1, np.float32),
        ((63, 65, 17, 241), False, 2**24 - 1, np.float32),
        ((97, 257, 673), False, 2**24 + 1, np.float64),
        ((256, 256, 256), True, 2**24 + 1, np.float64),
    ],
)
def test_counts_around_each_limit(widenings, weighted, widths, plus_one, paths, needed):
    assert math.prod(widths) + plus_one == paths
    toy = Toy(beads(widths, plus_one), weighted=weighted)
    result = graphbc.brandes(toy.graph(), sources=[0, 1, 100], reduce="none", edges=True, threads=1)
    assert widenings[-1] is needed
    by_edge = exact.betweenness(toy, [0, 1, 100], edges=True)
    assert_scores(result.betweenness, exact.betweenness(toy, [0, 1, 100]))
    assert_scores(
        result.edge_betweenness, [by_edge[edge] for edge in zip(result.edge_source, result.edge_target, strict=True)]
    )


@pytest.mark.parametrize("widths", [(13, 71, 71), (15, 17, 257), (97, 257, 673)])
def test_counts_that_twins_multiply_past_a_limit(widths):
    graph = Toy(beads(widths)).graph()
    merged = graphbc.brandes(graph, reduce="twins")
    assert merged.summary["searches"] < 10
    assert_scores(merged.betweenness, graphbc.brandes(graph, reduce="blocks").betweenness)


def test_counts_widen_once_for_all_batches(widenings):
    graphbc.brandes(Toy(beads((97, 257, 673))).graph(), reduce="none", threads=1)
    assert widenings == [np.uint16, np.float32, np.float64]


def two_ways(length, slack):
    """Two ways of five hops from 0 to 5, of `length` and of `length + slack`, and two vertices beyond."""
    hop = length // 5
    hops = [hop] * 4 + [length - 4 * hop]
    edges = [(v, v + 1, hops[v]) for v in range(5)]
    stops = [0, 11, 12, 13, 14, 5]
    edges += [(stops[v], stops[v + 1], hops[v] + slack * (v == 0)) for v in range(5)]
    return Toy([*edges, (5, 6, 1), (6, 7, 1)], weighted=True)


@pytest.mark.parametrize("limit", [2**16, 2**32])
@pytest.mark.parametrize("directed", [False, True])
def test_distances_around_each_limit(limit, directed):
    for length in [*range(limit - 5, limit + 4), limit * 5 // 6 - 3, limit * 5 // 6 + 3]:
        for slack in (0, 1):
            toy = two_ways(length, slack)._replace(directed=directed)
            assert_scores(graphbc.brandes(toy.graph(), reduce="none").betweenness, exact.betweenness(toy))
            for cutoff in (length - 1, length, length + 1):
                scores = graphbc.brandes(toy.graph(), cutoff=cutoff).betweenness
                assert_scores(scores, exact.betweenness(toy, cutoff=cutoff))


def test_distances_widen_once_for_all_batches(monkeypatch):
    types, allocate = [], distance_search.distances.allocate
    monkeypatch.setattr(
        distance_search.distances, "allocate", lambda *given: types.append(given[1]) or allocate(*given)
    )
    spokes = [(0, 100 + v, 9001) for v in range(100)]
    toy = Toy(two_ways(2**16 + 1, 0).edges + spokes, weighted=True)
    assert_scores(graphbc.brandes(toy.graph(), reduce="none", threads=1).betweenness, exact.betweenness(toy))
    assert types == [np.uint16, np.uint32]


@pytest.mark.parametrize(
    ("lengths", "scale", "narrowest"),
    [
        ([1, 100], 1, np.uint16),
        ([0.1, 0.25], 100, np.uint16),
        ([12.345, 700], 1000, np.uint32),
        ([1, 2**31], 1, np.float64),
        ([1, 1 / 3], 1, np.float64),
        ([0.5, 10.0**12], 1, np.float64),  # here half a unit is a tie, which whole numbers would not see
    ],
)
def test_the_unit_of_lengths(lengths, scale, narrowest):
    unit = LengthUnit.of(np.array(lengths, float), 2)
    assert (unit.scale, unit.widths()[0]) == (scale, narrowest)


def test_decimal_cutoff_on_scaled_lengths():
    toy = Toy([(v, v + 1, Fraction(hundredths, 100)) for v, hundredths in enumerate([7, 22, 29, 57, 1])], weighted=True)
    for hundredths in (29, 57, 58, 115):
        scores = graphbc.brandes(toy.graph(), cutoff=hundredths / 100).betweenness
        assert_scores(scores, exact.betweenness(toy, cutoff=Fraction(hundredths, 100)))
