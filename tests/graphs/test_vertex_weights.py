"""The forms in which weights of vertices arrive, and the notes for numbers that are not used."""

from pathlib import Path

import igraph
import networkx
import pandas
import pytest

import graphbc
from launching import assert_refused, cli

PATH = networkx.path_graph("abcd")
WEIGHTS, SCORES = {"a": 1.5, "c": 2000}, [0, 1001.5, 0.75, 0]


def scores(graph, weights):
    return list(graphbc.brandes(graph, source_weights=weights).to_dict().values())


@pytest.mark.parametrize(
    "text",
    [
        "a 1.5\nc 2000\n",
        "node,pop\r\na,1.5\r\nc,2e3\r\nd,0\r\n",
        "\ufeffpop\tnode\n1.5\ta\n2000\tc",
        "people,town\n1.5,a\n2000,c\n",
        "node;pop\na;1,5\nc;2000\n",
        '# people\n"a",1.5\n\nc,1500\nc,500\n',
        pandas.Series(WEIGHTS).to_csv(),
        pandas.DataFrame(WEIGHTS.items(), columns=["node", "pop"]).to_csv(),
    ],
)
def test_files(text):
    Path("pop.csv").write_text(text)
    assert scores(PATH, "pop.csv") == SCORES


def test_dicts_series_and_attributes():
    graph = PATH.copy()
    networkx.set_node_attributes(graph, WEIGHTS, "pop")
    assert scores(graph, WEIGHTS) == scores(graph, pandas.Series(WEIGHTS)) == scores(graph, "pop") == SCORES
    assert scores(igraph.Graph.from_networkx(graph), "pop") == SCORES


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("c,-2", "weight '-2'"),
        ("c,", "no weight"),
        ("c", "no weight"),
        ("c,NaN", "NaN"),
        ("c,1,2", "two fields"),
        ("z,1", "'z'"),
    ],
)
def test_a_bad_line_is_named(line, cause):
    Path("pop.csv").write_text(f"node,pop\na,1\n{line}\nd,3\n")
    with pytest.raises(graphbc.GraphbcError, match=f"line 3.*{cause}"):
        scores(PATH, "pop.csv")


@pytest.mark.parametrize("weights", [{"a": -1}, {"a": None}, {"a": "1"}, {"z": 1}, [1, 2, 3, 4], "pop"])
def test_bad_objects_are_refused(weights):
    with pytest.raises(graphbc.GraphbcError, match="source_weights"):
        scores(PATH, weights)


def test_numbers_beside_a_list_get_a_note():
    assert "source_weights" in graphbc.brandes(PATH, sources=WEIGHTS).summary["notes"][0]
    Path("g.txt").write_text("a b\nb c\nc d\n")
    Path("pop.csv").write_text("node,pop\na,1.5\nc,2000\n")
    assert "give --source-weights" in cli("brandes", "g.txt", "--sources", "pop.csv").stderr
    assert "1001.5" in cli("brandes", "g.txt", "--source-weights", "pop.csv").stdout
    Path("pop.csv").write_text("a,1\nc,-1\n")
    assert_refused(cli("closeness", "g.txt", "--target-weights", "pop.csv"), "line 2")
