import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

import exact
import graphbc
from graphbc.analyses.stcon import distributed
from graphbc.kernels.stcon import bidirectional_search
from launching import MPI, RELEASE, SLOW, assert_refused, cli, on_ranks
from peers import as_igraph


def check_against_igraph(graph, result):
    peer, position = as_igraph(graph)[0], {label: index for index, label in enumerate(graph.vertex.tolist())}
    sources, targets, path, matching = (
        [position[label] for label in labels.tolist()]
        for labels in (result.source, result.target, result.path, result.matching_set)
    )
    for pair, (s, t, distance) in enumerate(zip(sources, targets, result.distance.tolist(), strict=True)):
        ahead, behind = np.array(peer.distances(s)[0]), np.array(peer.distances(t, mode="in")[0])
        assert distance == (-1 if np.isinf(ahead[t]) else ahead[t])
        steps = path[result.path_offsets[pair] : result.path_offsets[pair + 1]]
        assert len(steps) == distance + 1
        assert distance < 0 or (steps[0], steps[-1]) == (s, t)
        assert all(peer.are_adjacent(u, v) for u, v in itertools.pairwise(steps))
        halfway = np.flatnonzero((ahead == (distance + 1) // 2) & (behind == distance // 2)).tolist()
        assert matching[result.matching_set_offsets[pair] : result.matching_set_offsets[pair + 1]] == halfway


def all_kinds_of_pairs(comm=None, grid=None):
    everything = {
        "paths": True,
        "matching_set": True,
        "comm": comm,
        "grid": grid,
        "threads": 1 + comm.rank % 2 if comm else 2,
    }
    for seed, method in itertools.product(range(9 if comm else 40), ("bidirectional", "naive")):
        graph = exact.awkward(seed).graph()
        pairs = list(itertools.product(graph.vertex.tolist(), repeat=2))[:: 9 if comm and method == "naive" else 1]
        result = graphbc.stcon(graph, pairs, method=method, **everything)
        assert list(zip(result.source, result.target, strict=True)) == pairs
        check_against_igraph(graph, result)
    for spec in ("rmat:scale=10,edge-factor=4,directed,weights=1:5", "er:vertices=1500,edges=1700"):
        result = graphbc.stcon(spec, random_pairs=600, seed=3, verify=True, **everything)
        check_against_igraph(graphbc.load(spec), result)
        assert np.array_equal(result.source, graphbc.stcon(spec, random_pairs=600, seed=3).source)


def test_against_igraph():
    all_kinds_of_pairs()


@pytest.mark.parametrize("spec", ["rmat:scale=11,edge-factor=3", "rmat:scale=11,edge-factor=4,directed"])
def test_hub_bits_keep_the_distances_and_save_arcs(spec):
    graph = graphbc.load(spec)
    with_bits, without = (graphbc.stcon(graph, random_pairs=20_000, paths=paths) for paths in (False, True))
    expected = shortest_path(graph.to_scipy(), unweighted=True)[with_bits.source, with_bits.target]
    assert np.array_equal(with_bits.distance, np.where(np.isinf(expected), -1, expected))
    assert with_bits.summary["edges_scanned_per_pair"] < without.summary["edges_scanned_per_pair"]


def pairs_on_grids(comm, grids):
    distributed._ROUND_ARCS, distributed._MOST_VISIT_BYTES = 2048, 200_000
    for grid in grids:
        all_kinds_of_pairs(comm, grid)
        result = graphbc.stcon("rmat:scale=10", random_pairs=900, comm=comm, grid=grid, threads=3)
        assert np.array_equal(result.distance, graphbc.stcon("rmat:scale=10", random_pairs=900).distance)
        assert any("runs like" in note for note in result.summary["notes"]) == (not grid.endswith("x1"))


@MPI
@pytest.mark.parametrize(
    ("ranks", "grids", "nodes"),
    [
        (2, ["1x2"], 1),
        pytest.param(3, ["1x1", "3x1"], 1, marks=RELEASE),
        pytest.param(4, ["2x2", "2x1"], 2, marks=SLOW),
    ],
)
def test_on_copies_and_grids(ranks, grids, nodes):
    on_ranks(ranks, pairs_on_grids, grids, env={"MPIR_CVAR_NUM_CLIQUES": str(nodes)})


@pytest.mark.parametrize(("name", "source"), [("directed", 1), ("undirected", 2)])
def test_ldbc_published_distances(real_graphs, name, source):
    folder = real_graphs / "published" / "graphalytics"
    published = np.loadtxt(folder / f"example-{name}-BFS", np.int64)
    result = graphbc.stcon(
        folder / f"example-{name}.e", [(source, t) for t in published[:, 0]], directed=name == "directed"
    )
    assert np.array_equal(result.distance, np.where(published[:, 1] == 2**63 - 1, -1, published[:, 1]))


@pytest.mark.parametrize("name", ["snap/wiki-Vote.txt.gz", "road/rome99.gr", "formats/WormNet.v3.benchmark.txt"])
def test_real_graph(real_graphs, name):
    graph = graphbc.load(real_graphs / name)
    check_against_igraph(graph, graphbc.stcon(graph, random_pairs=200, paths=True, matching_set=True))


def test_long_paths_and_stamps_that_run_out(monkeypatch):
    monkeypatch.setattr(bidirectional_search, "LAST_STAMP", 200)
    result = graphbc.stcon(
        graphbc.Graph.from_edges(range(300), range(1, 301)), [(0, t) for t in range(301)], paths=True, threads=1
    )
    assert result.path.tolist() == [v for t in range(301) for v in range(t + 1)]


def test_both_ends_scan_less_than_one():
    both, one = (
        graphbc.stcon("rmat:scale=13", random_pairs=100, method=method).summary for method in ("bidirectional", "naive")
    )
    assert 0 < 20 * both["edges_scanned_per_pair"] < one["edges_scanned_per_pair"]


def test_verify_catches_a_wrong_kernel(monkeypatch):
    connect = bidirectional_search.connect
    monkeypatch.setattr(bidirectional_search, "connect", lambda out, into, *rest: connect(into, out, *rest))
    with pytest.raises(graphbc.GraphbcError, match="verification failed"):
        graphbc.stcon("rmat:scale=8,directed", random_pairs=50, verify=True)


def test_command():
    Path("g.csv").write_text("Ann Lee,Bo\nBo,007\nx,y\n")
    assert cli("stcon", "g.csv", "Ann Lee", "007").stdout.endswith(
        "at distance 2 (hops; for lengths, give --by length): Ann Lee -> Bo -> 007\n"
    )
    apart = cli("stcon", "g.csv", "Bo", "y")
    assert (apart.returncode, apart.stdout.splitlines()[-1]) == (0, "Bo is not connected to y")
    assert_refused(cli("stcon", "g.csv", "Bo", "7"), "no vertex '7'")
    assert_refused(cli("stcon", "g.csv", "Bo"), status=2)
    Path("pairs.csv").write_text("From;To\r\nBo;Bo\r\n007;Ann Lee\r\nx;Bo\r\nBo;Bo\r\n", encoding="utf-16")
    assert cli("stcon", "g.csv", "--pairs", "pairs.csv", "--quiet").returncode == 0
    assert cli("export", "g.stcon.h5").stdout == "source,target,distance\nBo,Bo,0\n007,Ann Lee,2\nx,Bo,-1\nBo,Bo,0\n"


def test_paths_that_outgrow_the_budget_are_refused_with_what_all_need():
    ring = graphbc.Graph.from_edges(np.arange(4000), (np.arange(4000) + 1) % 4000)
    with pytest.raises(graphbc.GraphbcError, match="vertices of all paths") as refusal:
        graphbc.stcon(ring, random_pairs=300, paths=True, memory="1M", threads=2)
    listed, needed = re.search(r"the ([\d,]+) vertices.* needs (\S+ \w+)", str(refusal.value)).groups()
    assert len(graphbc.stcon(ring, random_pairs=300, paths=True, memory=needed, threads=2).path) == int(
        listed.replace(",", "")
    )
