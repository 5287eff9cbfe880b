"""The job scripts and launches, through a real Slurm. Run them with: scripts/with-slurm pytest -m slurm"""

import json
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import graphbc
from launching import ROOT, assert_refused, cli, run, slowed

pytestmark = pytest.mark.slurm
SCRIPTS, LONG = ROOT / "scripts/slurm", "rmat:scale=15,edge-factor=8"


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("MPIR_CVAR_CH4_NETMOD", "ofi")  # two nodes on one host can hang MPICH's default


def slurm(*words):
    return subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=60, check=True).stdout.strip()


def until(condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, [path.read_text() for path in Path().glob("*.out")]
        time.sleep(0.2)


def submit(*words):
    return slurm("sbatch", "--parsable", *words)


def outcome(job):
    """Its exit status and its log."""
    until(lambda: not slurm("squeue", "--noheader", "--jobs", job))
    status = slurm("scontrol", "show", "job", job).partition("ExitCode=")[2].split()[0]
    return status, Path(f"slurm-{job}.out").read_text()


def test_one_node():
    job = submit(SCRIPTS / "one-node.sh")
    status, log = outcome(job)
    assert (status, "\x1b" in log) == ("0:0", False), log
    result = graphbc.load_result("rmat-scale14.brandes.h5")
    assert result.provenance["slurm_job"] == job
    assert 3400 < result.parameters["time_limit"] < 3600  # from the allocation's end


@pytest.mark.parametrize(
    "words", ["brandes", "mfbc --samples 64 --grid 2x2", "stcon --random-pairs 200 --grid 2x1", "lcc --grid 4x1"]
)
def test_analyses_on_two_nodes(words):
    analysis, *options = words.split()
    status, log = outcome(
        submit(SCRIPTS / "many-nodes.sh", analysis, "rmat:scale=11", *options, "--verify", "-o", "out.h5")
    )
    assert status == "0:0", log
    summary = graphbc.load_result("out.h5").summary
    assert (summary["ranks"], "matches" in summary["verified"]) == (4, True)


def stand_in(monkeypatch, script):
    """Have the job scripts run this in place of graphbc."""
    Path("graphbc").write_text(f"#!/bin/sh\n{script}\n")
    Path("graphbc").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}")


def test_a_signal_saves_and_a_requeue_resumes(monkeypatch):
    stand_in(monkeypatch, f'exec {shlex.join(slowed(0.1))} "$@"')
    work, checkpoint = ("brandes", LONG, "-o", "out.h5", "--checkpoint-every", "1s"), Path("out.h5.checkpoint")
    job = submit(SCRIPTS / "many-nodes.sh", *work)
    until(checkpoint.exists)
    slurm("scancel", "--batch", "--signal=USR1", job)
    status, log = outcome(job)
    assert (status, "Run the same command" in log) == ("75:0", True), log

    saved, job = checkpoint.stat().st_mtime_ns, submit(SCRIPTS / "until-done.sh", *work)
    until(lambda: checkpoint.stat().st_mtime_ns != saved)
    slurm("scancel", "--batch", "--signal=USR1", job)
    status, log = outcome(job)
    assert (status, log.count("resuming from"), checkpoint.exists()) == ("0:0", 2, False), log
    result = graphbc.load_result("out.h5")
    assert result.summary["legs"] == 3
    assert np.array_equal(result.betweenness, graphbc.brandes(LONG).betweenness)


def test_a_task_of_an_array_requeues_only_itself(monkeypatch):
    """The last task has the id of the whole array. A script stands in for graphbc, to stop that task once."""
    stand_in(
        monkeypatch,
        'echo "$SLURM_ARRAY_TASK_ID" >>runs\n'
        '[ "$SLURM_JOB_ID" != "$SLURM_ARRAY_JOB_ID" ] || [ -n "$SLURM_RESTART_COUNT" ] || exit 75',
    )
    job = submit("--array=1-2%1", "--nodes=1", SCRIPTS / "until-done.sh")
    until(lambda: not slurm("squeue", "--noheader", "--jobs", job))
    assert Path("runs").read_text().split() == ["1", "2", "2"]


def test_plain_srun_is_refused():
    done = run(["srun", "-N", 2, "graphbc", "brandes", "rmat:scale=8"])
    assert (done.returncode, done.stderr.count("graphbc: error"), os.listdir()) == (1, 1, [])
    assert "srun --mpi=pmi2" in done.stderr


def test_the_other_familys_mpiexec_is_refused():
    done = run(
        [
            "/usr/bin/mpiexec.openmpi",
            "--allow-run-as-root",
            "--oversubscribe",
            "-n",
            2,
            "graphbc",
            "lcc",
            "rmat:scale=8",
        ]
    )
    assert_refused(done, "own mpiexec")


def test_doctor_sees_two_nodes():
    done = run(["srun", "--mpi=pmi2", "-N", 2, "graphbc", "doctor", "--json"])
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["nodes"] == 2


def test_a_sweeps_job_scripts():
    Path("my sweep.toml").write_text(
        'repeats = 1\n[slurm]\npartition = "main"\naccount = "my project"\ntime = "10"\ncores_per_node = 2\n'
        '[[experiment]]\nanalyses = ["lcc"]\ngraphs = ["rmat:scale=9"]\nranks = [1, 4]\n'
    )
    assert cli("bench", "slurm", "my sweep.toml", "-o", "my results").stdout.count("sbatch") == 2
    Path("whole.sh").write_text(cli("bench", "slurm", "my sweep.toml").stdout)
    for script in ("my results/nodes-1.sh", "my results/nodes-2.sh", "whole.sh"):
        status, log = outcome(submit(script))
        assert status == "0:0", log
    for folder in ("my results", "my sweep.bench"):
        assert sorted(graphbc.load_result(path).summary["ranks"] for path in Path(folder, "results").iterdir()) == [
            1,
            4,
        ]
