"""The exact reductions, and the further questions of brandes, against rational arithmetic and igraph."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

import exact
import graphbc
from exact import Toy, assert_scores
from launching import SLOW, cli, cli_json
from peers import as_igraph

pytestmark = pytest.mark.usefixtures("flags_in_messages", "prepared")

NAMES = ("trees", "blocks", "twins", "chains")
SUBSETS = [list(names) for size in range(5) for names in itertools.combinations(NAMES, size)]


def some_of(toy, seed):
    rng = random.Random(seed)
    return rng.sample(toy.vertices, rng.randint(1, len(toy.vertices)))


@pytest.mark.parametrize("first", [0, pytest.param(120, marks=SLOW)])
def test_every_subset_against_exact_arithmetic(first):
    applied = set()
    for seed in range(first, first + 120):
        toy = exact.awkward(seed, 45)
        ends = {"sources": some_of(toy, seed), "targets": some_of(toy, -seed)} if seed % 5 < 2 else {}
        graph, expected = toy.graph(), exact.betweenness(toy, **ends)
        for names in [[], ["trees"]] if toy.directed else SUBSETS:
            result = graphbc.brandes(graph, reduce=names, threads=1, **ends)
            assert_scores(result.betweenness, expected)
            applied |= {(name, toy.directed, toy.weighted) for name in result.summary["reductions"]}
    assert len(applied) == 10


def test_detours_against_exact_arithmetic():
    dropped = set()
    for seed in range(1, 120, 2):
        toy = exact.awkward(seed, 45)
        for options in ({"reduce": "detours", "edges": True}, {"reduce": "detours,trees"}):
            result = graphbc.brandes(toy.graph(), threads=1, **options)
            assert_scores(result.betweenness, exact.betweenness(toy))
            dropped |= {toy.directed} if "detours" in result.summary["reductions"] else set()
    assert dropped == {False, True}


def test_which_detours_go_is_fixed():
    """A checkpoint holds the sums of the graph without them."""
    removed = graphbc.brandes("rmat:scale=9,weights=1:100").summary["reductions"]
    assert removed["detours"] == {"edges_dropped": 3880}


def test_sinks_fold_into_their_predecessor():
    toy = Toy(cycle(5) + [(v % 5, 10 + v, 1) for v in range(12)] + [(0, 30, 1), (1, 30, 1)], directed=True)
    for ends in ({}, {"sources": [0, 3, 11], "targets": [1, 10, 12, 30]}):
        result = graphbc.brandes(toy.graph(), reduce="trees", **ends)
        assert_scores(result.betweenness, exact.betweenness(toy, **ends))
        assert result.summary["reductions"] == {"trees": {"sinks_folded": 12}}


def edges_of(toy):
    return sorted((u, v) for u, heads in toy.arcs().items() for v in heads if toy.directed or u < v)


def cycle(count, first=0):
    return [(first + v, first + (v + 1) % count, 1) for v in range(count)]


@pytest.mark.parametrize("count", [3, 4, 5, 1025, 1026, 2500, 2501])
def test_a_cycle_takes_few_searches(count):
    result = graphbc.brandes(Toy(cycle(count)).graph(), reduce="chains")
    assert_scores(result.betweenness, [Fraction((count - 2) ** 2 - count % 2, 8)] * count)
    assert result.summary["searches"] <= 3


def test_a_long_path_is_peeled_whole():
    count = 100_000
    order = np.random.default_rng(0).permutation(count)
    result = graphbc.brandes(graphbc.Graph.from_edges(order[:-1], order[1:]))
    assert np.array_equal(result.betweenness[order], np.arange(count) * np.arange(count)[::-1])
    assert result.summary["searches"] == 0


def test_a_directed_path_folds():
    result = graphbc.brandes(graphbc.Graph.from_edges(range(999), range(1, 1000), directed=True))
    assert np.array_equal(result.betweenness, np.arange(1000) * np.arange(1000)[::-1])
    assert result.summary["searches"] == 0


@pytest.mark.parametrize("reduce", ["blocks", "blocks,chains", "twins", "chains", "auto"])
def test_thousands_of_tiny_blocks_with_huge_counts(reduce):
    result = graphbc.brandes(Toy(exact.diamonds(1100)).graph(), reduce=reduce)
    assert_scores(result.betweenness, exact.diamond_scores(1100))


@pytest.mark.parametrize("name", ["snap/ca-GrQc.txt", "road/rome99.gr", "road/power.graph", "snap/wiki-Vote.txt.gz"])
def test_real_graphs_against_igraph(real_graphs, name):
    road = {"weighted": True, "directed": False} if "rome" in name else {}
    graph = graphbc.load(real_graphs / name, **road)
    peer, weights = as_igraph(graph)
    expected = peer.betweenness(weights=weights)
    for reduce in ("auto", "trees" if graph.directed else NAMES):
        result = graphbc.brandes(graph, reduce=reduce)
        assert_scores(result.betweenness, expected)
        assert result.summary["searches"] < 0.85 * result.summary["sources"]


def test_edges_targets_and_cutoff_against_exact_arithmetic():
    for seed in range(240):
        toy, rng = exact.awkward(seed), random.Random(seed)
        options = {
            name: some_of(toy, seed + len(name) + ord(name[0])) for name in ("sources", "targets") if rng.random() < 0.4
        }
        if seed % 4 < 2:
            options["cutoff"] = sum(rng.choice(toy.edges)[2] if toy.weighted else 1 for _ in range(rng.randint(1, 4)))
        result = graphbc.brandes(toy.graph(), edges=True, verify=seed % 7 == 0, **options)
        by_edge, edges = exact.betweenness(toy, edges=True, **options), edges_of(toy)
        assert list(zip(result.edge_source, result.edge_target, strict=True)) == edges
        assert_scores(result.edge_betweenness, [by_edge[edge] for edge in edges])
        assert_scores(result.betweenness, exact.betweenness(toy, **options))
        assert_scores(graphbc.brandes(toy.graph(), **options).betweenness, result.betweenness)


def test_edges_and_cutoff_in_the_search_for_huge_counts():
    toy, sources = Toy(exact.diamonds(1030)), [0, 1, 3090]
    for options in ({}, {"cutoff": 2001}):
        result = graphbc.brandes(toy.graph(), edges=True, sources=sources, **options)
        by_edge = exact.betweenness(toy, sources, edges=True, **options)
        assert_scores(
            result.edge_betweenness,
            [by_edge[edge] for edge in zip(result.edge_source, result.edge_target, strict=True)],
        )


@pytest.mark.parametrize("spec", ["rmat:scale=9,edge-factor=4", "rmat:scale=9,edge-factor=4,directed,weights=1:5"])
def test_edges_targets_and_cutoff_against_igraph(spec):
    graph = graphbc.load(spec)
    (peer, weights), some = as_igraph(graph), list(range(0, 512, 3))
    for options in ({}, {"cutoff": 3}, {"targets": some}, {"sources": some, "targets": some[::2]}):
        result = graphbc.brandes(graph, edges=True, **options)
        ids = peer.get_eids(list(zip(result.edge_source, result.edge_target, strict=True)))
        assert_scores(result.betweenness, peer.betweenness(weights=weights, **options))
        assert_scores(result.edge_betweenness, np.take(peer.edge_betweenness(weights=weights, **options), ids))


def test_edges_are_normalised_by_all_pairs():
    result = graphbc.brandes(graphbc.Graph.from_edges([0, 1, 2], [1, 2, 3]), edges=True, normalize=True)
    assert_scores(result.edge_betweenness, [Fraction(3, 6), Fraction(4, 6), Fraction(3, 6)])


def test_command_shows_and_exports_edges_and_reductions(tmp_path):
    (tmp_path / "kite.txt").write_text("a b\nb c\nc a\nc d\n")
    summary = cli_json("brandes", "kite.txt", "--edges", "-o", "out.h5")
    assert summary["top_edges"][0] == {"edge_source": "c", "edge_target": "d", "edge_betweenness": 3}
    assert summary["reductions"] == {"trees": {"vertices_peeled": 1}}
    assert "1 vertex on dangling trees" in cli("show", "out.h5").stdout
    assert cli("export", "out.h5").stdout.startswith("edge_source,edge_target,edge_betweenness\na,b,1")
    assert cli("export", "out.h5", "--vertices").stdout.startswith("vertex,betweenness\n")


@pytest.mark.parametrize(
    ("analysis", "options", "words"),
    [
        (graphbc.brandes, {"reduce": "trees", "cutoff": 2}, "with --cutoff"),
        (graphbc.brandes, {"reduce": "twins", "edges": True}, "with --edges"),
        (graphbc.brandes, {"reduce": "blocks", "directed": True}, "directed graph"),
        (graphbc.brandes, {"reduce": "tree"}, "not 'tree'"),
        (graphbc.brandes, {"cutoff": 0}, "above 0"),
        (graphbc.brandes, {"epsilon": float("nan")}, "between 0 and 1"),
        (graphbc.brandes, {"epsilon": 0.1, "samples": 3}, "exclude"),
        (graphbc.brandes, {"delta": 0.1}, "--epsilon"),
        (graphbc.mfbc, {"reduce": "chains"}, "mfbc"),
    ],
)
def test_what_does_not_hold_is_refused(analysis, options, words):
    with pytest.raises(graphbc.errors.UsageError, match=words):
        analysis("rmat:scale=5", **options)
