"""Other people's set-ups: shells, signals, open files and operating systems."""

import os
import signal
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

import graphbc
from graphbc.runtime.mpi import shared_memory
from graphbc.runtime.mpi.launch import mpi
from graphbc.search.products import Lockstep
from graphbc.tools.doctor import diagnose
from launching import COMMAND, MPI, assert_refused, cli, finish, on_ranks, run, start
from stopping import in_step_with_progress


def test_a_shell_from_srun_can_opt_out_of_mpi():
    shell = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2"}
    assert_refused(cli("lcc", "rmat:scale=4", env={**shell, "SLURM_PROCID": "0"}), "GRAPHBC_MPI=0")
    done = cli("lcc", "rmat:scale=4", env={**shell, "GRAPHBC_MPI": "0"})
    assert (done.returncode, "triangles" in done.stdout) == (0, True), done.stderr


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_the_caller_has_open_is_read(mode):
    graph = graphbc.rmat(5)
    graph.save("g.h5")
    graphbc.lcc(graph).save("r.h5")
    with h5py.File("g.h5", mode), h5py.File("r.h5", mode) as result:
        assert graphbc.load("g.h5").fingerprint == graph.fingerprint
        assert np.array_equal(graphbc.load_result("r.h5").triangles, result["triangles"])


@MPI
def test_term_during_the_exit_leaves_the_status():
    Path("late.py").write_text(
        "import os, signal, sys\n"
        "from graphbc_cli import process\n"
        "class Late:\n"
        "    def __del__(self, kill=os.kill, pid=os.getpid(), term=int(signal.SIGTERM)): kill(pid, term)\n"
        "sys.late = Late()  # is dropped after Python has let go of its signal handlers\n"
        "process.initialize()\n"
        "process.communicator()\n"
        "process.exit_with(75)\n"
    )
    assert run([sys.executable, "late.py"], 2, timeout=120).returncode == 75


@pytest.mark.parametrize("has_checkpoint", [False, True])
def test_a_signal_while_loading_exits_75_only_with_a_checkpoint(has_checkpoint):
    if has_checkpoint:
        with in_step_with_progress():
            assert cli("brandes", "rmat:scale=14", "-o", "out.h5", "--time-limit", "0.001s").returncode == 75
    os.mkfifo("edges.txt")
    process = start([*COMMAND, "brandes", "edges.txt", "-o", "out.h5"])
    with open("edges.txt", "w"):  # returns once the run reads
        process.send_signal(signal.SIGTERM)
        done = finish(process, 60)
    assert (done.returncode, "resume" in done.stderr) == (75 if has_checkpoint else 143, has_checkpoint)


def the_first_round_heeds_the_time_limit(comm):
    greatest, levels = Lockstep.greatest, []

    def slow_level(*arguments):
        levels.append(time.sleep(0.02))
        return greatest(*arguments)

    ring = graphbc.Graph.from_edges(range(2000), [*range(1, 2000), 0])
    options = {"comm": comm, "grid": (2, 1), "samples": 16, "checkpoint": "c"}
    with pytest.MonkeyPatch.context() as patch, pytest.raises(graphbc.Stopped, match="No batch was finished"):
        patch.setattr(Lockstep, "greatest", slow_level)
        graphbc.brandes(ring, time_limit=0.2, **options)
    assert len(levels) < 500, "of a thousand"
    assert graphbc.brandes(ring, **options).summary["resumed_from"] == 0


def runs_do_without_a_shared_window(comm):
    class NoWindows:
        def __getattr__(self, name):
            return self if name == "Win" else getattr(mpi(), name)

        def Allocate_shared(self, *_, **__):
            raise mpi().Exception(mpi().ERR_INTERN)

    shared_memory.SMALLEST = 0
    if "GRAPHBC_TEST_MPIEXEC" not in os.environ:  # Open MPI fails by itself, and MPICH has no such setting
        shared_memory.mpi = NoWindows
    for analysis, name in ((graphbc.brandes, "betweenness"), (graphbc.lcc, "clustering")):
        result = analysis("rmat:scale=8", comm=comm)
        assert np.array_equal(getattr(result, name), getattr(analysis("rmat:scale=8"), name))
        assert any("cannot make a shared-memory window" in note for note in result.summary["notes"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("graphbc.tools.doctor._check_analyses", lambda *_, **__: "")
        found = diagnose(comm)
    assert (found["checks"]["shared window"], found["problems"]) == (False, [])
    assert any("its own copy" in advice for advice in found["advice"])


def checks_on_two_ranks(comm):
    the_first_round_heeds_the_time_limit(comm)
    runs_do_without_a_shared_window(comm)


@MPI
def test_time_limit_and_windows_on_ranks():
    on_ranks(2, checks_on_two_ranks, env={"OMPI_MCA_osc": "rdma"})


def test_one_process_needs_nothing_that_windows_lacks():
    """Only the missing names are imitated. This is no run on Windows."""
    Path("bare.py").write_text(
        "import os, signal, sys, subprocess, numba, h5py, psutil, click, rich.console\n"
        "sys.modules.update(resource=None, fcntl=None)\n"
        "for name in 'sysconf killpg getuid sched_getaffinity fork'.split(): delattr(os, name)\n"
        "del signal.SIGUSR1, signal.SIGKILL\n"
        "from graphbc_cli.main import main\n"
        "from graphbc.bench.sweep import SweepRunner\n"
        "sweep = SweepRunner.__new__(SweepRunner)\n"
        "sweep._process = subprocess.Popen([sys.executable, '-c', 'input()'], stdin=subprocess.PIPE)\n"
        "sweep.stop()\n"
        "assert sweep._process.wait(60)\n"
        "main()\n"
    )
    done = run([sys.executable, "bare.py", "brandes", "rmat:scale=6", "-o", "out.h5"])
    assert done.returncode == 0, done.stderr
    assert graphbc.load_result("out.h5").profile["peak_memory"].max() > 10**7
