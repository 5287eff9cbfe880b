"""Whole-graph runs on real MPI ranks."""

import time

import h5py
import numpy as np
import pytest

import graphbc
from graphbc.runtime.job import Job
from graphbc.runtime.mpi import buffers
from graphbc.runtime.tasks.schedule import run_tasks
from launching import MPI, assert_refused, cli, cli_json, on_ranks


def same_bits_as_one_process(comm):
    buffers.LARGEST_MESSAGE = 1000
    specs = ["rmat:scale=11", "rmat:scale=9,weights=1:9,directed", "er:vertices=2,edges=1", "er:vertices=3,edges=0"]
    for spec, options in [*((spec, {}) for spec in specs), (specs[0], {"samples": 100, "verify": True})]:
        result = graphbc.brandes(spec, comm=comm, threads=1 + comm.rank, **options)
        assert result.betweenness.tobytes() == graphbc.brandes(spec, **options).betweenness.tobytes()
    result.save("scores.h5")
    with h5py.File("scores.h5") as file:
        assert len(file["profile/seconds"]) == comm.size


def a_slow_rank_takes_fewer_tasks(comm):
    taken = np.zeros(300, np.int64)

    def work(task):
        taken[task] += 1
        time.sleep(0.25 if comm.rank == 1 else 0.002)

    with Job(comm=comm, threads=1) as job:
        run_tasks(job, len(taken), [work], lambda done: None)
    counts = comm.allgather(taken.sum())
    assert np.all(comm.allreduce(taken) == 1)
    assert comm.size == 1 or 0 < counts[1] < counts[0] / 3


def an_error_on_one_rank_reaches_all(comm):
    def work(task):
        time.sleep(0.01)
        if comm.rank == comm.size - 1:
            raise graphbc.GraphbcError("the last rank failed")

    with pytest.raises(graphbc.GraphbcError, match="last rank"), Job(comm=comm, threads=1) as job:
        run_tasks(job, 100_000, [work], lambda done: None)
    with pytest.raises(graphbc.GraphbcError, match="no such file"):
        graphbc.brandes("missing.txt", comm=comm)


def whole_graph_checks(comm):
    same_bits_as_one_process(comm)
    a_slow_rank_takes_fewer_tasks(comm)
    an_error_on_one_rank_reaches_all(comm)


@MPI
@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_library_on_ranks(ranks):
    on_ranks(ranks, whole_graph_checks)


@MPI
def test_command_on_ranks_speaks_once():
    summary = cli_json("brandes", "rmat:scale=10", "-o", "out.h5", ranks=3)
    assert summary["ranks"] == 3
    assert summary["bytes_sent"] > 0
    with h5py.File("out.h5") as file:
        assert np.array_equal(file["betweenness"], graphbc.brandes("rmat:scale=10").betweenness)


@MPI
def test_bad_input_ends_every_rank_with_one_message(tmp_path):
    (tmp_path / "bad.txt").write_text("0 1\n1\n")
    assert_refused(cli("brandes", "bad.txt", ranks=3), "bad.txt, line 2")
    assert_refused(cli("brandes", "bad.txt", "--samples", "x", ranks=2), "--samples", status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["bad.txt"]
