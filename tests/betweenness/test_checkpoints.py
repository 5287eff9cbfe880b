"""Stopping, killing and resuming betweenness."""

import os
import random
import resource
import shutil
import signal
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

import graphbc
from collective import joined
from exact import assert_scores
from forcing import force_search
from graphbc.analyses.betweenness.brandes import batching
from graphbc.analyses.betweenness.estimators import path_sampling
from graphbc.runtime.units import parse_duration
from launching import MPI, SLOW, assert_refused, cli, cli_json, finish, on_ranks, slowed, start
from stopping import in_step_with_progress, stopped

pytestmark = pytest.mark.usefixtures("flags_in_messages")

SMALL, LARGER = "rmat:scale=12,edge-factor=4", "rmat:scale=15,edge-factor=8"


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        (SMALL, {}),
        (f"{SMALL},weights=1:9", {"edges": True}),
        (f"{SMALL},directed", {}),
        ("er:vertices=4000,edges=4400", {"reduce": "trees,blocks,twins,chains"}),
        (SMALL, {"samples": 900, "cutoff": 3, "targets": range(0, 4096, 3)}),
        ("er:vertices=4000,edges=4400,weights=1:9", {"edges": True, "search": "hierarchy"}),
        (SMALL, {"cutoff": 2, "search": "single"}),
    ],
)
def test_legs_give_the_bits_of_one_run(spec, options, monkeypatch):
    if "search" in options:
        force_search(monkeypatch, options.pop("search"))
    graph = graphbc.load(spec)
    for threads in (1, 2):
        stopped(graphbc.brandes, graph, threads=threads, **options)
    result, whole = graphbc.brandes(graph, checkpoint="c", **options), graphbc.brandes(graph, **options)
    for name in ("betweenness", "edge_betweenness")[: 1 + ("edges" in options)]:
        assert getattr(result, name).tobytes() == getattr(whole, name).tobytes()
    assert result.summary["legs"] == 3
    assert 0 < result.summary["resumed_from"] < result.summary["sources"]
    assert "checkpoint" in result.profile["phase"]
    result.save("out.h5")
    assert os.listdir() == ["out.h5"]


def test_a_checkpoint_does_not_depend_on_the_batches(monkeypatch):
    stopped(graphbc.brandes, SMALL)
    monkeypatch.setattr(batching, "order_sources", lambda _, sources: np.random.default_rng(0).permutation(sources))
    assert_scores(graphbc.brandes(SMALL, checkpoint="c").betweenness, graphbc.brandes(SMALL).betweenness)


def test_sampled_paths_resume(monkeypatch):
    monkeypatch.setattr(path_sampling, "_STRETCH_SECONDS", 0.001)
    stopped(graphbc.brandes, LARGER, epsilon=0.003)
    result = graphbc.brandes(LARGER, epsilon=0.003, checkpoint="c")
    assert 0 < result.summary["resumed_from"] < result.summary["samples"]
    assert np.array_equal(result.betweenness, graphbc.brandes(LARGER, epsilon=0.003).betweenness)


def legs_on_other_layouts(comm):
    spec = "rmat:scale=9,edge-factor=4,weights=1:5"
    expected = graphbc.brandes(spec).betweenness
    for variant in ("BC", "AB", "A"):
        stopped(graphbc.mfbc, spec, comm=comm, variant=variant, batch_size=7)
    assert_scores(joined(comm, graphbc.mfbc(spec, comm=comm, grid="2x1", checkpoint="c"), "betweenness"), expected)
    stopped(graphbc.brandes, SMALL, comm=comm, grid="2x2", edges=True, fresh=True)
    stopped(graphbc.brandes, SMALL, comm=comm, grid="1x2", edges=True)
    result = graphbc.brandes(SMALL, comm=comm, grid="4x1", edges=True, checkpoint="c")
    assert_scores(joined(comm, result, "edge_betweenness"), graphbc.brandes(SMALL, edges=True).edge_betweenness)
    stopped(graphbc.brandes, SMALL, comm=comm, grid="2x2", fresh=True)
    result = graphbc.brandes(SMALL, comm=comm, checkpoint="c")
    assert result.summary["resumed_from"] > 0
    assert_scores(result.betweenness, graphbc.brandes(SMALL).betweenness)
    stopped(graphbc.brandes, SMALL, comm=comm, fresh=True)
    with pytest.raises(graphbc.GraphbcError, match='grid="1x1"'):
        graphbc.brandes(SMALL, comm=comm, grid="2x2", checkpoint="c")
    comm.Barrier()
    if comm.rank == 0:
        assert np.array_equal(graphbc.brandes(SMALL, checkpoint="c").betweenness, graphbc.brandes(SMALL).betweenness)


