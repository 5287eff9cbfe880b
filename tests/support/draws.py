"""Averaging a balanced estimate over every draw that it can make, and comparing layouts of one draw."""

import math
from unittest import mock

import numpy as np

import graphbc
from exact import assert_scores
from graphbc.analyses.betweenness.estimators.strata import Strata


def assert_unbiased(analysis, graph, samples, **options):
    """Returns the last result, or None if there were too few sources to draw from.

    Strata add up and are drawn apart, so it is enough that each one goes through all its points equally often.
    """
    results, draws = [], [1]

    def points(strata, *_):
        draws[0] = math.lcm(*strata.totals.tolist())
        return len(results) % strata.totals

    with mock.patch.object(Strata, "points", points):
        while len(results) < draws[0]:
            results.append(analysis(graph, samples=samples, estimator="balanced", threads=1, **options))
    shared = {name: options[name] for name in options.keys() - {"comm", "grid", "device", "batch_size", "reduce"}}
    expected = graphbc.brandes(graph, **shared)
    for edges in {False, options.get("edges", False)}:
        whole, by_draw = expected.to_dict(edges), [result.to_dict(edges) for result in results]
        assert_scores(
            np.mean([list(scores.values()) for scores in by_draw], axis=0), [whole[key] for key in by_draw[0]]
        )
    return results[-1] if results[-1].summary["source_choice"] == "sampled" else None


def assert_same_estimate(found, expected):
    """Scores and errors. On a grid, `found` has only this rank's part."""
    assert found.summary["source_choice"] == "sampled"
    assert found.summary["sources"] == expected.summary["sources"]
    for edges in {False, hasattr(expected, "edge_betweenness")}:
        own, whole = (result.to_pandas(edges) for result in (found, expected))
        if edges:
            own, whole = (table.set_index(["edge_source", "edge_target"]) for table in (own, whole))
        assert np.allclose(own, whole.loc[own.index], rtol=1e-9, atol=1e-6)
