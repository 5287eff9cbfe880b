"""--epsilon keeps its bound, and --samples is unbiased."""

import itertools

import numpy as np
import pytest
from scipy.stats import binom

import exact
import graphbc
from exact import Toy
from graphbc.analyses.betweenness.estimators import path_sampling, sample_size
from graphbc.sweep import checkpointer
from launching import MPI, cli, on_ranks
from stopping import in_step_with_progress


@pytest.fixture
def always_sample(monkeypatch):
    monkeypatch.setattr(path_sampling.PathSampler, "beats_exact", True)


def worst_error(graph, truth, **options):
    return np.abs(graphbc.brandes(graph, normalize=True, threads=1, **options).betweenness - truth).max()


@pytest.mark.parametrize("spec", ["rmat:scale=10,edge-factor=4", "rmat:scale=9,directed", "er:vertices=300,edges=330"])
def test_the_bound_holds_over_many_seeds(always_sample, spec):
    graph = graphbc.load(spec)
    truth = graphbc.brandes(graph, normalize=True).betweenness
    errors = np.array([worst_error(graph, truth, epsilon=0.01, seed=seed) for seed in range(60)])
    assert np.count_nonzero(errors > 0.01) <= 6
    assert errors.mean() > 0.001


def test_paths_are_drawn_evenly(always_sample):
    lopsided = Toy([(0, 1, 1), (0, 2, 1), (0, 3, 1), (1, 4, 1), (2, 4, 1), (3, 5, 1), (4, 6, 1), (5, 6, 1), (6, 7, 1)])
    for toy in (lopsided, Toy(exact.torus(5)), exact.awkward(2), exact.awkward(6)):
        truth = graphbc.brandes(toy.graph(), normalize=True).betweenness
        assert worst_error(toy.graph(), truth, epsilon=0.003, delta=1e-6, verify=True) < 0.003


def test_paths_are_drawn_evenly_past_the_largest_double(always_sample):
    graph = Toy(exact.diamonds(2500)).graph()
    assert worst_error(graph, graphbc.brandes(graph, normalize=True).betweenness, epsilon=0.05) < 0.05


def test_a_check_is_passed_wrongly_no_more_often_than_allowed():
    allowance, epsilon = np.array([3.0]), 0.05
    for samples, true in itertools.product((40, 200, 700), (0.06, 0.2, 0.5, 0.93)):
        hits = np.flatnonzero(np.arange(samples + 1) / samples < true - epsilon)
        passed = [sample_size.paths_needed(np.array([hit / samples]), allowance, epsilon, 1) <= samples for hit in hits]
        assert binom.pmf(hits[passed], samples, true).sum() <= np.exp(-3.0) / 2


def test_weights_take_a_sample_of_sources():
    graph = graphbc.rmat(11, edge_factor=4, weights=(1, 9))
    truth = graphbc.brandes(graph, normalize=True).betweenness
    summary = graphbc.brandes(graph, epsilon=0.1).summary
    assert summary["source_choice"] == "sampled"
    assert summary["samples"] == summary["sources"] < 600
    assert all(worst_error(graph, truth, epsilon=0.1, seed=seed) < 0.1 for seed in range(10))


def test_exact_is_run_where_it_is_cheaper():
    result = graphbc.brandes("rmat:scale=8", epsilon=0.001)
    assert np.array_equal(result.betweenness, graphbc.brandes("rmat:scale=8").betweenness)
    assert result.summary["error_bound"] == 0
    assert any("exact" in note for note in result.summary["notes"])


def test_a_small_world_turns_exact_sooner_than_a_mesh(real_graphs):
    assert graphbc.brandes(real_graphs / "snap/email-Enron.txt", epsilon=0.001).summary["source_choice"] == "all"
    assert graphbc.brandes(Toy(exact.torus(60)).graph(), epsilon=0.05).summary["source_choice"] == "paths"


@pytest.mark.parametrize("seed", [1, 2])
def test_samples_are_unbiased(seed):
    graph = exact.awkward(seed, 20).graph()
    truth = graphbc.brandes(graph, edges=True)
    results = [graphbc.brandes(graph, samples=3, edges=True, seed=seed, threads=1) for seed in range(400)]
    for name in ("betweenness", "edge_betweenness"):
        estimates = np.array([getattr(result, name) for result in results])
        assert np.all(np.abs(estimates.mean(axis=0) - getattr(truth, name)) <= 4.5 * estimates.std(axis=0) / 20 + 1e-9)


def same_estimate_as_one_process(comm):
    result = graphbc.brandes("rmat:scale=13", epsilon=0.005, seed=3, comm=comm, threads=1 + comm.rank)
    assert result.summary["source_choice"] == "paths"
    assert np.array_equal(
        result.betweenness, graphbc.brandes("rmat:scale=13", epsilon=0.005, seed=3, threads=1).betweenness
    )


@MPI
def test_a_seed_gives_one_estimate_on_any_ranks():
    on_ranks(3, same_estimate_as_one_process)


def test_the_table_shows_the_bound():
    shown = cli("brandes", "rmat:scale=13", "--epsilon", "0.01", "--normalize").stdout
    assert "within 0.01, with probability 0.9" in shown
    assert shown.split()[-1] == "0.01"
    assert "error_bound" in shown


def test_a_long_run_says_so_early(monkeypatch):
    monkeypatch.setattr(checkpointer, "LONG_RUN", 0.0)
    monkeypatch.setattr(checkpointer, "FIRST_ESTIMATE", 0.0)
    with in_step_with_progress():
        notes = graphbc.brandes("rmat:scale=13", threads=1).summary["notes"]
    assert any("will take about" in note and "within=0.05" in note for note in notes)


@pytest.mark.parametrize(("spec", "epsilon"), [("er:vertices=1000,edges=20", 0.01), ("er:vertices=4,edges=4", 0.9)])
def test_a_bound_that_anything_meets_gives_numbers(always_sample, spec, epsilon):
    assert worst_error(spec, graphbc.brandes(spec, normalize=True).betweenness, epsilon=epsilon) < epsilon