@MPI
@SLOW
def test_resuming_on_other_ranks_and_grids():
    on_ranks(4, legs_on_other_layouts)


@pytest.mark.parametrize(
    ("analysis", "graph", "options", "words"),
    [
        (graphbc.brandes, f"{SMALL},seed=1", {}, "another graph"),
        (graphbc.brandes, SMALL, {"samples": 5}, "--samples was not given and is '5'"),
        (graphbc.brandes, SMALL, {"sources": [1]}, "--sources"),
        (graphbc.brandes, SMALL, {"reduce": "none"}, "--reduce was 'auto'"),
        (graphbc.mfbc, SMALL, {}, "command was 'brandes'"),
    ],
)
def test_another_runs_checkpoint_is_refused_and_kept(analysis, graph, options, words):
    stopped(graphbc.brandes, SMALL)
    before = Path("c").read_bytes()
    with pytest.raises(graphbc.GraphbcError, match=f"{words}.*--fresh"):
        analysis(graph, checkpoint="c", **options)
    assert Path("c").read_bytes() == before


def test_a_damaged_checkpoint_is_refused():
    stopped(graphbc.brandes, SMALL)
    whole = Path("c").read_bytes()
    with h5py.File("c", "r+") as file:
        file["sum_whole"][7] += 1
    for content in (Path("c").read_bytes(), whole[: len(whole) // 2], b"", b"my notes"):
        Path("c").write_bytes(content)
        with pytest.raises(graphbc.GraphbcError, match=r"damaged.*--fresh"):
            graphbc.brandes(SMALL, checkpoint="c")
        assert Path("c").read_bytes() == content
    assert "legs" not in graphbc.brandes(SMALL, checkpoint="c", fresh=True).summary


def test_two_jobs_leave_each_others_checkpoints_alone():
    def rival(step):
        if step.phase == "search" and not os.path.exists("c"):
            stopped(graphbc.brandes, SMALL, samples=2000)

    with in_step_with_progress():
        result = graphbc.brandes(SMALL, checkpoint="c", checkpoint_every=0.001, progress=rival)
    result.save("out.h5")
    assert any("another job" in note for note in result.summary["notes"])
    assert graphbc.brandes(SMALL, samples=2000, checkpoint="c").summary["legs"] == 2


def test_any_exception_from_the_callback_saves_first():
    def progress(step):
        if step.phase == "search" and step.done:
            raise KeyboardInterrupt

    with in_step_with_progress(), pytest.raises(KeyboardInterrupt):
        graphbc.brandes(SMALL, checkpoint="c", progress=progress)
    assert graphbc.brandes(SMALL, checkpoint="c").summary["resumed_from"] > 0


@pytest.fixture(scope="module")
def unbroken():
    return graphbc.brandes(LARGER).betweenness


def saving_run(*options, output="out.h5", **settings):
    """A run, once it has saved."""
    checkpoint = Path(f"{output}.checkpoint")
    before = checkpoint.stat().st_mtime_ns if checkpoint.exists() else 0
    words = "brandes", LARGER, "-o", output, "--threads", 1, "--checkpoint-every", "0.01s", *options
    process = start([*slowed(0.05), *words], **settings)
    deadline = time.monotonic() + 600
    while not (checkpoint.exists() and checkpoint.stat().st_mtime_ns != before):
        assert process.poll() is None and time.monotonic() < deadline, finish(process, 1).stderr
        time.sleep(0.005)
    return process


def assert_finishes(unbroken, output="out.h5"):
    summary = cli_json("brandes", LARGER, "-o", output)
    assert summary["resumed_from"] > 0
    with h5py.File(output) as file:
        assert file["betweenness"][:].tobytes() == unbroken.tobytes()


@MPI
def test_signals_and_the_time_limit_save_and_exit_75(unbroken):
    for number, ranks in ((signal.SIGTERM, None), (signal.SIGINT, None), (signal.SIGUSR1, 2)):
        process = saving_run(ranks=ranks)
        process.send_signal(number)
        done = finish(process, 60)
        assert done.returncode == 75, done.stderr
        assert done.stderr.count("Run the same command") == 1
    with in_step_with_progress():
        done = cli("brandes", LARGER, "-o", "out.h5", "--time-limit", "0.001s")
    assert (done.returncode, os.listdir()) == (75, ["out.h5.checkpoint"])
    assert "resuming from out.h5.checkpoint" in done.stderr
    assert_finishes(unbroken)


@SLOW
def test_kills_at_twenty_moments_lose_nothing(unbroken):
    rng = random.Random(0)
    for kill in range(20):
        process, stale = saving_run(), set(os.listdir())
        if kill % 2:
            while process.poll() is None and not set(os.listdir()) - stale:
                pass  # until a save is under way
        time.sleep(rng.uniform(0, 0.002 if kill % 2 else 0.05))
        process.kill()
        assert finish(process, 60).returncode == -signal.SIGKILL
    assert len(os.listdir()) > 1
    assert_finishes(unbroken)
    assert os.listdir() == ["out.h5"]


@SLOW
@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux can limit a running process's files")
def test_a_full_disk_leaves_the_checkpoint_whole_and_the_job_running(unbroken):
    process = saving_run()
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1000, resource.RLIM_INFINITY))
    assert any("The run goes on" in line for line in iter(process.stderr.readline, ""))
    assert process.poll() is None
    process.kill()
    finish(process, 60)
    assert_finishes(unbroken)


