import itertools
from collections import Counter

import numpy as np
import pytest
import scipy.stats

import graphbc
from graphbc.graph.sources.generators import Rmat

# A promise to users: these never change.
FINGERPRINTS = {
    "rmat:scale=15,seed=1": "b4f8280cc6ca24d9",
    "rmat:scale=5,edge-factor=3,abc=0.4,0.3,0.2,directed,weights=1:100": "9f6bb6d290c8abf6",
    "er:vertices=100000,edges=300000,seed=2": "982b066b5611588b",
    "er:vertices=3000,probability=0.02,directed=true,weights=5:6": "bd5edf452226b414",
}


@pytest.mark.parametrize("spec", FINGERPRINTS)
def test_a_seed_gives_one_graph(spec):
    assert {graphbc.load(spec, threads=threads).fingerprint for threads in (1, 3)} == {FINGERPRINTS[spec]}


def test_any_range_of_edges_can_be_made_alone():
    assert np.array_equal(Rmat(12).unscrambled(0, 2000)[:, 777:], Rmat(12).unscrambled(777, 1223))


def test_rmat_quadrant_shares_at_every_level_and_their_independence():
    shares = np.array([0.5, 0.25, 0.15, 0.1])
    tails, heads = Rmat(10, abc=shares[:3]).unscrambled(0, 200_000)
    quadrants = [2 * (tails >> level & 1) + (heads >> level & 1) for level in range(10)]
    for one, other in itertools.pairwise(quadrants):
        assert (
            scipy.stats.chisquare(np.bincount(4 * one + other), 200_000 * np.outer(shares, shares).ravel()).pvalue
            > 1e-4
        )


@pytest.mark.parametrize("scale", [3, 11, 12])
def test_rmat_is_scrambled_and_declares_all_vertices(scale):
    graph, plain = graphbc.rmat(scale, directed=True), Rmat(scale).unscrambled(0, 16 << scale)
    unscrambled = np.bincount([u for u, v in set(zip(*plain.tolist(), strict=True)) if u != v], minlength=1 << scale)
    degrees = graph.to_scipy().sum(axis=1)
    assert graph.vertex.tolist() == list(range(1 << scale))
    assert sorted(degrees) == sorted(unscrambled)
    assert scale < 4 or abs(scipy.stats.spearmanr(degrees, unscrambled).statistic) < 0.08


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("vertices", [1, 2, 7, 8, 800])
def test_erdos_renyi_from_empty_to_complete(vertices, directed):
    pairs = vertices * (vertices - 1) // (1 if directed else 2)
    for edges in (0, pairs // 3, pairs):
        graph = graphbc.erdos_renyi(vertices, edges=edges, directed=directed)
        assert (graph.vertices, graph.edges, graph.directed) == (vertices, edges, directed)
    assert [graphbc.erdos_renyi(vertices, probability=p, directed=directed).edges for p in (0, 1e-300, 1)] == [
        0,
        0,
        pairs,
    ]


@pytest.mark.parametrize(("vertices", "probability"), [(50_000, 2e-4), (1000, 0.7)])
def test_erdos_renyi_degrees_are_binomial(vertices, probability):
    law, edges = scipy.stats.binom(vertices - 1, probability), round(vertices * (vertices - 1) / 2 * probability)
    cuts = np.unique(law.ppf(np.linspace(0.1, 0.9, 9)))
    for size in ({"probability": probability}, {"edges": edges}):
        graph = graphbc.erdos_renyi(vertices, **size)
        counts = np.bincount(np.searchsorted(cuts, graph.to_scipy().sum(axis=0)))
        assert scipy.stats.chisquare(counts, vertices * np.diff([0, *law.cdf(cuts), 1])).pvalue > 1e-4
        assert abs(graph.edges - edges) < 4 * edges**0.5


def test_small_gnm_graphs_are_equally_likely():
    counts = Counter(
        graphbc.erdos_renyi(4, edges=2, seed=seed, threads=1).to_scipy().toarray().tobytes() for seed in range(900)
    )
    assert len(counts) == 15
    assert scipy.stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_weights_are_uniform_although_rmat_repeats_edges():
    matrix = scipy.sparse.triu(graphbc.rmat(9, edge_factor=64, weights=(3, 7)).to_scipy())
    values, counts = np.unique(matrix.data, return_counts=True)
    assert values.tolist() == [3, 4, 5, 6, 7]
    assert scipy.stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("rmat:scale=32", "at most 31"),
        ("rmat:scale=31", "of memory"),
        ("rmat:seed=1", "lacks scale"),
        ("rmat:scale=x", "whole number"),
        ("rmat:scale=4,edgefactor=2", "Did you mean edge-factor"),
        ("rmat:scale=4,abc=0.6,0.3,0.3", "at most 1"),
        ("rmat:scale=4,weights=0:5", "from 1"),
        ("er:vertices=4", "either"),
        ("er:vertices=4,edges=7", "at most 6"),
        ("er:vertices=4,probability=nan", "between 0 and 1"),
    ],
)
def test_impossible_parameters(spec, message):
    with pytest.raises(graphbc.GraphbcError, match=message):
        graphbc.load(spec)
