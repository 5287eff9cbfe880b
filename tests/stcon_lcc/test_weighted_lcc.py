"""Onnela's and Barrat's coefficients, against exact arithmetic, matrix products, NetworkX and igraph."""

import itertools
import random
from fractions import Fraction
from pathlib import Path

import networkx
import numpy as np
import pytest

import exact
import graphbc
from collective import joined
from graphbc.analyses.lcc import rma_fetch, weighted
from launching import MPI, RELEASE, cli, cli_json, on_ranks
from peers import as_igraph
from test_lcc import use_few_hubs

ROOTS = [Fraction(1), Fraction(3), Fraction(1, 10), Fraction(1, 10**20), Fraction(7, 2)]


def exact_coefficients(toy, definition):
    """The toy's weights are the cube roots of the graph's."""
    arcs, greatest, power = (
        toy.arcs(),
        max(root for u, v, root in toy.edges if u != v),
        3 if definition == "barrat" else 1,
    )

    def strength(u, v):
        return (arcs[u].get(v, 0) / greatest) ** power + (arcs[v].get(u, 0) / greatest) ** power

    for u in toy.vertices:
        ways = {v: count for v in toy.vertices if (count := (v in arcs[u]) + (u in arcs[v]))}
        closed = [(v, w) for v, w in itertools.combinations(ways, 2) if strength(v, w)]
        if definition == "barrat":
            total = sum(strength(u, v) + strength(u, w) for v, w in closed)
            possible = sum(strength(u, v) for v in ways) * (len(ways) - 1)
        else:
            total = sum(strength(u, v) * strength(u, w) * strength(v, w) for v, w in closed)
            possible = sum(ways.values()) ** 2 - sum(count**2 for count in ways.values())
        yield float(total and total / possible), len(closed)


def against_exact_arithmetic(comm=None, **options):
    for seed, definition in itertools.product(range(12), ("onnela", "barrat")):
        toy, rng = exact.awkward(seed, 50), random.Random(seed)
        ends = {(u, v) if toy.directed else (min(u, v), max(u, v)) for u, v, _ in toy.edges}
        toy = toy._replace(edges=[(u, v, rng.choice(ROOTS)) for u, v in sorted(ends)], weighted=True)
        graph = toy._replace(edges=[(u, v, root**3) for u, v, root in toy.edges]).graph()
        result = graphbc.lcc(graph, definition=definition, comm=comm, verify=seed < 3, **options)
        clustering, triangles = zip(*exact_coefficients(toy, definition), strict=True)
        np.testing.assert_allclose(joined(comm, result, "clustering"), clustering, rtol=1e-13)
        assert joined(comm, result, "triangles").tolist() == list(triangles)


@pytest.mark.parametrize("least_core", [3, 10**6])
def test_against_exact_arithmetic(monkeypatch, least_core):
    use_few_hubs(monkeypatch)
    monkeypatch.setattr(weighted, "_LEAST_CORE", least_core)
    against_exact_arithmetic(threads=2)


def test_against_the_peers_with_the_same_bits_on_any_threads():
    graph = graphbc.rmat(12, weights=(1, 100))
    peer, strengths = as_igraph(graph)
    barrat = graphbc.lcc(graph, definition="barrat").clustering
    np.testing.assert_allclose(barrat, peer.transitivity_local_undirected(weights=strengths, mode="zero"), rtol=1e-12)
    one, three = (graphbc.lcc(graph, definition="onnela", threads=threads).clustering for threads in (1, 3))
    assert one.tobytes() == three.tobytes()
    for directed in False, True:
        peer = networkx.gnp_random_graph(70, 0.3, 1, directed)
        networkx.set_edge_attributes(peer, {edge: 1 + hash(edge) % 9 for edge in peer.edges}, "weight")
        found = graphbc.lcc(peer, weighted=True, definition="onnela").to_dict()
        assert found == pytest.approx(networkx.clustering(peer, weight="weight"), rel=1e-12)
        peer.add_weighted_edges_from([(0, 0, 50), (1, 2, 0), (2, 3, -70), (3, 1, 4)])
        signed = networkx.clustering(peer, weight="weight", backend="graphbc")
        assert signed == pytest.approx(networkx.clustering(peer, weight="weight"), rel=1e-12)


def test_a_dense_matrix_of_correlations():
    matrix = abs(np.corrcoef(np.random.default_rng(0).normal(size=(203, 40))))
    assert not np.array_equal(matrix, matrix.T)
    result, inverted = (
        graphbc.lcc(matrix, definition="onnela", **{how: True}) for how in ("weighted", "invert_weights")
    )
    np.fill_diagonal(matrix, 0)
    roots = np.cbrt(matrix / matrix.max())
    for each in result, inverted:
        np.testing.assert_allclose(each.clustering, np.diag(roots @ roots @ roots) / (202 * 201), rtol=1e-12)
    assert set(result.triangles) == {202 * 201 // 2} and not result.summary["directed"]


def on_layouts(comm, grids):
    use_few_hubs(pytest.MonkeyPatch())
    rma_fetch.BUFFER_ITEMS = 256
    for grid, cache in zip(grids, ("auto", "2K", "off"), strict=True):
        against_exact_arithmetic(comm, grid=grid, cache=cache, threads=2)
        for spec in "rmat:scale=8,weights=1:9", "rmat:scale=8,directed":
            shared = graphbc.lcc(spec, definition="onnela", comm=comm, grid=grid, cache=cache, threads=2)
            alone = graphbc.lcc(spec, definition="onnela").clustering
            np.testing.assert_allclose(joined(comm, shared, "clustering"), alone, rtol=1e-13 * (grid != "1x1"))


@MPI
@pytest.mark.parametrize(
    ("ranks", "grids", "nodes"),
    [(2, ["2x1", "1x2", "1x1"], 1), pytest.param(4, ["2x2", "2x1", "2x2"], 2, marks=RELEASE)],
)
def test_on_copies_and_grids(ranks, grids, nodes):
    on_ranks(ranks, on_layouts, grids, env={"MPIR_CVAR_NUM_CLIQUES": str(nodes)})


def test_command():
    Path("g.csv").write_text("a,b,1\nb,c,8\na,c,8\nc,d,8\n")
    assert cli_json("lcc", "g.csv", "--weighted", "--definition", "onnela")["mean_clustering"] == pytest.approx(7 / 24)
    assert "give --definition onnela" in cli("lcc", "g.csv", "--weighted").stderr
    assert "each edge counts 1" in cli("lcc", "g.csv", "--definition", "barrat").stderr
