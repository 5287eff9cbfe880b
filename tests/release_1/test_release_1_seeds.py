"""A seed gives what it gave in release 1, so that published runs can be repeated."""

import pytest

import graphbc
import release_1_cases as cases
from exact import assert_scores
from release_1_cases import SEEDS, stored


@pytest.mark.parametrize("case", cases.GENERATED, ids=lambda case: cases.spec_of(*case))
def test_generated_graphs(case):
    (function, size, options), spec = case, cases.spec_of(*case)
    expected = stored("seeded")["graphs"][spec]
    assert [getattr(graphbc, function)(size, seed=seed, **options).fingerprint for seed in SEEDS] == expected
    assert graphbc.load(f"{spec},seed={SEEDS[1]}").fingerprint == expected[1]


@pytest.mark.parametrize("labels", ["integers", "text"])
@pytest.mark.parametrize("analysis", ["brandes", "mfbc"])
def test_sampled_sources(analysis, labels):
    drawn = [cases.drawn_sources(getattr(graphbc, analysis), labels, seed=seed) for seed in SEEDS]
    assert drawn == stored("seeded")["sources"][labels]


@pytest.mark.parametrize("graph", cases.PAIR_GRAPHS)
def test_random_pairs(graph):
    assert [cases.drawn_pairs(graph, seed=seed) for seed in SEEDS] == stored("seeded")["pairs"][graph]


def test_the_default_seed_is_0():
    assert cases.drawn_sources(graphbc.brandes, "integers") == stored("seeded")["sources"]["integers"][0]
    assert cases.drawn_pairs(cases.PAIR_GRAPHS[0]) == stored("seeded")["pairs"][cases.PAIR_GRAPHS[0]][0]


@pytest.mark.parametrize("name", cases.ESTIMATES)
def test_estimates_within_epsilon(name):
    (graph, options), figures = cases.ESTIMATES[name], stored("seeded")["estimates"][name]
    result = graphbc.brandes(graph, **options)
    assert figures["source_choice"] == ("sampled" if name == "sources" else "paths")
    cases.assert_figures(result.summary, figures)
    assert_scores(result.betweenness, cases.estimate(name))
