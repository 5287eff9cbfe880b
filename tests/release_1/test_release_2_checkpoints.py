"""A job that release 2 left part-way is finished by this version. It wrote format version 1, as release 1 did."""

import shutil

import pytest

import graphbc
from exact import assert_scores
from release_1_cases import FIRST

CHECKPOINTS = {
    "folded": ("rmat:scale=9,edge-factor=3,directed", {}),
    "detours-edges": ("rmat:scale=8,edge-factor=6,weights=1:100", {"edges": True}),
    "endpoints": ("rmat:scale=9,edge-factor=2", {"samples": 250, "endpoints": True, "cutoff": 3}),
    "grid-edges": ("rmat:scale=8,edge-factor=3", {"edges": True}),  # written by two ranks
}


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_checkpoints_resume(name):
    graph, options = CHECKPOINTS[name]
    shutil.copyfile(FIRST / "release-2" / f"{name}.checkpoint", "c")
    resumed, fresh = graphbc.brandes(graph, checkpoint="c", **options), graphbc.brandes(graph, verify=True, **options)
    assert 0 < resumed.summary["resumed_from"] < resumed.summary["sources"]
    for edges in {False, options.get("edges", False)}:
        assert_scores(list(resumed.to_dict(edges).values()), fresh.to_dict(edges))
