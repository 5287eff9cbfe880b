"""Searches on one real device, against exact answers and the CPU's. `scripts/measure_gpu.py` runs this file."""

import signal
import time
from pathlib import Path

import numpy as np
import pytest

import exact
import graphbc
from draws import assert_same_estimate
from exact import Toy, assert_scores
from graphbc.analyses.betweenness.device import batch_shape, search
from graphbc.analyses.stcon import on_device
from graphbc.runtime.devices import choice
from graphbc.runtime.devices.program import Program
from launching import COMMAND, SLOW, assert_refused, cli, finish, start
from on_device import DEVICE, assert_as_on_cpu, assert_pairs_as_on_cpu, hard_cases
from stopping import in_step_with_progress

pytestmark = [pytest.mark.device, SLOW]

KINDS = ["", ",directed", ",weights=1:9", ",directed,weights=1:9"]


def test_hard_cases():
    hard_cases()


def test_awkward_graphs_with_reductions():
    for seed in range(8):
        toy = exact.awkward(seed)
        assert_scores(graphbc.brandes(toy.graph(), device=DEVICE).betweenness, exact.betweenness(toy))
        assert_pairs_as_on_cpu(toy.graph(), 50, method=["bidirectional", "naive"][seed % 2])


@pytest.mark.parametrize("kind", KINDS)
def test_options(kind):
    graph = graphbc.load(f"rmat:scale=8{kind}")
    subset = {"sources": graph.vertex[::5], "targets": graph.vertex[::3]}
    for options in (
        {"edges": True, "cutoff": 3},
        {"cutoff": 0.5, "reduce": "none"},
        {"samples": 40, "endpoints": True},
        subset,
    ):
        assert_as_on_cpu(graph, **options)


@pytest.mark.parametrize("weighted", [False, True])
def test_counts_that_overflow_go_to_the_cpu(weighted):
    toy, sources = Toy(exact.layers(350, 8), weighted=weighted), [0, 8 * 175]  # 8^348 paths, and 8^174
    assert assert_as_on_cpu(toy.graph(), sources=sources).profile["device"]["sources_left_to_cpu"][0] == 1


def test_the_bits_do_not_depend_on_the_size_of_a_batch(monkeypatch):
    results = []
    for strips in (1, 3):
        monkeypatch.setattr(batch_shape, "MOST_STRIPS", strips)
        results.append(graphbc.brandes("rmat:scale=8", edges=True, device=DEVICE))
    assert [result.parameters["batch_size"] for result in results] == [32, 96]
    for name in ("betweenness", "edge_betweenness"):
        assert np.array_equal(*(getattr(result, name) for result in results))


def test_a_deep_graph_takes_few_commands_and_reads(monkeypatch):
    monkeypatch.setattr(batch_shape, "MOST_STRIPS", 1)
    ring = Toy([(v, (v + 1) % 1000, 1) for v in range(1000)]).graph()
    counts = {name: row[0] for name, row in assert_as_on_cpu(ring, samples=96).profile["device"].items()}
    assert (counts["batches"], counts["levels"]) == (3, 3 * 501)
    assert counts["launches"] + counts["writes"] + counts["reads"] <= 6 * counts["levels"]
    assert counts["reads"] <= counts["levels"] / 10
    assert counts["bytes_from_device"] < 16 * 1000 + 400 * counts["reads"]  # the scores come back once


def test_pairs_far_apart_and_of_one_vertex():
    one_way_ring = Toy([(v, (v + 1) % 300, 1) for v in range(300)] + [(300, 0, 1)], directed=True).graph()
    found = graphbc.stcon(one_way_ring, [(1, 0), (5, 5), (0, 300), (300, 1)], paths=True, device=DEVICE)
    assert found.distance.tolist() == [299, 0, -1, 2]
    assert found.path.tolist() == [*range(1, 300), 0, 5, 300, 0, 1]


def with_devices_changed(monkeypatch, **facts):
    found = choice.choose_device(DEVICE, 0, needs_doubles=False)._replace(**facts)
    monkeypatch.setattr(choice, "find_devices", lambda _: [found])


