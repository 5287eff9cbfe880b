"""A job that release 1 left part-way is finished by this version."""

import json
import os
import shutil

import h5py
import numpy as np
import pytest

import graphbc
import release_1_cases as cases
from exact import assert_scores
from launching import MPI, on_ranks
from release_1_cases import CHECKPOINTS, FIRST, stored


def file_of(name):
    return FIRST / "checkpoints" / f"{name}.checkpoint"


def assert_resumed(name, summary):
    with h5py.File(file_of(name), locking=False) as file:
        assert 0 < summary["resumed_from"] < file["progress"].attrs["total"]
    assert summary["legs"] == 2


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_stored_checkpoints_are_what_they_are_meant_to_be(name):
    with h5py.File(file_of(name), locking=False) as file:
        progress = file["progress"].attrs
        assert file["plan/reductions"].asstr()[()].tolist() == CHECKPOINTS[name][3]
        assert progress["unit"] == ("paths" if "paths" in name else "sources")
        assert 0 < progress["done"] < progress["total"]
        assert file["sum_whole"][()].any()
        assert len(file["profile/seconds"]) == (2 if name.startswith("grid") else 1)


@pytest.mark.parametrize(
    ("name", "threads"),
    [(name, threads) for name, case in CHECKPOINTS.items() for threads in ((1, 2) if case[0] == "brandes" else (1,))],
)
def test_checkpoints_resume(name, threads):
    shutil.copy(file_of(name), "c")
    result = cases.ask(name, checkpoint="c", threads=threads)
    assert_resumed(name, result.summary)
    for dataset, scores in cases.right_scores(name).items():
        assert_scores(getattr(result, dataset), scores)
    if cases.is_estimate(name):
        cases.assert_figures(result.summary, stored("seeded")["estimates"][f"checkpoint-{name}"])


def test_the_same_command_resumes():
    shutil.copy(file_of("auto"), "knotty.brandes.h5.checkpoint")
    assert_resumed("auto", json.loads(cases.invoke("brandes", FIRST / "checkpoints" / "knotty.txt", "--json")))
    assert_scores(graphbc.load_result("knotty.brandes.h5").betweenness, cases.right_scores("auto")["betweenness"])
    assert os.listdir() == ["knotty.brandes.h5"]


def resume_on_two_ranks(comm):
    whole = ["reduced-weighted", "folded", "edges", "mfbc", "grid", "epsilon-paths"]
    spread = {"grid": "1x2", "grid-mfbc": "2x1", "mfbc": "1x2", "samples": "2x1"}
    for name, grid in [*((name, "1x1") for name in whole), *spread.items()]:
        if comm.rank == 0:
            shutil.copy(file_of(name), f"{name}-{grid}")
        comm.Barrier()
        result = cases.ask(name, checkpoint=f"{name}-{grid}", comm=comm, grid=grid, threads=1)
        assert (result.summary["ranks"], result.summary["grid"]) == (2, grid)
        assert_resumed(name, result.summary)
        for dataset, scores in cases.right_scores(name).items():
            own = getattr(result, dataset)
            assert_scores(own if grid == "1x1" else np.concatenate(comm.allgather(own)), scores)


@MPI
def test_checkpoints_resume_on_ranks():
    on_ranks(2, resume_on_two_ranks)
