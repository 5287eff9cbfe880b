"""--verify on graphs that are too large for the reference to do whole."""

import itertools
import time

import pytest

import exact
import graphbc
from graphbc.analyses.betweenness import options, verify_totals
from graphbc.analyses.betweenness.brandes.searches import BatchSearcher
from graphbc.analyses.common import verification
from launching import MPI, on_ranks

pytestmark = pytest.mark.usefixtures("prepared")

GRAPH = "rmat:scale=9,edge-factor=4"


@pytest.fixture(autouse=True)
def every_graph_is_large(monkeypatch):
    monkeypatch.setattr(verification, "_MOST_WORK", 1)


def right_scores_pass(comm=None):
    verification._MOST_WORK = 1
    settings = [
        {},
        {"edges": True, "normalize": True},
        {"samples": 40, "edges": True},
        {"cutoff": 3, "targets": [1, 2, 40]},
    ]
    for kind, asked in itertools.product(("", ",directed", ",weights=1:3", ",directed,weights=1:3"), settings):
        for grid in ["1x1", "2x1"] if comm else [None]:
            verified = graphbc.brandes(GRAPH + kind, verify=True, comm=comm, grid=grid, **asked).summary["verified"]
            assert "a sample of 4 sources matches" in verified
            assert "add up to the total" in verified


def test_right_scores_pass():
    right_scores_pass()
    for seed in range(30):  # with ties among decimals, and estimates that are cut
        for asked in ({"edges": True}, {"samples": 5, "edges": True}):
            assert graphbc.brandes(exact.awkward(seed).graph(), verify=True, **asked).summary["verified"]
    star = graphbc.Graph.from_edges([0] * 30, range(1, 31))
    results = [graphbc.brandes(star, samples=5, verify=True, seed=seed) for seed in range(4)]
    assert any("stay within" in result.summary["verified"] for result in results)
    assert "add up" in graphbc.brandes(exact.Toy(exact.diamonds(1030)).graph(), verify=True).summary["verified"]


@MPI
def test_right_scores_pass_on_ranks():
    on_ranks(2, right_scores_pass)


@pytest.mark.parametrize("kind", ["", ",directed", ",weights=1:9"])
@pytest.mark.parametrize("times", [0, 2])
def test_a_batch_that_is_dropped_or_counted_twice_is_found(monkeypatch, kind, times):
    search, calls = BatchSearcher.run, itertools.count()

    def faulty(searcher, numbers):
        for _ in range(times if next(calls) == 1 else 1):
            search(searcher, numbers)

    monkeypatch.setattr(BatchSearcher, "run", faulty)
    with pytest.raises(graphbc.GraphbcError, match="verification failed"):
        graphbc.brandes(GRAPH + kind, verify=True, threads=2)


@pytest.mark.parametrize("most_work", [1, 1e9])
def test_wrong_scaling_is_found(monkeypatch, most_work):
    monkeypatch.setattr(verification, "_MOST_WORK", most_work)
    monkeypatch.setattr(options.BetweennessOptions, "edge_divisor", lambda *_: 1)
    with pytest.raises(graphbc.GraphbcError, match=r"verification failed at the (edge|sum of the scores of all edges)"):
        graphbc.brandes(GRAPH, edges=True, verify=True)


def test_a_check_that_was_given_up_is_not_claimed(monkeypatch):
    by_bits = verify_totals.path_totals.by_bits
    monkeypatch.setattr(verify_totals, "LEAST_SECONDS", 0)
    monkeypatch.setattr(verify_totals, "_RUN_TIMES", 1e-9)
    monkeypatch.setattr(verify_totals.path_totals, "by_bits", lambda *words: time.sleep(0.1) or by_bits(*words))
    assert "total was not checked" in graphbc.brandes(GRAPH, verify=True, threads=1).summary["verified"]
