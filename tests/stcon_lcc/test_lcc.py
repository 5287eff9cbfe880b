import itertools

import networkx
import numpy as np
import pytest

import exact
import graphbc
from collective import joined, on_root
from exact import CASES, Toy
from graphbc.analyses.lcc import rma, triangles
from graphbc.runtime import team
from launching import MPI, SLOW, cli, cli_json, on_ranks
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


def test_whole_graph(monkeypatch):
    monkeypatch.setattr(triangles.Counter.even_tasks, "__defaults__", (1000,))
    all_definitions(threads=3)


def clustering_on_grids(comm, grids):
    rma.BUFFER_ITEMS, team.LARGEST_MESSAGE = 256, 4000
    for grid, cache in zip(grids, ("off", "2K", "auto"), strict=True):
        all_definitions(comm, grid=grid, cache=cache, threads=2)
    rma.BUFFER_ITEMS, expected = 4096, graphbc.lcc("rmat:scale=12")
    fetched = {}
    for cache in ("off", "20K", "8M"):
        result = graphbc.lcc("rmat:scale=12", comm=comm, grid=(comm.size, 1), cache=cache)
        assert np.array_equal(joined(comm, result, "clustering"), expected.clustering)
        assert result.summary["triangles"] == expected.summary["triangles"]
        fetched[cache] = result.profile["cache"]["bytes_fetched"].sum()
        assert cache == "8M" or (result.profile["cache"]["evictions"].sum() > 0) == (cache == "20K")
    assert fetched["off"] > fetched["20K"] > fetched["8M"] > 0


@MPI
@pytest.mark.parametrize(
    ("ranks", "grids", "nodes"),
    [
        (2, ["2x1", "1x2", "1x1"], 1),
        pytest.param(3, ["3x1", "1x3", "1x1"], 1, marks=SLOW),
        pytest.param(4, ["2x1", "2x2", "2x2"], 2, marks=SLOW),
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
    with pytest.raises(graphbc.GraphbcError, match="--verify failed"):
        graphbc.lcc("rmat:scale=13", verify=True)


def test_command_and_its_summary():
    path, _ = exact.case_file("lcc_average")
    summary = cli_json("lcc", path)
    figures = [summary[name] for name in ("triangles", "mean_clustering", "mean_clustering_degree_2", "transitivity")]
    assert figures == pytest.approx([1, 7 / 15, 7 / 12, 1 / 2])
    assert cli("export", summary["output"]).stdout.splitlines()[:2] == ["vertex,clustering,triangles", "0,1.0,1"]
