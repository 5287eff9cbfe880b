import itertools
from pathlib import Path
from types import SimpleNamespace

import networkx
import numpy as np
import pytest

import exact
import graphbc
from collective import joined, on_root
from exact import CASES, Toy
from graphbc.analyses.lcc import ranking, rma_fetch, triangles
from graphbc.runtime.mpi import buffers, shared_memory, team
from graphbc.runtime.mpi.launch import mpi
from launching import MPI, RELEASE, SLOW, TESTS, cli, cli_json, on_ranks
from peers import expected_rows

KEYS = {"undirected": "clustering", "ldbc": "clustering_ldbc", "fagiolo": "clustering_fagiolo"}


def assert_close(found, expected):
    np.testing.assert_allclose(found, list(map(float, expected.values())), rtol=1e-13)


def all_definitions(comm=None, **options):
    def run(graph, **more):
        result = graphbc.lcc(graph, comm=comm, **options, **more)
        return [joined(comm, result, name) for name in ("clustering", "triangles")]

    for name, (definition, key) in itertools.product(CASES, KEYS.items()):
        if key in CASES[name]:
            path, reading = on_root(comm, lambda name=name: exact.case_file(name))
            assert_close(run(path, definition=definition, **reading)[0], exact.case_answer(name, key))
    assert run(Toy(exact.hub(66_000)).graph())[0][0] == 1 / 2177967000
    for graph in [graphbc.rmat(8, directed=True, weights=(1, 3)), *(exact.awkward(seed).graph() for seed in range(6))]:
        peer = networkx.from_scipy_sparse_array(
            graph.to_scipy(), create_using=networkx.DiGraph if graph.directed else None
        )
        for definition, expected in (
            ("undirected", networkx.clustering(peer.to_undirected())),
            ("fagiolo", networkx.clustering(peer)),
            ("ldbc", None),
        ):
            clustering, triangles = run(graph, definition=definition, verify=expected is None)
            assert triangles.tolist() == list(networkx.triangles(peer.to_undirected()).values())
            if expected:
                assert_close(clustering, expected)


def use_few_hubs(patch):
    """So that small graphs have hubs, other ranked vertices and the rest, and are cut into many tasks."""
    for name, value in {"_CACHED_HUBS_PER_DEGREE": 1, "_HUBS_PER_DEGREE": 1, "RANKED_ON_GRID": 70}.items():
        patch.setattr(ranking, name, value)
    patch.setattr(ranking, "LEAST_RANKED_DEGREE", 3)
    for name, value in {"_LEAST_ARCS_PER_TASK": 7, "_LEAST_GROUPED_ARCS": 1, "_MARKING_COST": -5}.items():
        patch.setattr(triangles, name, value)


@pytest.mark.parametrize("few_hubs", [False, True])
def test_whole_graph(monkeypatch, few_hubs):
    if few_hubs:
        use_few_hubs(monkeypatch)
    all_definitions(threads=3 if few_hubs else 1)


@pytest.mark.parametrize("definition", KEYS)
def test_hubs_of_many_words_against_matrix_products(definition):
    graph = graphbc.rmat(12, directed=True)
    arcs = graph.to_scipy().astype(np.int64)
    both = arcs + arcs.T
    joined, closing = (both, both) if definition == "fagiolo" else (both.sign(), both.sign() * 2)
    walks = (joined @ (both if definition == "ldbc" else closing)).multiply(joined).sum(axis=1) / 2
    ways = joined.sum(axis=1) ** 2 - joined.multiply(joined).sum(axis=1)
    np.testing.assert_allclose(graphbc.lcc(graph, definition=definition).clustering, walks / np.maximum(ways, 1))


def test_the_bit_matrix_fits_the_graph_and_the_memory():
    def hubs(degree, matrix_bytes):
        graph = SimpleNamespace(team=team.Team(), header=SimpleNamespace(vertices=len(degree)), first=0)
        return ranking.rank_by_degree(graph, degree, matrix_bytes).hubs

    assert hubs(np.full(10_000, 4), 1e9) == 0
    assert hubs(np.full(10_000, 5000), 1e9) == 10_000
    assert hubs(np.full(10_000, 5000), 125_000) == 1000


