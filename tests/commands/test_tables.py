"""Results as tables, and tables as lists of vertices."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest

import graphbc
from launching import MPI, assert_refused, cli, cli_json
from stopping import in_step_with_progress

LABELS = ["=1+1", "Lee, A", "'quoted", "plain", "-x;=y"]
READERS = {"csv": pandas.read_csv, "csv.gz": pandas.read_csv, "tsv": pandas.read_table, "parquet": pandas.read_parquet}


@pytest.fixture
def named():
    graph = graphbc.Graph.from_edges(LABELS[:-1], LABELS[1:])
    graph.save("g.h5")
    return graph


@pytest.mark.parametrize("suffix", READERS)
def test_a_tables_extension_gets_that_table(named, suffix):
    summary, result = cli_json("brandes", "g.h5", "-o", f"run.{suffix}"), graphbc.brandes(named)
    result.save(f"saved.{suffix}")
    result.save("r.h5")
    assert cli("export", "r.h5", "-o", f"exported.{suffix}").returncode == 0
    guarded = [f"'{label}" if label[0] in "=-" and suffix != "parquet" else label for label in result.vertex]
    for name in ("run", "saved", "exported"):
        table = READERS[suffix](f"{name}.{suffix}")
        assert (table.vertex.tolist(), table.betweenness.tolist()) == (guarded, result.betweenness.tolist())
    assert summary["top"][0] == {"vertex": "'quoted", "betweenness": 4}
    assert len(os.listdir()) == 5


def test_the_checkpoint_works_beside_a_table():
    options = "brandes", "rmat:scale=13", "-o", "scores.csv"
    with in_step_with_progress():
        assert cli(*options, "--time-limit", "0.001s").returncode == 75
    assert os.listdir() == ["scores.csv.checkpoint"]
    assert cli_json(*options)["legs"] == 2
    assert os.listdir() == ["scores.csv"]


def test_parquet_without_its_library_is_refused_before_the_work(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert_refused(cli("brandes", "nowhere.txt", "-o", "scores.parquet"), "graphbc[formats]")


@MPI
def test_a_table_from_a_grid():
    assert cli("mfbc", "rmat:scale=7", "--grid", "2x1", "-o", "scores.csv", ranks=2).returncode == 0
    assert np.allclose(pandas.read_csv("scores.csv").betweenness, graphbc.brandes("rmat:scale=7").betweenness)


@pytest.mark.parametrize("name", ["g.csv", "g.tsv"])
def test_a_graph_for_a_spreadsheet_has_no_formula_and_loads_back(named, name):
    assert cli("export", "g.h5", "-o", name).returncode == 0
    cells = pandas.read_csv(name, sep="," if name == "g.csv" else "\t", skiprows=2, header=None).to_numpy().ravel()
    assert not [cell for cell in cells if cell[0] in "=+-@"]
    assert graphbc.load(name).fingerprint == named.fingerprint


def test_exported_tables_serve_as_sources_targets_and_pairs(named):
    whole = graphbc.brandes(named)
    whole.save("scores.csv")
    assert np.array_equal(
        graphbc.brandes(named, sources="scores.csv", targets="scores.csv").betweenness, whole.betweenness
    )
    graphbc.stcon(named, [(LABELS[0], LABELS[4]), (LABELS[1], LABELS[2])], paths=True).save("pairs.csv")
    assert graphbc.stcon(named, "pairs.csv").distance.tolist() == [4, 1]


@pytest.mark.parametrize("labels", [[3, 1, 4], ["c", "a", "d"]])
@pytest.mark.parametrize("name", [None, "node"])
def test_what_pandas_writes_for_a_series(labels, name, caplog):
    vertices = [1, 2, 3, 4, 5] if labels[0] == 3 else list("abcde")
    graph = graphbc.Graph.from_edges(vertices[:-1], vertices[1:])
    expected, series = graphbc.brandes(graph, sources=labels).betweenness, pandas.Series(labels, name=name)
    for options in ({}, {"index": False}, {"header": False}, {"sep": "\t"}):
        series.to_csv("list.csv", **options)
        assert np.array_equal(graphbc.brandes(graph, sources="list.csv").betweenness, expected), options
    pandas.Series([0.5, 0.25, 1.5], labels).to_csv("list.csv")
    assert np.array_equal(graphbc.brandes(graph, sources="list.csv").betweenness, expected)
    assert "were not used" in caplog.text
    caplog.clear()
    pairs = pandas.Series([(labels[0], labels[1]), (labels[1], labels[2])], name=name)
    for written, options in ((pairs, {}), (pairs, {"index": False}), (pandas.Series(labels[1:], labels[:2]), {})):
        written.to_csv("pairs.csv", **options)
        assert graphbc.stcon(graph, "pairs.csv").distance.tolist() == [2, 3], options
    assert not caplog.text


def test_two_columns_of_vertices_draw_a_note_and_a_comma_may_be_part_of_a_label(named, caplog):
    pandas.Series([5, 6], [1, 2]).to_csv("list.csv")
    assert graphbc.brandes("rmat:scale=4", sources="list.csv").parameters["sources"] == ["5", "6"]
    assert "name it 'vertex'" in caplog.text
    Path("list.txt").write_text("Lee, A\n")
    assert graphbc.brandes(named, sources="list.txt").summary["sources"] == 1


def test_no_estimate_passes_the_greatest_possible_score():
    star = graphbc.Graph.from_edges([0] * 5, range(1, 6))
    results = [graphbc.brandes(star, samples=1, seed=seed, edges=True) for seed in range(12)]
    assert max(result.betweenness.max() for result in results) == 10
    assert max(result.edge_betweenness.max() for result in results) == 9
