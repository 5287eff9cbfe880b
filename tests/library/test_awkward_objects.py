"""Matrices, DataFrames and arguments that are easy to misread. Each is read rightly, noted or refused."""

from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphbc
from graphbc import brandes

PATH = nx.to_numpy_array(nx.path_graph(4))
ON_PATH = [0, 2, 2, 0]


def roads(km=(1, 2, 5, 1)):
    return pd.DataFrame({"from": list("abbc"), "to": list("bacd"), "km": km})


def scores(graph, **options):
    return list(brandes(graph, **options).to_dict().values())


def notes(graph, **options):
    return repr(brandes(graph, **options))


def test_a_stored_zero_is_an_edge_of_no_length():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 0), (1, 2, 1), (2, 3, 1)])
    matrix = nx.to_scipy_sparse_array(graph)
    assert scores(matrix, weighted=True, zero_as=0.1) == ON_PATH
    assert "stores zeros" in notes(matrix)
    with pytest.raises(graphbc.GraphbcError, match="zero_as="):
        brandes(matrix, weighted=True)


@pytest.mark.parametrize(
    ("km", "options", "expected"),
    [
        ([1, 2, 5, 1], {}, [3, 0]),
        ([1, 2, 5, 1], {"invert_weights": True}, [0, 3]),
        ([1, 2, 5, 1], {"invert_weights": True, "drop_below": 0.5}, [0, 3]),
        ([1, 2, 5, 1], {"repeats": "max"}, [0, 3]),
        ([1, 2, 5, 1], {"repeats": "sum"}, [1.5, 1.5]),
        ([0, 2, 5, 1], {"zero_as": 3}, [0, 3]),
    ],
)
def test_the_parallel_edge_that_was_kept_gets_the_score(km, options, expected):
    table = roads(np.array(km, float))
    direct = brandes(table, weight="km", edges=True, **options)
    loaded = brandes(graphbc.load(table, weight="km", **options), edges=True)
    table.loc[0, "km"] = 9.0
    for result in (direct, loaded):
        assert list(result.to_dict(edges=True).values())[:2] == expected


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_a_callbacks_exception_is_not_lost_on_a_short_run(error):
    def fail(step):
        if step.phase == "search":
            raise error

    with pytest.raises(error):
        brandes("rmat:scale=7", progress=fail, checkpoint="c")
    assert scores("rmat:scale=7", checkpoint="c") == scores("rmat:scale=7")


def test_the_weight_is_never_taken_for_an_end():
    grouped = roads().groupby(["from", "to"]).km.agg(["count", "sum"])
    unnamed = roads().rename(columns={"from": "home", "to": "work"})
    for table, weight in [
        (grouped, "sum"),
        (grouped.rename_axis(["home", "work"]), "sum"),
        (roads().set_index("from"), "km"),
        (unnamed[["km", "home", "work"]], "km"),
        (unnamed.rename_axis("number"), "km"),
    ]:
        assert brandes(table, weight=weight).to_dict() == dict(zip("abcd", ON_PATH, strict=True))


def test_matrices_of_every_type():
    labelled = pd.DataFrame(PATH, list("abcd"), list("abcd"))
    masked = np.ma.masked_equal(np.where(PATH, 1, 5), 5)
    nullable = [labelled.astype(kind) for kind in ("Int64", "Float64", "boolean")]
    for matrix in [PATH.astype("float16"), PATH.astype(">f8"), masked, labelled.iloc[::-1], *nullable]:
        assert scores(matrix) == ON_PATH
    assert "symmetric to six digits" in notes(PATH + np.triu(PATH) * 1e-7, weighted=True)
    assert "if it is a matrix" in notes(labelled.reset_index(drop=True))
    three_edges = pd.DataFrame([[0, 1, 1], [1, 2, 1], [2, 3, 1]])
    assert scores(three_edges, weight=2) == scores(three_edges, columns=[0, 1]) == ON_PATH


def test_keys_are_the_callers_own():
    times = pd.DataFrame({"a": pd.to_datetime([1, 2]), "b": pd.to_datetime([2, 3])})
    assert brandes(times).to_dict()[pd.Timestamp(2)] == 1
    nodes = [2**60, 2**60 + 1, 2.5]
    assert list(brandes(nx.path_graph(nodes)).to_pandas().index) == nodes
    named = igraph.Graph([(0, 1), (1, 2), (2, 3)], vertex_attrs={"name": [3, 0, 1, 2]})
    assert scores(named, sources=named.vs[:1]) == [0, 1, 0.5, 0]
    assert scores(nx.Graph([(0, 1, {3: 1}), (1, 2, {3: 1}), (0, 2, {3: 5})]), weight=3) == [0, 1, 0]


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (nx.path_graph(4), {"sources": np.arange(4) > 2}, "not a mask"),
        (nx.path_graph("abc"), {"sources": "a"}, r"such as \['a'\]"),
        (nx.path_graph(4), {"sources": [(0, [1])]}, "no vertex"),
        (nx.path_graph(4), {"weight": len}, "the name of the weights"),
        (nx.Graph([(0, 1, {"w": 10**400})]), {"weight": "w"}, "real numbers"),
        (roads(pd.to_timedelta([1, None, 1, 1])), {"weight": "km"}, "weight nan"),
        (pd.DataFrame({"a": [1, 2], "b": [2, None]}, [10, 20]), {}, "row 20"),
        (pd.DataFrame(PATH, list("abbd"), list("abbd")), {}, "same label"),
    ],
)
def test_refusals(graph, options, message):
    with pytest.raises(graphbc.GraphbcError, match=message):
        brandes(graph, **options)


@pytest.mark.parametrize("length", [np.float32(0.1), np.uint8(200), Fraction(10**400)])
def test_the_backend_declines_lengths_that_networkx_adds_in_another_way(length):
    with pytest.raises(NotImplementedError):
        nx.betweenness_centrality(nx.Graph([(0, 1, {"w": length})]), weight="w", backend="graphbc")