def clustering_on_grids(comm, grids):
    use_few_hubs(pytest.MonkeyPatch())
    rma_fetch.BUFFER_ITEMS, buffers.LARGEST_MESSAGE = 256, 4000
    for grid, cache in zip(grids, ("auto", "2K", "off"), strict=True):
        all_definitions(comm, grid=grid, cache=cache, threads=2)
    rma_fetch.BUFFER_ITEMS, expected = 1024, graphbc.lcc("rmat:scale=11")

    def cache_figures(cache):
        result = graphbc.lcc("rmat:scale=11", comm=comm, grid=(comm.size, 1), cache=cache)
        assert np.array_equal(joined(comm, result, "clustering"), expected.clustering)
        assert result.summary["triangles"] == expected.summary["triangles"]
        return {name: by_rank.sum() for name, by_rank in result.profile["cache"].items()} | result.summary

    off, small, ample, auto = map(cache_figures, ("off", "20K", "8M", "auto"))
    assert off["bytes_fetched"] > small["bytes_fetched"] > ample["bytes_fetched"] > auto["bytes_fetched"]
    assert small["evictions"] > off["evictions"] == off["hits"] == 0
    assert (auto["bytes_fetched"] == 0) == (comm.Split_type(mpi().COMM_TYPE_SHARED).size == comm.size)
    shared_memory._room = lambda: 0
    without_room = cache_figures("auto")
    assert without_room["bytes_fetched"] > auto["bytes_fetched"]
    assert any("/dev/shm has no room" in note for note in without_room["notes"])


@MPI
@pytest.mark.parametrize(
    ("ranks", "grids", "nodes"),
    [
        (2, ["2x1", "1x2", "1x1"], 1),
        pytest.param(3, ["3x1", "1x1", "1x3"], 1, marks=RELEASE),
        pytest.param(4, ["2x2", "2x1", "2x2"], 2, marks=SLOW),
    ],
)
def test_on_copies_and_grids(ranks, grids, nodes):
    on_ranks(ranks, clustering_on_grids, grids, env={"MPIR_CVAR_NUM_CLIQUES": str(nodes)})


def published_figures(comm, folder):
    grid = (comm.size if comm else 1, 1)
    for row in filter(lambda row: row["triangles"], expected_rows()):
        summary = graphbc.lcc(f"{folder}/{row['file']}", comm=comm, grid=grid).summary
        assert summary["triangles"] == int(row["triangles"])
        assert row["mean_clustering"] in ("", f"{summary['mean_clustering']:.4f}")
    for name in ("directed", "undirected"):
        stem = f"{folder}/published/graphalytics/example-{name}"
        result = graphbc.lcc(f"{stem}.e", directed=name == "directed", definition="ldbc", comm=comm, grid=grid)
        np.testing.assert_allclose(joined(comm, result, "clustering"), np.loadtxt(f"{stem}-LCC")[:, 1], rtol=1e-12)


def test_snap_and_ldbc_published_figures(real_graphs):
    published_figures(None, real_graphs)


@MPI
@SLOW
def test_published_figures_on_a_grid(real_graphs):
    on_ranks(3, published_figures, str(real_graphs))


def test_verify_catches_a_wrong_kernel(monkeypatch):
    totals = triangles.Counter.totals
    monkeypatch.setattr(triangles.Counter, "totals", lambda self: totals(self) + 1)
    with pytest.raises(graphbc.GraphbcError, match="verification failed"):
        graphbc.lcc("rmat:scale=13", verify=True)


def test_command_and_its_summary():
    path, _ = exact.case_file("lcc_average")
    summary = cli_json("lcc", path)
    figures = [summary[name] for name in ("triangles", "mean_clustering", "mean_clustering_degree_2", "transitivity")]
    assert figures == pytest.approx([1, 7 / 15, 7 / 12, 1 / 2])
    assert cli("export", summary["output"]).stdout.splitlines()[:2] == ["vertex,clustering,triangles", "0,1.0,1"]


@pytest.mark.parametrize("command", [["lcc"], ["stcon", "--random-pairs", 5]])
def test_options_without_effect_draw_a_note(command):
    Path("g.txt").write_text("1 2 0.5\n2 3 4\n")
    Path("rates.toml").write_text((TESTS / "data/version-1/machine.toml").read_text())
    assert not cli_json(*command, "g.txt", "--columns", "1,2")["notes"]
    weights, machine = cli_json(*command, "g.txt", "--weighted", "--machine", "rates.toml")["notes"]
    assert "the weights were not used" in weights
    assert "--machine was not used" in machine
