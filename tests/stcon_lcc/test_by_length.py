"""stcon --by length, against exact arithmetic and SciPy."""

import itertools
import random
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import exact
import graphbc
from graphbc.analyses.stcon import by_length
from graphbc.kernels.stcon import length_search
from launching import MPI, assert_refused, cli, cli_json, on_ranks


def check_paths(graph, result):
    arcs, path = graph.to_scipy(), np.searchsorted(graph.vertex, result.path)
    ends = np.searchsorted(graph.vertex, [result.source, result.target])
    sources, row = np.unique(ends[0], return_inverse=True)
    assert np.allclose(result.length, dijkstra(arcs, indices=sources)[row, ends[1]], rtol=1e-12, atol=0)
    assert np.array_equal(result.distance < 0, np.isinf(result.length))
    for pair in np.flatnonzero(result.distance >= 0)[:300]:
        steps = path[result.path_offsets[pair] : result.path_offsets[pair + 1]]
        assert (steps[0], steps[-1], len(set(steps))) == (*ends[:, pair], result.distance[pair] + 1)
        lengths = arcs[steps[:-1], steps[1:]] if len(steps) > 1 else np.ones(0)
        assert lengths.all() and lengths.sum() == pytest.approx(result.length[pair], rel=1e-12)


@pytest.mark.parametrize("search", ["dijkstra", "naive", "sorted", "hierarchy"])
def test_against_exact_arithmetic(monkeypatch, search):
    monkeypatch.setattr(by_length, "_SCANS_PER_SORT", 0 if search in ("sorted", "hierarchy") else np.inf)
    monkeypatch.setattr(by_length, "DEEP", -2 if search == "hierarchy" else np.inf)
    monkeypatch.setattr(by_length, "_PER_ARC", 1e15)
    served = set()
    for seed in range(1, 60, 2):
        toy = exact.awkward(seed)
        pairs, method = (
            list(itertools.product(toy.vertices, repeat=2)),
            "naive" if search == "naive" else "bidirectional",
        )
        result = graphbc.stcon(toy.graph(), pairs, by="length", paths=True, method=method, threads=2)
        least = {s: exact.shortest_paths(toy.arcs(), s)[0] for s in toy.vertices}
        assert np.allclose(result.length, [float(least[s].get(t, np.inf)) for s, t in pairs], rtol=1e-14, atol=0)
        check_paths(toy.graph(), result)
        served.add(result.summary["search"])
    assert ("hierarchy" in served) == (search == "hierarchy")


def town(side):
    rng, number = random.Random(1), np.arange(side * side).reshape(side, side)
    ends = np.r_[np.c_[number[:-1].ravel(), number[1:].ravel()], np.c_[number[:, :-1].ravel(), number[:, 1:].ravel()]]
    arcs = [(*arc, rng.uniform(20, 200)) for u, v in ends for arc in ((u, v), (v, u)) if rng.random() < 0.75]
    return graphbc.Graph.from_edges(*zip(*arcs, (-1, -1, 1), strict=True), directed=True)


def many_pairs(comm=None):
    for graph, search in (town(50), "hierarchy"), (graphbc.load("rmat:scale=11,weights=1:100"), "dijkstra"):
        pairs = [*np.random.default_rng(0).choice(graph.vertex, (3000, 2)), graph.vertex[[0, 0]], graph.vertex[:2]]
        result = graphbc.stcon(graph, pairs, by="length", paths=True, comm=comm, threads=2, verify=True)
        assert result.summary["search"] == search
        check_paths(graph, result)
        alone = graphbc.stcon(graph, pairs, by="length", threads=1)
        assert (alone.length.tobytes(), alone.distance.tobytes()) == (
            result.length.tobytes(),
            result.distance.tobytes(),
        )
    if comm:
        with pytest.raises(graphbc.GraphbcError, match="whole copy"):
            graphbc.stcon(graph, random_pairs=5, by="length", comm=comm, grid=(2, 1))


def test_many_pairs_take_the_search_that_suits_the_graph():
    many_pairs()


@MPI
def test_on_ranks():
    on_ranks(2, many_pairs)


@pytest.mark.parametrize("name", ["road/rome99.gr", "road/piedmont.graphml"])
def test_real_streets(real_graphs, name):
    graph = graphbc.load(real_graphs / name, **({"weight": "length"} if "graphml" in name else {"weighted": True}))
    check_paths(graph, graphbc.stcon(graph, random_pairs=5000, by="length", paths=True))


def test_verify_catches_a_path_that_is_not_the_shortest(monkeypatch):
    connect = length_search.connect
    monkeypatch.setattr(
        length_search, "connect", lambda network, *rest: connect(network._replace(is_by_length=True), *rest)
    )
    with pytest.raises(graphbc.GraphbcError, match=r"verification failed .* the length"):
        graphbc.stcon("rmat:scale=8,weights=1:99", random_pairs=7, by="length", verify=True)


def test_command():
    Path("g.csv").write_text("from,to,km\na,b,1.5\nb,c,2\na,c,9\nx,y,1\n")
    roads = "stcon", "g.csv", "--weight", "km"
    by_hops = cli(*roads, "a", "c")
    assert by_hops.stdout.endswith("at distance 1 (hops; for lengths, give --by length): a -> c\n")
    assert cli(*roads, "a", "c", "--by", "length").stdout.endswith("at length 3.5, in 2 hops: a -> b -> c\n")
    assert "each edge counts 1" in cli("stcon", "g.csv", "a", "c", "--by", "length").stderr
    Path("pairs.csv").write_text("c,a\na,x\n")
    summary = cli_json(*roads, "--pairs", "pairs.csv", "--by", "length")
    assert [row["length"] for row in summary["top"]] == [3.5, None]
    assert cli("export", "g.stcon.h5").stdout == "source,target,length,distance\nc,a,3.5,2\na,x,inf,-1\n"
    assert graphbc.load_result("g.stcon.h5").to_dict() == {("c", "a"): 3.5, ("a", "x"): np.inf}
    assert "inf" in cli("show", "g.stcon.h5", "--plot", "lengths.png").stdout
    for option in ("--matching-set",), ("--device", "opencl"):
        assert_refused(cli(*roads, "a", "c", "--by", "length", *option), "goes by hops", status=2)
    assert_refused(cli(*roads, "a", "c", "--by", "km"), "hops or length", status=2)