def test_a_small_device_takes_fewer_at_once(monkeypatch):
    with_devices_changed(monkeypatch, largest_buffer=40_000)
    assert_as_on_cpu("rmat:scale=8", samples=32, reduce="none")
    assert graphbc.brandes("rmat:scale=8", samples=32, device=DEVICE).profile["device"]["batches"][0] > 1
    monkeypatch.setattr(on_device, "VISITS_PER_PAIR", 4)
    assert assert_pairs_as_on_cpu("rmat:scale=8", 100).profile["device"]["batches"][0] > 1


def test_refusals(monkeypatch):
    words = "rmat:scale=8", "--device", DEVICE
    with monkeypatch.context() as patch:
        patch.setitem(search.COUNT_LIMITS, np.float64, ["no", "code"])
        assert_refused(cli("brandes", *words), "cannot build", "--device cpu")
    with_devices_changed(monkeypatch, has_doubles=False, memory=1000)
    assert_refused(cli("brandes", *words), "has doubles")
    assert_refused(cli("stcon", *words, "--random-pairs", 1), "the graph needs")
    with_devices_changed(monkeypatch, has_doubles=True)
    assert_refused(cli("brandes", *words), "the graph needs", "--grid")


@pytest.fixture
def small_batches(monkeypatch):
    """A GPU would finish before the first chance to pause."""
    monkeypatch.setattr(batch_shape, "MOST_STRIPS", 1)
    with in_step_with_progress():
        yield


def test_a_checkpoint_moves_between_device_and_cpu(small_batches, monkeypatch):
    programs, allocate = [], Program.allocate
    monkeypatch.setattr(Program, "allocate", lambda self, sizes: (programs.append(self), allocate(self, sizes)))

    def stop_halfway(step):
        if step.phase == "search" and step.done:
            raise graphbc.Stopped

    with pytest.raises(graphbc.Stopped):
        graphbc.brandes("rmat:scale=10", device=DEVICE, checkpoint="c", progress=stop_halfway)
    assert programs[0].arguments == {}  # the stopped run has freed its buffers
    resumed = graphbc.brandes("rmat:scale=10", checkpoint="c")
    assert resumed.summary["resumed_from"]
    assert_scores(resumed.betweenness, graphbc.brandes("rmat:scale=10").betweenness)


def test_sums_that_a_checkpoint_has_fetched_count_once(small_batches):
    options = {"edges": True, "device": DEVICE}
    plain = graphbc.brandes("rmat:scale=9", **options)
    paused = graphbc.brandes("rmat:scale=9", checkpoint="c", checkpoint_every=1e-9, **options)
    assert paused.profile["device"]["bytes_from_device"][0] > 2 * plain.profile["device"]["bytes_from_device"][0]
    assert np.array_equal(paused.edge_betweenness, plain.edge_betweenness)


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM])
def test_the_driver_does_not_take_over_signals(number):
    graph = "rmat:scale=14" if choice.choose_device(DEVICE, 0, needs_doubles=True).kind == "CPU" else "rmat:scale=18"
    words = "brandes", graph, "--device", DEVICE, "-o", "out.h5", "--checkpoint-every", "0.01s"
    process, deadline = start([*COMMAND, *words]), time.monotonic() + 300
    while not Path("out.h5.checkpoint").exists() and process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.01)
    process.send_signal(number)
    done = finish(process, 120)
    assert done.returncode == 75, done.stderr


@pytest.mark.parametrize("edges", [False, True])
@pytest.mark.parametrize("spec", ["rmat:scale=8", "rmat:scale=8,directed", "rmat:scale=8,weights=1:9"])
def test_a_balanced_estimate_is_that_of_the_cpu(spec, edges):
    options = {"samples": 50, "estimator": "balanced", "edges": edges}
    assert_same_estimate(graphbc.brandes(spec, device=DEVICE, verify=True, **options), graphbc.brandes(spec, **options))
