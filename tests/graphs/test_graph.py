"""Graphs in Python, and graph files."""

from pathlib import Path

import h5py
import igraph
import networkx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import graphbc
from graphbc import Graph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("spread", [1, 10**12])
def test_builder_against_scipy(directed, spread):
    rng = np.random.default_rng(0)
    tails, heads = (rng.zipf(1.3, (2, 400_000)) % 50_000) * spread
    weights = rng.random(400_000) + 0.1
    frame = pd.DataFrame({"u": tails, "v": heads, "w": weights})
    frame = frame if directed else pd.concat([frame, frame.rename(columns={"u": "v", "v": "u"})])
    expected = frame[frame.u != frame.v].groupby(["u", "v"]).w.min().reset_index()
    graph = Graph.from_edges(tails, heads, weights, directed)
    matrix = graph.to_scipy().tocoo()
    assert np.array_equal(graph.vertex, np.union1d(tails, heads))
    assert np.array_equal(graph.vertex[matrix.row], expected.u)
    assert np.array_equal(graph.vertex[matrix.col], expected.v)
    assert np.array_equal(matrix.data, expected.w)


def test_loops_and_repeats_are_counted():
    Path("g.txt").write_text("0 0\n0 1\n0 1\n1 0\n1 2\n")
    assert graphbc.brandes("g.txt").summary["input"].items() >= {"loops_dropped": 1, "repeats_dropped": 2}.items()


def test_fingerprint_follows_the_graph_alone():
    same = [Graph.from_edges([1, 2], [2, 3]), Graph.from_edges([3.0, 2.0, 1.0], [2, 1, 2])]
    others = [
        Graph.from_edges([1, 2], [2, 4]),
        Graph.from_edges([1, 1], [2, 3]),
        Graph.from_edges(["1", "2"], ["2", "3"]),
        Graph.from_edges([1, 2], [2, 3], directed=True),
        Graph.from_edges([2, 2], [1, 3], directed=True),
        Graph.from_edges([1, 2], [2, 3], [1, 2]),
        Graph.from_edges([1, 2], [2, 3], [2, 1]),
    ]
    assert len({graph.fingerprint for graph in same}) == 1
    assert len({graph.fingerprint for graph in same + others}) == 1 + len(others)


def test_other_libraries_graphs():
    peer = networkx.DiGraph([("b", "a", {"km": 2}), ("a", "c", {"km": 0.5})])
    frame = networkx.to_pandas_edgelist(peer).astype({"source": "category"})
    from_frame = Graph.from_edges(frame.source, frame.target, frame.km, directed=True)
    assert Graph.from_networkx(peer, "km").fingerprint == from_frame.fingerprint
    named = igraph.Graph.from_networkx(peer, vertex_attr_hashable="name")
    assert Graph.from_igraph(named, "km").fingerprint == from_frame.fingerprint
    assert Graph.from_igraph(igraph.Graph(5, [(0, 3)])).vertices == 5
    assert Graph.from_networkx(networkx.grid_2d_graph(1, 2)).vertex.tolist() == ["(0, 0)", "(0, 1)"]
    matrix = scipy.sparse.random_array((30, 30), density=0.1, random_state=1).tolil()
    matrix.setdiag(0)
    assert (Graph.from_scipy(matrix, weighted=True).to_scipy() != matrix).nnz == 0
    assert set(Graph.from_scipy(matrix).to_scipy().data) == {1}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Graph.from_edges([1, 2], [1]), "2 sources but 1"),
        (lambda: Graph.from_edges([], []), "is empty"),
        (lambda: Graph.from_edges([1], [2], [0]), "above zero"),
        (lambda: Graph.from_edges([1], ["1"]), "two different labels"),
        (lambda: Graph.from_edges(pd.Series(["a", None]), ["b", "c"]), "missing"),
        (lambda: Graph.from_edges(pd.array([1, None]), [2, 3]), "missing"),
        (lambda: Graph.from_scipy(np.ones((2, 3))), "not square"),
        (lambda: Graph.from_networkx(networkx.path_graph(2), "km"), "has no 'km'"),
        (lambda: graphbc.brandes(networkx.Graph), "a graph is a graphbc.Graph"),
    ],
)
def test_bad_graphs_in_python(make, message):
    with pytest.raises(graphbc.GraphbcError, match=message):
        make()


@pytest.mark.parametrize("name", ["g.h5", "g.mtx", "g.mtx.xz"])
@pytest.mark.parametrize("spec", ["rmat:scale=7,weights=1:9", "er:vertices=3,edges=6,directed"])
def test_saved_graph_keeps_isolated_vertices_weights_and_direction(spec, name):
    graph = graphbc.load(spec)
    graph.save(name)
    assert graphbc.load(name).fingerprint == graph.fingerprint
    if name == "g.mtx":
        assert (scipy.io.mmread(name) != graph.to_scipy()).nnz == 0


def test_options_apply_to_a_graph_file():
    Graph.from_edges([0, 1, 1], [1, 0, 2], [2, 4, 8], directed=True).save("g.h5")
    assert graphbc.load("g.h5", directed=False, invert_weights=True).to_scipy().data.tolist() == [
        0.25,
        0.25,
        0.125,
        0.125,
    ]
    assert not graphbc.load("g.h5", weighted=False).weighted


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("indices", [1, 0, 9, 1], "does not exist"),
        ("indices", [1, 0, -1, 1], "does not exist"),
        ("indices", [1, 2, 0, 1], "out of order"),
        ("indices", [2, 0, 2, 1], "lacks its reverse"),
        ("indptr", [0, 9, 3, 4], "does not ascend"),
        ("indptr", [0, 1, 3], "disagree"),
        ("vertex", [3, 2, 1], "do not ascend"),
        ("vertex", [0, 1, 5], "fingerprint"),
        ("weights", [1, 1, 0, 0], "above zero"),
        ("indices", None, "no dataset"),
        ("format_version", 2, "version 2.*Upgrade"),
        ("format", "other", "did not write"),
        ("format", "graphbc/result", "holds a result"),
    ],
)
def test_damaged_graph_file(name, value, message):
    Graph.from_edges([0, 1], [1, 2], [1, 1]).save("g.h5")
    with h5py.File("g.h5", "r+") as file:
        place = file if name in file else file.attrs
        del place[name]
        if value is not None:
            place[name] = value
    with pytest.raises(graphbc.GraphbcError, match=f"g.h5.*{message}"):
        graphbc.load("g.h5")


def test_cut_off_graph_file():
    graphbc.rmat(8).save("g.h5")
    Path("g.h5").write_bytes(Path("g.h5").read_bytes()[:5000])
    with pytest.raises(graphbc.GraphbcError, match="damaged or cut off"):
        graphbc.load("g.h5")
