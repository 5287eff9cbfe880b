"""Files of every format version that was released open whole."""

import shutil

import numpy as np
import pytest

import exact
import graphbc
from exact import Toy, assert_scores
from graphbc.bench.report import Report
from graphbc.formats.config.machine_file import read_machine
from launching import TESTS

FIRST = TESTS / "data" / "version-1"


def stored_toy():
    graph = graphbc.load(FIRST / "graph.h5")
    arcs = graph.to_scipy().tocoo()
    edges = zip(graph.vertex[arcs.row].tolist(), graph.vertex[arcs.col].tolist(), map(int, arcs.data), strict=True)
    return Toy(list(edges), graph.directed, graph.weighted)


def test_graph_and_result():
    graph, result = graphbc.load(FIRST / "graph.h5"), graphbc.load_result(FIRST / "result.h5")
    assert graph.fingerprint == result.provenance["fingerprint"]
    assert np.array_equal(result.vertex, graph.vertex)
    assert_scores(result.betweenness, exact.betweenness(stored_toy()))


@pytest.mark.parametrize(
    ("name", "analysis", "options"),
    [
        ("brandes", graphbc.brandes, {"reduce": "trees,blocks,twins,chains"}),
        ("edges", graphbc.brandes, {"edges": True}),
        ("mfbc", graphbc.mfbc, {}),
    ],
)
def test_checkpoints_resume(name, analysis, options):
    shutil.copy(FIRST / f"{name}.checkpoint", "c")
    result = analysis(FIRST / "graph.h5", checkpoint="c", **options)
    assert result.summary["resumed_from"] > 0
    assert_scores(result.betweenness, exact.betweenness(stored_toy()))
    if name == "edges":
        assert_scores(result.edge_betweenness, dict(sorted(exact.betweenness(stored_toy(), edges=True).items())))


def test_machine_file_and_sweep():
    assert read_machine(FIRST / "machine.toml").bandwidth == 2e9
    (measure,) = Report([FIRST / "sweep"]).measures
    assert (measure.point.analysis, measure.unit) == ("lcc", "edges/s")