@SLOW
def test_a_result_whose_folder_has_gone_is_rescued(unbroken):
    os.mkdir("results")
    process = saving_run("--threads", 2, output="results/out.h5")
    os.rename("results", "gone")
    shutil.rmtree("gone", ignore_errors=True)
    assert_refused(finish(process), "results/out.h5", "The result is safe in")
    (rescued,) = Path().glob("rescued-*")
    with h5py.File(rescued) as file:
        assert file["betweenness"][:].tobytes() == unbroken.tobytes()


def test_times_read_as_slurm_writes_them():
    times = {
        "90s": 90,
        "10m": 600,
        "2:00:00": 7200,
        "1:30": 90,
        "1-02:00:05": 93605,
        "1-2": 93600,
        "1h30m": 5400,
        2.5: 2.5,
    }
    assert {text: parse_duration(text, "") for text in times} == times
    for text in ("", "0", "-5", "soon", "1:2:3:4", "nan"):
        with pytest.raises(graphbc.GraphbcError):
            parse_duration(text, "")


def test_a_log_on_a_full_disk_does_not_cost_the_job():
    with open("/dev/full", "w") as full:
        assert cli("brandes", SMALL, "--threads", 99, "--epsilon", 1e-6, stderr=full).returncode == 0


def test_fresh_keeps_the_checkpoint_of_a_run_that_never_starts():
    stopped(graphbc.brandes, SMALL)
    with pytest.raises(graphbc.GraphbcError, match="no such file"):
        graphbc.brandes("mistyped.txt", checkpoint="c", fresh=True)
    assert os.listdir() == ["c"]
