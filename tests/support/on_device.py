"""The device that the tests use, and comparing its answers with exact ones and the CPU's."""

import os

import numpy as np
import pytest

import exact
import graphbc
from exact import CASES, assert_scores

DEVICE = os.environ.get("GRAPHBC_TEST_DEVICE")


def assert_as_on_cpu(graph, comm=None, grid=None, **options):
    found = graphbc.brandes(graph, device=DEVICE, comm=comm, grid=grid, **options)
    expected = graphbc.brandes(graph, **options)
    assert found.profile["device"]["launches"].sum() or not found.summary["searches"]
    for edges in {False, options.get("edges", False)}:
        scores, whole = found.to_dict(edges), expected.to_dict(edges)
        assert_scores(np.array(list(scores.values())), [whole[key] for key in scores])
    return found


def assert_pairs_as_on_cpu(graph, count, comm=None, grid=None, **options):
    asked = {"random_pairs": count, "paths": True, "matching_set": True, **options}
    found = graphbc.stcon(graph, device=DEVICE, comm=comm, grid=grid, verify=True, **asked)  # which checks the paths
    expected = graphbc.stcon(graph, **asked)
    for name in ("distance", "matching_set", "matching_set_offsets"):
        assert np.array_equal(getattr(found, name), getattr(expected, name))
    return found


def hard_cases(comm=None):
    for name, case in CASES.items():
        path, options = exact.case_file(name, "." if comm is None else f"rank-{comm.rank}")
        options |= {"device": DEVICE, "reduce": "none", "comm": comm}
        if case.get("refused") or case.get("may_refuse"):
            with pytest.raises(graphbc.GraphbcError, match=case.get("refused") or "from '[12]' to '[12]'"):
                graphbc.brandes(path, **options)
        else:
            scores = graphbc.brandes(path, **options).to_dict()
            assert scores == pytest.approx(exact.case_answer(name, "betweenness"), 1e-10, 1e-10), name
