"""Graphs from NetworkX, igraph, SciPy, NumPy and pandas, and results in the caller's own keys and order."""

import pickle
import random
import sys

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphbc
from launching import MPI, on_ranks, run


def assert_same(found, expected):
    assert list(found) == list(expected)
    assert list(found.values()) == pytest.approx(list(expected.values()))


def town(kind=nx.Graph):
    """Its nodes are tuples, in an order that is not that of their text. It has a loop, and a node without edges."""
    draw, graph = random.Random(0), kind()
    streets = list(nx.grid_2d_graph(12, 3).edges) * (2 if graph.is_multigraph() else 1) + [((1, 1), (1, 1))]
    draw.shuffle(streets)
    graph.add_node((20, 20))
    graph.add_edges_from((*draw.sample(street, 2), {"km": draw.randint(1, 3)}) for street in streets)
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("weight", [None, "km"])
def test_networkx_keeps_its_nodes_and_edges(kind, weight):
    graph = town(kind)
    for source, options in ((graph, {"weight": weight}), (graphbc.Graph.from_networkx(graph, weight), {})):
        result = pickle.loads(pickle.dumps(graphbc.brandes(source, edges=True, **options)))
        assert_same(result.to_dict(), nx.betweenness_centrality(graph, normalized=False, weight=weight))
        assert_same(result.to_dict(edges=True), nx.edge_betweenness_centrality(graph, normalized=False, weight=weight))
        assert result.vertex.tolist() == sorted(map(str, graph))
    assert list(result.to_pandas().index) == list(graph)
    assert result.top(3) == sorted(result.to_dict().items(), key=lambda item: -item[1])[:3]
    assert result.top(1, edges=True)[0][1] == max(result.to_dict(edges=True).values())


def test_sources_targets_and_pairs_are_the_callers_own():
    graph, some, others = town(), [(0, 0), (11, 2)], [(5, 1), (3, 0)]
    assert_same(
        graphbc.brandes(graph, sources=some, targets=others).to_dict(),
        nx.betweenness_centrality_subset(graph, some, others),
    )
    assert_same(graphbc.mfbc(graph, sources=some).to_dict(), nx.betweenness_centrality_subset(graph, some, graph))
    assert_same(graphbc.lcc(nx.karate_club_graph()).to_dict(), nx.clustering(nx.karate_club_graph()))
    pairs = graphbc.stcon(graph, [((0, 0), (2, 0)), ((0, 0), (20, 20))], paths=True)
    assert pairs.to_dict() == {((0, 0), (2, 0)): 2, ((0, 0), (20, 20)): -1}
    assert pairs.to_pandas()["path"].tolist() == [[(0, 0), (1, 0), (2, 0)], []]
    with pytest.raises(graphbc.GraphbcError, match=r"no vertex '\(7, 7\)'. Use the graph's own"):
        graphbc.brandes(graph, sources=[(7, 7)])


def test_nodes_that_read_alike_stay_apart():
    graph = nx.path_graph([1, "1", frozenset(), 2.5])
    result = graphbc.brandes(graph, sources=["1"])
    assert_same(result.to_dict(), nx.betweenness_centrality_subset(graph, ["1"], graph))
    with pytest.raises(graphbc.GraphbcError, match="no vertex '3'"):
        graphbc.brandes(graph, sources=[3])


def test_igraph_keeps_the_order_of_vs_and_es():
    graph = igraph.Graph.Famous("Zachary")
    graph.vs["name"], graph.es["km"] = [f"v{34 - v}" for v in range(34)], [1 + e % 3 for e in range(78)]
    for result in (
        graphbc.brandes(graph, edges=True, weight="km"),
        graphbc.brandes(graphbc.Graph.from_igraph(graph, "km"), edges=True),
    ):
        assert_same(result.to_dict(), dict(zip(graph.vs["name"], graph.betweenness(weights="km"), strict=True)))
        assert result.to_pandas(edges=True)["edge_betweenness"].tolist() == pytest.approx(
            graph.edge_betweenness(weights="km")
        )
        assert any("sorted by name" in note for note in result.summary["notes"])
    assert graphbc.stcon(graph, [(0, "v1")]).to_dict() == {("v34", "v1"): 2}
    graph.vs["name"] = "twin"
    assert_same(graphbc.brandes(graph).to_dict(), dict(enumerate(graph.betweenness())))


