"""Closeness through the shared machinery: ranks, grids, checkpoints, files and the command."""

import csv
from pathlib import Path

import numpy as np
import pytest

import graphbc
from graphbc.analyses.common import verification
from launching import MPI, RELEASE, assert_refused, cli, cli_json, on_ranks
from stopping import stopped

DATASETS = "vertex", "closeness", "harmonic", "eccentricity", "reach", "distance_sum"
KINDS = "", ",directed", ",weights=1:9", ",directed,weights=1:30000"


def assert_same(found, expected, comm=None):
    """To the bit, unless it is in slabs of a grid."""
    for name in (name for name in DATASETS if hasattr(expected, name)):
        values = np.concatenate(comm.allgather(getattr(found, name))) if comm else getattr(found, name)
        np.testing.assert_allclose(values, getattr(expected, name), rtol=1e-11 if comm else 0, err_msg=name)
    for name in ("diameter", "mean_distance", "efficiency"):
        assert (found.summary[name] or 0) == pytest.approx(expected.summary[name] or 0, 1e-11)


def on_copies_and_grids(comm):
    grids = [(1, 2), (2, 1)] if comm.size == 2 else [(2, 2), (2, 1), (1, 4)]
    for kind in KINDS:
        graph = f"rmat:scale=8,edge-factor=2{kind}"
        for options in ({}, {"direction": "in", "cutoff": 4}, {"samples": 70}, {"sources": range(0, 256, 3)}):
            expected = graphbc.closeness(graph, threads=1, **options)
            assert_same(graphbc.closeness(graph, comm=comm, threads=1, **options), expected)
            for grid in grids:
                found = graphbc.closeness(graph, comm=comm, grid=grid, threads=1, verify=grid == grids[0], **options)
                assert len(found.vertex) < len(expected.vertex)
                assert_same(found, expected, comm)
    for number, options in enumerate(({}, {"samples": 1500})):
        graph = "rmat:scale=12,edge-factor=2" + KINDS[3 * number]
        stopped(graphbc.closeness, graph, comm=comm, grid=grids[0], fresh=True, threads=1, **options)
        resumed = graphbc.closeness(graph, comm=comm, checkpoint="c", threads=1, **options)
        assert resumed.summary["resumed_from"]
        np.testing.assert_allclose(resumed.harmonic, graphbc.closeness(graph, **options).harmonic, 1e-11)


@MPI
@pytest.mark.parametrize("ranks", [2, pytest.param(4, marks=RELEASE)])
def test_on_ranks(ranks):
    on_ranks(ranks, on_copies_and_grids, timeout=400)


@pytest.mark.parametrize(("kind", "options"), [("", {}), (",weights=1:9", {}), (",directed", {"samples": 3500})])
def test_a_resumed_run_has_the_same_bits(kind, options):
    graph = graphbc.load(f"rmat:scale={10 if 'weights' in kind else 13},edge-factor=3{kind}")
    stopped(graphbc.closeness, graph, threads=1, **options)
    with pytest.raises(graphbc.GraphbcError, match="belongs to another run"):
        graphbc.closeness(graph, checkpoint="c", direction="in", **options)
    resumed = graphbc.closeness(graph, checkpoint="c", **options)
    assert 0 < resumed.summary["resumed_from"] < resumed.summary["searches"]
    assert_same(resumed, graphbc.closeness(graph, **options))
    resumed.save("out.h5")
    assert not Path("c").exists()


@pytest.mark.parametrize("options", [{}, {"samples": 100}])
def test_a_large_run_is_verified_by_a_sample(monkeypatch, options):
    monkeypatch.setattr(verification, "_MOST_WORK", 1)
    assert "a sample of 4 sources" in graphbc.closeness("rmat:scale=8", verify=True, **options).summary["verified"]


def test_the_command_and_its_files():
    Path("towns.csv").write_text("from,to,km\nA,B,2\nB,C,3\nC,D,1\nX,Y,1\n")
    summary = cli_json("closeness", "towns.csv", "--weight", "km")
    assert (summary["output"], summary["diameter"], summary["mean_distance"]) == ("towns.closeness.h5", 6, 22 / 7)
    assert summary["top"][2] == pytest.approx(
        {"vertex": "B", "closeness": 1 / 3, "harmonic": 13 / 12, "eccentricity": 4, "reach": 3, "distance_sum": 9}
    )
    assert "diameter" in cli("show", "towns.closeness.h5", "--plot", "towns.svg").stdout
    assert "Top vertices" in Path("towns.svg").read_text()
    Path("some.txt").write_text("D\nA\n")
    assert cli("closeness", "towns.csv", "--sources", "some.txt", "--cutoff", 2, "-o", "some.csv").returncode == 0
    assert list(csv.reader(Path("some.csv").read_text().splitlines())) == [
        list(DATASETS),
        *([town, "0.6666666666666666", "1.5", "2.0", "2", "3.0"] for town in "AD"),
    ]
    stored = graphbc.load_result("towns.closeness.h5")
    assert list(stored.to_pandas()) == list(DATASETS[1:]) and stored.top(1) == [("X", 1.0)]


def test_a_ranking_that_small_components_lead_gets_a_note():
    assert "harmonic" in cli("closeness", "rmat:scale=9,edge-factor=2").stderr
    assert "harmonic" not in cli("closeness", "rmat:scale=9,edge-factor=2", "--normalize").stderr


def test_wrong_usage():
    assert_refused(cli("closeness", "rmat:scale=4", "--direction", "both"), "out or in", status=2)
    assert_refused(cli("closeness", "rmat:scale=4", "--samples", 2, "--sources", "x"), "exclude each other", status=2)
    assert_refused(cli("closeness", "rmat:scale=4", "--cutoff", -1), "--cutoff", status=2)
