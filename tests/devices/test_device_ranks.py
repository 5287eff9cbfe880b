"""Searches on the devices of several ranks: on copies of the graph, and on grids."""

from pathlib import Path
from unittest import mock

import pytest

import exact
import graphbc
from exact import Toy
from graphbc.analyses.betweenness.device import batch_shape
from graphbc.analyses.stcon import device_rounds, distributed
from graphbc.runtime.devices import choice
from graphbc.runtime.devices.device import Device
from graphbc.runtime.job import Job
from launching import MPI, SLOW, on_ranks
from on_device import DEVICE, assert_as_on_cpu, assert_pairs_as_on_cpu, hard_cases

pytestmark = [pytest.mark.device, SLOW, MPI]


def assert_memory_is_divided_by_identity(comm):
    """Under Slurm every rank may see a GPU of its own as number 0."""
    found, find_devices = choice.choose_device(DEVICE, 0, needs_doubles=False), choice.find_devices
    for identity, sharing in ((comm.rank, 1), (comm.rank // 2, 2), ("one for all", comm.size)):
        own = found._replace(kind="GPU", memory=1000, identity=identity)
        choice.find_devices = lambda _, own=own: [own]
        with Job(comm=comm) as job:
            assert Device.of_rank(job, DEVICE, needs_doubles=False).memory == 900 / sharing
    choice.find_devices = find_devices


def pairs_on_a_divided_graph(comm):
    rows, ring = (comm.size, 1), graphbc.Graph.from_edges(range(40), [*range(1, 40), 0], directed=True)
    assert_pairs_as_on_cpu("rmat:scale=9,directed", 300, comm, rows)
    assert_pairs_as_on_cpu("er:vertices=300,edges=330", 50, comm, (2, 1), method="naive")
    found = graphbc.stcon(ring, [(1, 0), (5, 5), (0, 30)], device=DEVICE, comm=comm, grid=rows)
    assert found.distance.tolist() == [39, 0, 30]
    with mock.patch.object(device_rounds, "VISITS_PER_PAIR", 1), mock.patch.object(distributed, "_ROUND_ARCS", 200):
        assert assert_pairs_as_on_cpu("rmat:scale=7", 30, comm, rows).profile["device"]["batches"].min() > 4
    large = {"graph": "er:vertices=2000,edges=200000", "random_pairs": 4, "device": DEVICE, "comm": comm, "threads": 1}
    with mock.patch.object(Device, "has_room", lambda _, sizes: max(sizes) < 1_300_000):  # all arcs take 1.6 MB
        with pytest.raises(graphbc.GraphbcError, match="Divide it"):
            graphbc.stcon(**large)
        with mock.patch.object(distributed, "_ROUND_ARCS", 4096):
            assert graphbc.stcon(**large, grid=rows, verify=True).distance.max() == 2


def on_copies_and_grids(comm):
    grid, batch_shape.MOST_STRIPS = (2, comm.size // 2), 3
    assert_memory_is_divided_by_identity(comm)
    assert_as_on_cpu("rmat:scale=8,weights=1:9", comm)
    assert_pairs_as_on_cpu("rmat:scale=8,directed", 100, comm)
    assert_as_on_cpu("rmat:scale=8", comm, (1, 2))
    assert_as_on_cpu("rmat:scale=7,directed", comm, grid, edges=True, samples=40)
    assert_as_on_cpu("er:vertices=100,edges=150", comm, grid, cutoff=3, targets=range(0, 100, 3), samples=32)
    assert_as_on_cpu("rmat:scale=7,directed", comm, grid, edges=True, samples=40, estimator="balanced")
    assert_as_on_cpu("rmat:scale=7", comm, samples=40, estimator="balanced")
    with pytest.raises(graphbc.GraphbcError, match="without weights"):
        graphbc.brandes("rmat:scale=5,weights=1:9", device=DEVICE, comm=comm, grid=grid)
    pairs_on_a_divided_graph(comm)
    with pytest.raises(graphbc.GraphbcError, match="no such device"):
        graphbc.brandes(
            "rmat:scale=5", device=f"{'opencl' if 'opencl' in DEVICE else 'cuda'}:{99 * comm.rank}", comm=comm
        )


@pytest.mark.parametrize("ranks", [2, 4])
def test_on_ranks(ranks):
    on_ranks(ranks, on_copies_and_grids, env={"POCL_MAX_PTHREAD_COUNT": "1"}, timeout=300)


def hard_cases_and_overflow(comm):
    Path(f"rank-{comm.rank}").mkdir()
    hard_cases(comm)
    assert_as_on_cpu(Toy(exact.layers(350, 8)).graph(), comm, (2, comm.size // 2), sources=[0, 8 * 175])


@pytest.mark.release
@pytest.mark.parametrize("ranks", [2, 4])
def test_hard_cases_on_ranks(ranks):
    on_ranks(ranks, hard_cases_and_overflow, env={"POCL_MAX_PTHREAD_COUNT": "1"}, timeout=300)