@pytest.mark.parametrize("convert", [nx.to_scipy_sparse_array, nx.to_numpy_array, nx.to_pandas_adjacency])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_matrix_is_directed_only_if_it_differs_from_its_transpose(convert, kind):
    graph = nx.convert_node_labels_to_integers(town(kind))
    result = graphbc.brandes(convert(graph, weight="km"), weighted=True, edges=True)
    assert result.summary["directed"] == graph.is_directed()
    assert_same(result.to_dict(), nx.betweenness_centrality(graph, normalized=False, weight="km"))
    assert result.to_dict(edges=True) == pytest.approx(
        nx.edge_betweenness_centrality(graph, normalized=False, weight="km")
    )
    assert any("values of the matrix" in note for note in graphbc.lcc(convert(graph, weight="km")).summary["notes"])


def test_from_scipy_notes_a_symmetric_matrix(caplog):
    matrix = nx.to_scipy_sparse_array(nx.path_graph(3))
    result = graphbc.brandes(graphbc.Graph.from_scipy(matrix))
    assert result.betweenness[1] == 2
    assert "directed=False" in caplog.text
    assert any("symmetric" in note for note in result.summary["notes"])
    assert not graphbc.brandes(graphbc.Graph.from_scipy(matrix, directed=False)).summary["notes"]


def test_a_dataframe_gets_its_rows_back():
    roads = pd.DataFrame({"km": [1, 1, 5, 1, 2], "to": list("bccdd"), "from": list("abacc")}, index=[9, 7, 5, 3, 1])
    result = graphbc.brandes(roads, weight="km", edges=True)
    assert_same(result.to_dict(), {"a": 0, "b": 2, "c": 2, "d": 0})
    roads["score"] = result.to_pandas(edges=True)["edge_betweenness"]
    assert roads["score"].tolist() == [3, 4, 0, 3, 0]
    assert list(result.to_dict(edges=True))[3:] == [("c", "d", 0), ("c", "d", 1)]
    assert graphbc.stcon(roads, [("a", "d"), ("d", "a")], directed=True).distance.tolist() == [2, -1]
    numbers = pd.DataFrame([[30, 10], [10, 20], [20, 10]])
    assert_same(graphbc.brandes(numbers).to_dict(), {30: 0, 10: 1, 20: 0})
    assert graphbc.load(numbers, columns=[1, 0], repeats="sum", weighted=True).to_scipy().max() == 2


@pytest.mark.parametrize(
    ("graph", "options", "words"),
    [
        (nx.Graph(), {}, "is empty"),
        (nx.path_graph(3), {"weight": "km"}, "has no 'km'"),
        (nx.path_graph(3), {"threads": 0}, "^threads= must"),
        (nx.path_graph(3), {"samples": 1, "epsilon": 0.1}, "samples= and epsilon= exclude"),
        (nx.path_graph(3), {"memory": 10}, "Raise memory="),
        (nx.path_graph(3), {"progress": "yes"}, "progress takes True"),
        (nx.path_graph(3), {"sources": ["--threads"]}, "no vertex '--threads'"),
        (np.ones((3, 2)), {}, "not square"),
        (pd.DataFrame({"a": ["x", None], "b": ["y", "z"]}), {}, "row 1 lacks an end"),
        (pd.DataFrame({"a": [1], "b": [2]}), {"weighted": True}, "Name it with weight="),
        ([1, 2], {}, "NetworkX or igraph graph"),
    ],
)
def test_errors_speak_python(graph, options, words):
    with pytest.raises(graphbc.GraphbcError, match=words) as raised:
        graphbc.brandes(graph, **options)
    assert "file" not in str(raised.value)
    assert " --" not in str(raised.value)


def slabs_of_the_callers_keys(comm):
    graph = town()
    result = graphbc.brandes(graph, edges=True, comm=comm, grid="2x1", seed=None)
    for edges, expected in ((False, nx.betweenness_centrality), (True, nx.edge_betweenness_centrality)):
        merged = {key: score for part in comm.allgather(result.to_dict(edges)) for key, score in part.items()}
        assert {((1, 1), (1, 1)): 0.0} | merged == pytest.approx(
            {((1, 1), (1, 1)): 0.0} | expected(graph, normalized=False)
        )
    assert len(set(comm.allgather(result.parameters["seed"]))) == 1
    for kind in (nx.Graph, nx.DiGraph):
        scores = graphbc.mfbc(town(kind), endpoints=True, comm=comm, grid="2x1", verify=True).to_dict()
        expected = nx.betweenness_centrality(town(kind), normalized=False, endpoints=True)
        assert scores == pytest.approx({node: expected[node] for node in scores})


@MPI
def test_on_a_grid():
    on_ranks(2, slabs_of_the_callers_keys)


def test_none_of_these_libraries_is_imported():
    code = (
        "import sys, graphbc; repr(graphbc.lcc('rmat:scale=4'))\n"
        "print({'networkx', 'igraph', 'pandas', 'matplotlib', 'IPython', 'rich'} & set(sys.modules))"
    )
    assert run([sys.executable, "-c", code]).stdout == "set()\n"
