"""What a job is granted, what its ranks share, and launches that go wrong."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest

import graphbc
from graphbc.runtime import resources
from graphbc.runtime.job import Job
from graphbc.runtime.mpi import shared_memory
from launching import MPI, SLOW, assert_refused, cli, cli_json, on_ranks, run


def lay_out(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def test_cgroup_limits_of_both_versions_and_of_parents(tmp_path):
    second = {
        "proc/self/cgroup": "0::/slurm/job/step",
        "sys/fs/cgroup/slurm/job/step/memory.max": "max",
        "sys/fs/cgroup/slurm/job/step/cpu.max": "max 100000",
        "sys/fs/cgroup/slurm/job/memory.max": "4096\n",
        "sys/fs/cgroup/slurm/cpu.max": "250000 100000",
    }
    first = {
        "proc/self/cgroup": "4:cpu,cpuacct:/job\n3:memory:/job",
        "sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712",
        "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "4096",
        "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "-1",
        "sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_quota_us": "125000",
        "sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_period_us": "50000",
    }
    for root in (lay_out(tmp_path / "2", second), lay_out(tmp_path / "1", first)):
        assert (resources.cgroup_cores(root), resources.cgroup_memory(root)) == (2.5, 4096)


def test_slurms_grant_sets_threads_and_memory(monkeypatch):
    for name, value in {"SLURM_CPUS_ON_NODE": "1", "SLURM_MEM_PER_CPU": "768"}.items():
        monkeypatch.setenv(name, value)
    parameters = graphbc.lcc("rmat:scale=4").parameters
    assert (parameters["threads"], parameters["memory"]) == (1, 512 << 20)


def test_idle_and_oversubscribed_cores_get_a_note(monkeypatch):
    monkeypatch.setattr(resources, "allowed_cores", lambda: frozenset({0}))
    monkeypatch.setattr(resources, "cgroup_cores", lambda: 64)
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    bound = [frozenset({0}), frozenset({1})]
    assert resources.core_advice(bound, 1) == ""
    assert "oversubscribed" in resources.core_advice(bound, 2)
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "8")
    assert "--bind-to none" in resources.core_advice(bound, 1)


def a_node_holds_one_copy(comm, nodes):
    shared_memory.SMALLEST = 0
    with Job(comm=comm) as job:
        shared = job.share_arrays(lambda: {"numbers": np.arange(1000)})["numbers"]
        assert np.array_equal(shared, np.arange(1000))
        comm.Barrier()
        shared[comm.rank] = -1
        comm.Barrier()
        assert np.count_nonzero(shared < 0) == comm.size // nodes
    for analysis, name in (
        (graphbc.brandes, "betweenness"),
        (graphbc.mfbc, "betweenness"),
        (graphbc.lcc, "clustering"),
    ):
        found, expected = (getattr(analysis("rmat:scale=8", comm=each), name) for each in (comm, None))
        assert np.allclose(found, expected, 1e-12, 0)
    if nodes == 1:  # no one budget has room for this graph, but the node has
        assert (
            graphbc.brandes("er:vertices=10000,edges=1000000", samples=1, memory="12M", comm=comm).summary["grid"]
            == "1x1"
        )
    shared_memory._room = lambda: 0
    assert any("/dev/shm" in note for note in graphbc.lcc("rmat:scale=8", comm=comm).summary["notes"])


@MPI
@pytest.mark.parametrize("nodes", [1, 2])
def test_ranks_of_a_node_share_one_graph(nodes):
    if nodes > 1 and "GRAPHBC_TEST_MPIEXEC" in os.environ:
        nodes = 1  # only MPICH can take one machine for two
    on_ranks(4, a_node_holds_one_copy, nodes, env={"MPIR_CVAR_NUM_CLIQUES": str(nodes)})


def test_processes_that_each_run_alone_are_refused():
    assert_refused(cli("lcc", "rmat:scale=4", env={"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}), "srun --mpi=pmi")
    assert not os.listdir()


def test_no_library_says_how_to_get_one():
    done = cli("lcc", "rmat:scale=4", env={"GRAPHBC_MPI": "1", "MPI4PY_LIBMPI": "absent.so"})
    assert_refused(done, "no MPI library", "pip install mpich")


@MPI
@pytest.mark.parametrize(
    ("place", "error"), [("AlgebraicEngine.sources_of", "MemoryError"), ("BatchSearcher.run", "Exception")]
)
def test_a_fault_on_one_rank_ends_the_job_and_names_it(place, error):
    Path("faulty.py").write_text(
        "from graphbc.analyses.betweenness.algebraic.engine import AlgebraicEngine\n"
        "from graphbc.analyses.betweenness.brandes.searches import BatchSearcher\n"
        "from graphbc.runtime.mpi import launch\n"
        "from graphbc_cli.main import main\n"
        f"def fail(*_): raise {error}\n"
        f"if launch.launched_rank() == 1: {place} = fail\n"
        "main()\n"
    )
    grid = "2x1" if "Algebraic" in place else "1x1"
    assert_refused(run([sys.executable, "faulty.py", "brandes", "rmat:scale=12", "--grid", grid], 2), "rank 1")


@MPI
def test_ranks_write_no_escape_codes():
    done = cli("lcc", "rmat:scale=4", ranks=2, env={"TERM": "xterm"})
    assert (done.returncode, "\x1b" in done.stdout + done.stderr) == (0, False)


@MPI
@SLOW
def test_doctor_tries_the_launch():
    found = cli_json("doctor", ranks=2)
    assert found["checks"] == dict.fromkeys(
        ["collective", "message", "one-sided get", "analyses", "shared window"], True
    )
    assert (sum(found["ranks_per_host"].values()), found["problems"]) == (2, [])
    assert list(Path(found["kernel_cache"][0]).rglob("multpaths-*/*.nbc"))
