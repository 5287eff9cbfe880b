"""Averaging a balanced estimate over every draw that it can make, and comparing layouts of one draw."""

from unittest import mock

import numpy as np

import graphbc
from exact import assert_scores
from graphbc.analyses.betweenness.estimators.strata import Strata


def assert_unbiased(analysis, graph, samples, **options):
    """Returns the last result, or None if there were too few sources to draw from.

    Strata add up and are drawn apart. So the mean is one draw, plus what each stratum changes on average when it
    alone goes through its members.
    """
    seen = []

    def drawn(stratum=0, point=0):
        def points(strata, *_):
            seen.append(strata)
            return point * (np.arange(len(strata.totals)) == stratum)

        with mock.patch.object(Strata, "points", points):
            return analysis(graph, samples=samples, estimator="balanced", threads=1, **options)

    first, members = drawn(), []
    for strata in seen[:1]:
        chances = strata.sizes[strata.members] / strata.totals[strata.stratum]
        members = list(zip(strata.stratum, strata.start, chances, strict=True))
    if "comm" in options:
        members = [member for part in options["comm"].allgather(members) for member in part]
    others = [(drawn(stratum, start), chance) for stratum, start, chance in members if start]
    shared = {name: options[name] for name in options.keys() - {"comm", "grid", "device", "batch_size", "reduce"}}
    expected = graphbc.brandes(graph, **shared)
    for edges in {False, options.get("edges", False)}:
        whole, base = expected.to_dict(edges), first.to_dict(edges)
        scores = np.array(list(base.values()))
        mean = scores + sum(chance * (list(other.to_dict(edges).values()) - scores) for other, chance in others)
        assert_scores(mean, [whole[key] for key in base])
    return first if first.summary["source_choice"] == "sampled" else None


def assert_same_estimate(found, expected):
    """Scores and errors. On a grid, `found` has only this rank's part."""
    assert found.summary["source_choice"] == "sampled"
    assert found.summary["sources"] == expected.summary["sources"]
    for edges in {False, hasattr(expected, "edge_betweenness")}:
        own, whole = (result.to_pandas(edges) for result in (found, expected))
        if edges:
            own, whole = (table.set_index(["edge_source", "edge_target"]) for table in (own, whole))
        assert np.allclose(own, whole.loc[own.index], rtol=1e-9, atol=1e-6)
