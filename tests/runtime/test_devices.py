"""Searches on real OpenCL devices, against exact answers and the CPU's."""

import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import exact
import graphbc
from exact import CASES, Toy, assert_scores
from graphbc.analyses.betweenness.device import search
from graphbc.analyses.stcon import on_device
from graphbc.runtime import device
from launching import COMMAND, MPI, SLOW, assert_refused, cli, cli_json, finish, on_ranks, run, start

pytestmark = [pytest.mark.opencl, SLOW]

KINDS = ["", ",directed", ",weights=1:9", ",directed,weights=1:9"]


def assert_as_on_cpu(graph, comm=None, grid=None, **options):
    found = graphbc.brandes(graph, device="opencl", comm=comm, grid=grid, **options)
    expected = graphbc.brandes(graph, **options)
    assert found.profile["device"]["launches"].sum() or not found.summary["searches"]
    for edges in {False, options.get("edges", False)}:
        scores, whole = found.to_dict(edges), expected.to_dict(edges)
        assert_scores(np.array(list(scores.values())), [whole[key] for key in scores])


def assert_pairs_as_on_cpu(graph, count, comm=None, **options):
    asked = {"random_pairs": count, "paths": True, "matching_set": True, **options}
    found = graphbc.stcon(graph, device="opencl", comm=comm, verify=True, **asked)  # which checks the paths
    expected = graphbc.stcon(graph, **asked)
    for name in ("distance", "matching_set", "matching_set_offsets"):
        assert np.array_equal(getattr(found, name), getattr(expected, name))
    return found


def hard_cases(comm=None):
    for name, case in CASES.items():
        path, options = exact.case_file(name, "." if comm is None else f"rank-{comm.rank}")
        options |= {"device": "opencl", "reduce": "none", "comm": comm}
        if case.get("refused") or case.get("may_refuse"):
            with pytest.raises(graphbc.GraphbcError, match=case.get("refused") or "from '[12]' to '[12]'"):
                graphbc.brandes(path, **options)
        else:
            scores = graphbc.brandes(path, **options).to_dict()
            assert scores == pytest.approx(exact.case_answer(name, "betweenness"), 1e-10, 1e-10), name


def test_hard_cases():
    hard_cases()


def test_awkward_graphs_with_reductions():
    for seed in range(8):
        toy = exact.awkward(seed)
        assert_scores(graphbc.brandes(toy.graph(), device="opencl").betweenness, exact.betweenness(toy))
        assert_pairs_as_on_cpu(toy.graph(), 50, method=["bidirectional", "naive"][seed % 2])


@pytest.mark.parametrize("kind", KINDS)
def test_options(kind):
    graph = graphbc.load(f"rmat:scale=8{kind}")
    subset = {"sources": graph.vertex[::5], "targets": graph.vertex[::3]}
    for options in ({"edges": True, "cutoff": 3}, {"samples": 40, "endpoints": True}, subset):
        assert_as_on_cpu(graph, **options)


@pytest.mark.parametrize("weighted", [False, True])
def test_counts_that_overflow_go_to_the_cpu(weighted):
    toy, sources = Toy(exact.layers(350, 8), weighted=weighted), [0, 8 * 175]  # 8^348 paths, and 8^174
    found = graphbc.brandes(toy.graph(), sources=sources, device="opencl").betweenness
    assert_scores(found, graphbc.brandes(toy.graph(), sources=sources).betweenness)


def with_devices_changed(monkeypatch, **facts):
    found = [each._replace(**facts) for each in device.find_devices()]
    monkeypatch.setattr(device, "find_devices", lambda: found)


def test_a_small_device_takes_fewer_at_once(monkeypatch):
    with_devices_changed(monkeypatch, largest_buffer=40_000)
    assert_as_on_cpu("rmat:scale=8", samples=32, reduce="none")
    assert graphbc.brandes("rmat:scale=8", samples=32, device="opencl").profile["device"]["batches"][0] > 1
    monkeypatch.setattr(on_device, "VISITS_PER_PAIR", 4)
    assert assert_pairs_as_on_cpu("rmat:scale=8", 100).profile["device"]["batches"][0] > 1


def test_refusals(monkeypatch):
    words = "rmat:scale=8", "--device", "opencl"
    with monkeypatch.context() as patch:
        patch.setitem(search.COUNT_LIMITS, np.float64, ["no", "code"])
        assert_refused(cli("brandes", *words), "cannot build", "--device cpu")
    with_devices_changed(monkeypatch, has_doubles=False, memory=1000)
    assert_refused(cli("brandes", *words), "has doubles")
    assert_refused(cli("stcon", *words, "--random-pairs", 1), "the graph needs")
    with_devices_changed(monkeypatch, has_doubles=True)
    assert_refused(cli("brandes", *words), "the graph needs", "--grid")


