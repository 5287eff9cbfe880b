"""What must not grow with the number of ranks."""

import gzip
import time
from pathlib import Path

import numpy as np
import pytest

import graphbc
from benchmarks.dealer import emulate
from collective import on_root
from graphbc.formats.edges import ReadOptions
from graphbc.formats.text import label_decoding, opening
from graphbc.graph.distributed.parallel_loading import load_slabs
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.relay import relay, scatter
from graphbc.runtime.tasks import dealer
from graphbc.runtime.tasks.schedule import run_tasks
from launching import MPI, on_ranks


@pytest.mark.parametrize("clients", [64, 6])
def test_the_dealer_keeps_150_emulated_ranks_busy(monkeypatch, clients):
    monkeypatch.setattr(dealer, "CLIENTS", clients)
    share_of_ideal, requests_per_second = emulate(150, task_seconds=0.5, spread=0)
    assert share_of_ideal > 0.9
    assert requests_per_second < 2 * 150 - 50, "some requests travel together"


def a_chain_of_dealers_gives_each_task_once(comm):
    dealer.CLIENTS, taken = 1, np.zeros(200, np.int64)

    def work(task):
        taken[task] += 1
        time.sleep(0.005)

    with Job(comm=comm, threads=2) as job:
        run_tasks(job, len(taken), [work] * 2, lambda done: None)
        assert taken.any()
        assert np.all(comm.allreduce(taken) == 1)
        run_tasks(job, 10**6, [lambda task: time.sleep(0.005)], lambda done: comm.rank == 1)


def sums_travel_once_and_toward_rank_0(comm):
    spec = "er:vertices=2000,edges=40000"
    result = graphbc.brandes(spec, edges=True, samples=64, comm=comm)
    assert result.edge_betweenness.tobytes() == graphbc.brandes(spec, edges=True, samples=64).edge_betweenness.tobytes()
    sent = result.profile["bytes_sent"][1:, result.profile["phase"].index("combine")]
    assert np.all(sent < 1.1 * 24 * (2 * 40_000 + 2000))


def write_names():
    ends = np.random.default_rng(0).integers(0, 3000, (30_000, 2))
    Path("names.gz").write_bytes(gzip.compress("".join(f"v{u} v{v}\n" for u, v in ends).encode()))


def labels_and_blocks_are_spread(comm):
    on_root(comm, write_names)
    expected, decoded, names = graphbc.load("names.gz"), [], label_decoding.LabelRules.names
    opening.BLOCK_BYTES = 2048  # 160 blocks

    def counting(*arguments):
        decoded.extend(found := names(*arguments))
        return found

    label_decoding.LabelRules.names = counting
    with Job(comm=comm) as job:
        slabs = load_slabs(job, "names.gz", ReadOptions())
        profile = job.profile.gather(job.team)
    assert slabs.header.fingerprint == expected.fingerprint
    assert len(decoded) < 1.2 * expected.vertices / comm.size
    messages = profile["messages_sent"][:, profile["phase"].index("read")]
    assert messages[1:].max() < 100 < messages[0] < 300, "a block costs one message"


def a_failed_relay_leaves_no_rank_waiting(comm):
    def fail(*_):
        raise graphbc.GraphbcError("full")

    def pieces():
        yield np.zeros(100_000)
        yield fail() if comm.rank == 1 else np.zeros(1)

    with Job(comm=comm) as job:
        received = []
        relay(job.team, [comm.rank] * 2 * (comm.rank != 1), received.extend)
        assert comm.rank or received == [rank for rank in range(comm.size) if rank != 1 for _ in range(2)]
        for step, words in (
            (lambda: relay(job.team, [np.zeros(100_000)] * 3, fail), "full"),
            (lambda: relay(job.team, pieces(), list), "rank 1 could not send"),
            (lambda: scatter(job.team, [np.zeros(100_000)] * 9, fail if comm.rank == 2 else len), "full"),
        ):
            with pytest.raises(graphbc.GraphbcError, match=words):
                step()


def checks_of_scale(comm):
    sums_travel_once_and_toward_rank_0(comm)
    a_chain_of_dealers_gives_each_task_once(comm)
    a_failed_relay_leaves_no_rank_waiting(comm)
    labels_and_blocks_are_spread(comm)


@MPI
def test_on_five_ranks():
    on_ranks(5, checks_of_scale, timeout=600)