def test_a_checkpoint_moves_between_device_and_cpu():
    def stop_halfway(step):
        if step.phase == "search" and step.done:
            raise graphbc.Stopped

    with pytest.raises(graphbc.Stopped):
        graphbc.brandes("rmat:scale=11", device="opencl", checkpoint="c", progress=stop_halfway)
    resumed = graphbc.brandes("rmat:scale=11", checkpoint="c")
    assert resumed.summary["resumed_from"]
    assert_scores(resumed.betweenness, graphbc.brandes("rmat:scale=11").betweenness)


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM])
def test_the_driver_does_not_take_over_signals(number):
    words = "brandes", "rmat:scale=14", "--device", "opencl", "-o", "out.h5", "--checkpoint-every", "0.01s"
    process, deadline = start([*COMMAND, *words]), time.monotonic() + 300
    while not Path("out.h5.checkpoint").exists() and process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.01)
    process.send_signal(number)
    done = finish(process, 120)
    assert done.returncode == 75, done.stderr


def test_doctor_tries_the_devices():
    assert {each["works"] for each in cli_json("doctor")["devices"]} == {True}


def on_copies_and_grids(comm):
    grid = (2, comm.size // 2)
    assert_as_on_cpu("rmat:scale=8,weights=1:9", comm)
    assert_pairs_as_on_cpu("rmat:scale=8,directed", 100, comm)
    assert_as_on_cpu("rmat:scale=7", comm, (1, 2))
    assert_as_on_cpu("rmat:scale=7,directed", comm, grid, edges=True, samples=40)
    assert_as_on_cpu("er:vertices=100,edges=150", comm, grid, cutoff=3, targets=range(0, 100, 3), samples=32)
    with pytest.raises(graphbc.GraphbcError, match="without weights"):
        graphbc.brandes("rmat:scale=5,weights=1:9", device="opencl", comm=comm, grid=grid)
    with pytest.raises(graphbc.GraphbcError, match="whole copy"):
        graphbc.stcon("rmat:scale=5", random_pairs=1, device="opencl", comm=comm, grid=grid)
    with pytest.raises(graphbc.GraphbcError, match="no such device"):
        graphbc.brandes("rmat:scale=5", device=f"opencl:{99 * comm.rank}", comm=comm)


@MPI
@pytest.mark.parametrize("ranks", [2, 4])
def test_on_ranks(ranks):
    on_ranks(ranks, on_copies_and_grids, env={"POCL_MAX_PTHREAD_COUNT": "1"}, timeout=300)


def hard_cases_and_overflow(comm):
    Path(f"rank-{comm.rank}").mkdir()
    hard_cases(comm)
    assert_as_on_cpu(Toy(exact.layers(350, 8)).graph(), comm, (2, comm.size // 2), sources=[0, 8 * 175])


@MPI
@pytest.mark.release
@pytest.mark.parametrize("ranks", [2, 4])
def test_hard_cases_on_ranks(ranks):
    on_ranks(ranks, hard_cases_and_overflow, env={"POCL_MAX_PTHREAD_COUNT": "1"}, timeout=300)


def every_kernel(comm):
    """With a hub of several chunks. Each rank has another size of group, and the grid has kernels of its own."""
    built, launched, build, launch = set(), set(), device.Device.build, device.Device.launch

    def recording_build(self, *arguments, **constants):
        built.update(kernels := build(self, *arguments, **constants))
        return kernels

    def recording_launch(self, kernel, *arguments):
        launched.add(kernel.function_name)
        launch(self, kernel, *arguments)

    device.Device.build, device.Device.launch = recording_build, recording_launch
    assert "Oclgrind" in device.find_devices()[0].name
    edges = [*exact.hub(34), *exact.diamonds(1, first=34)]
    plain, weighted = Toy(edges).graph(), Toy([(u, v, 1 + v % 2) for u, v, _ in edges], weighted=True).graph()
    asked = {"sources": [1, 2, 37], "edges": True, "reduce": "none"}
    device.GROUP_SIZE = (1, 7, 32, 128)[comm.rank]
    assert_as_on_cpu(weighted, **asked)
    assert_pairs_as_on_cpu(plain, 6)
    assert_as_on_cpu(plain, comm, (2, 2), **asked)
    assert launched == built, built - launched


def under_oclgrind(ranks, code):
    options = "--data-races", "--uniform-writes"
    setup = f"import sys; sys.path[:] = {sys.path!r}; from mpi4py import MPI; import {__name__} as tests; "
    command = ["oclgrind", *options, sys.executable, "-m", "mpi4py", "-c", setup + code]
    return run(command, ranks, {"PYOPENCL_NO_CACHE": "1", "OCLGRIND_NUM_THREADS": "1"}, timeout=300)


@MPI
def test_no_kernel_has_a_race_or_a_bad_access():
    done = under_oclgrind(4, "tests.every_kernel(MPI.COMM_WORLD)")
    assert (done.returncode, done.stderr) == (0, ""), done.stderr


def racing():
    chosen = device.Device(device.find_devices()[0], 1e6)
    source = "kernel void race(global uint *cell) { *cell = get_global_id(0); }"
    chosen.launch(chosen._cl.Program(chosen._context, source).build().race, 2, cell := chosen.allocate(4))
    chosen.read(cell, 1, np.uint32)


def test_oclgrind_would_report_a_race():
    assert "data race" in under_oclgrind(None, "tests.racing()").stderr
