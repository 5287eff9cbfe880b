"""The fifteen products, the cost model, and the commands that use it."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import exact
import graphbc
from collective import joined
from exact import Toy, assert_scores
from graphbc.algebra.variants import VARIANTS, decompositions
from graphbc.errors import UsageError
from graphbc.formats.config.machine_file import Machine, read_machine
from graphbc.runtime.mpi.grid import Shape
from launching import MPI, RELEASE, SLOW, assert_refused, cli, cli_json, marked, on_ranks
from test_algebra import check_decomposition
from test_grids import hard_cases

# Every name, on few ranks where it can: they share two cores. 12 makes the 3D grids oblong.
LAUNCHES = {4: ("A", "B", "C", "AB", "AC", "BC"), 8: VARIANTS[6:], 12: ("A-BC", "B-AC", "C-AB", "AB")}


def variants_are_right(comm):
    for index, variant in enumerate(LAUNCHES[comm.size]):
        layouts = decompositions(comm.size, variant)
        layout = layouts[index % len(layouts)]
        check_decomposition(comm, layout)
        options = {"grid": layout.shape, "variant": variant}
        hard_cases(comm, graphbc.mfbc, slice(index, None, len(LAUNCHES[comm.size])), **options)
        toy = exact.awkward(index + comm.size, 50)
        result = graphbc.mfbc(toy.graph(), batch_size=40, reduce="none", comm=comm, **options)
        assert_scores(joined(comm, result, "betweenness"), exact.betweenness(toy))
        assert (result.parameters["variant"], result.parameters["copies"]) == (variant, layout.copies)


@MPI
@pytest.mark.parametrize("ranks", [*marked(SLOW, 4), *marked(RELEASE, 8, 12)])
def test_variants_against_dense_numpy_and_exact_arithmetic(ranks):
    on_ranks(ranks, variants_are_right)


def predictions_hold(comm):
    specs = "rmat:scale=12,edge-factor=8", "er:vertices=3000,edges=9000,weights=1:100", "rmat:scale=11,weights=1:9"
    for index, variant in enumerate(LAUNCHES[comm.size]):
        for spec in specs if comm.size == 4 else specs[index % 3 :][:1]:
            profile = graphbc.mfbc(spec, samples=128, variant=variant, threads=1, comm=comm).profile
            predicted, counted = (profile[name]["bytes_per_rank"] for name in ("predicted", "counted"))
            assert predicted == pytest.approx(counted, 0.15), (spec, variant)


@MPI
@pytest.mark.parametrize("ranks", [*marked(SLOW, 4), *marked(RELEASE, 8)])
def test_predicted_bytes_are_near_those_counted(ranks):
    on_ranks(ranks, predictions_hold)


@MPI
@pytest.mark.parametrize(
    "case",
    [
        *marked(SLOW, (4, "BC", "rmat:scale=16")),
        *marked(RELEASE, (8, "C-AB", "rmat:scale=14,weights=1:100")),
        *marked(RELEASE, (4, "AC", "er:vertices=50000,edges=150000,weights=1:100"), (8, "C", "rmat:scale=16,directed")),
    ],
)
def test_predicted_memory_is_never_too_little(case):
    ranks, variant, spec = case
    options = ("--samples", 64, "--batch-size", 64, "--threads", 1, "--variant", variant)
    cli_json("mfbc", spec, *options, "-o", "first.h5", ranks=ranks)  # compiling takes memory too
    profile = graphbc.load_result(cli_json("mfbc", spec, *options, ranks=ranks)["output"]).profile
    counted, predicted = (profile[name]["peak_memory"] for name in ("counted", "predicted"))
    assert counted <= predicted < 2 * counted


def huge_counts_with_travelling_arcs(comm):
    result = graphbc.mfbc(Toy(exact.layers(260, 16)).graph(), sources=[0], variant="AB", comm=comm)
    assert_scores(joined(comm, result, "betweenness"), exact.layer_scores(260, 16, [0]))


@MPI
@RELEASE
def test_huge_counts_with_travelling_arcs():
    on_ranks(4, huge_counts_with_travelling_arcs)


def test_the_default_batch_is_small_where_a_large_one_is_no_faster():
    cycles = np.arange(5000)
    graph = graphbc.Graph.from_edges(cycles, cycles // 5 * 5 + (cycles + 1) % 5)
    result = graphbc.mfbc(graph)
    assert result.parameters["batch_size"] <= 64
    assert_scores(result.betweenness, [1] * 5000)


def test_names_are_shapes(flags_in_messages):
    def shapes(variant):
        return [(layout.copies, *layout.shape, layout.parts) for layout in decompositions(8, variant)]

    assert [shapes(name) for name in "ABC"] == [[(8, 1, 1, 1)], [(1, 1, 8, 1)], [(1, 8, 1, 1)]]
    assert shapes("AB") == [(2, 1, 4, 2), (4, 1, 2, 4)]
    assert shapes("A-AB") == [(4, 1, 2, 2)]
    assert shapes("B-AB") == shapes("AB")[:1]
    assert (shapes("A-BC"), shapes("C-AB")) == ([(2, 2, 2, 1)], [(2, 2, 2, 2)])
    for ranks, variant, shape in ((7, "AB", None), (4, "A-BC", None), (4, "B", Shape(2, 2))):
        with pytest.raises(UsageError, match=f"--variant {variant}"):
            decompositions(ranks, variant, shape)


def test_plan_builds_nothing_and_shows_where_scaling_ends():
    found = cli_json("plan", "rmat:scale=29", "--ranks", "8,4096", "--ranks", "16384", "--memory", "32G")
    small, large, larger = found["plans"]
    assert small["auto"] is None
    assert 8 < found["fewest_ranks"] <= 4096
    assert large["auto"]["memory_per_rank"] <= 32 << 30
    assert large["auto"]["seconds"] / 4.5 < larger["auto"]["seconds"] < large["auto"]["seconds"]
    times = [layout["seconds"] for layout in large["layouts"] if layout["fits"]]
    assert times == sorted(times)


def test_brandes_fits_on_as_few_ranks_as_mfbc():
    job = "plan", "rmat:scale=29", "--memory", "32G"
    (plan,) = cli_json(*job, "--ranks", 64)["plans"]
    assert plan["brandes"]["grid"] == "8x8"
    assert plan["auto"]["copies"] == 1


def test_plan_takes_a_grid_where_sources_are_too_few_for_whole_copies():
    job = "plan", "rmat:scale=22,edge-factor=32", "--ranks", 256, "--ranks-per-node", 16, "--memory", "4G"
    (few,), (many,) = (cli_json(*job, "--samples", samples)["plans"] for samples in (32, 65_536))
    assert few["auto"]["seconds"] == min(layout["seconds"] for layout in few["layouts"] if layout["fits"])
    assert [plan[name]["grid"] == "1x1" for plan in (few, many) for name in ("auto", "brandes")] == [0, 0, 1, 1]
    assert f"brandes {job[1]} --grid 1x1" in many["brandes"]["command"]


@MPI
@SLOW
def test_tune_feeds_plan_and_its_command_runs_as_planned():
    assert cli("tune", ranks=2).returncode == 0
    assert all(measured != default for measured, default in zip(read_machine("machine.toml"), Machine(), strict=True))
    graphbc.erdos_renyi(10_000, edges=1_000_000).save("my graph.h5")
    work = ("my graph.h5", "--samples", 32, "--memory", "17M", "--machine", "machine.toml", "--threads", 1)
    (plan,) = cli_json("plan", *work, "--ranks", 4, "--ranks-per-node", 1)["plans"]
    ran = cli_json(*shlex.split(plan["command"])[4:], ranks=4)
    assert all(ran[name] == plan["auto"][name] for name in ("variant", "grid", "batch_size"))
    assert "predicted" in cli("show", ran["output"], "--profile").stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [("latancy = 1", "Did you mean latency"), ("latency = -1", "above zero"), ("a b", "line 1"), ("", "nothing")],
)
def test_a_bad_machine_file_is_refused(text, words):
    Path("m.toml").write_text(text)
    with pytest.raises(graphbc.GraphbcError, match=f"m.toml.*{words}"):
        graphbc.mfbc("rmat:scale=4", machine="m.toml")


@MPI
def test_a_variant_that_cannot_be_formed_is_a_usage_error():
    assert_refused(cli("mfbc", "rmat:scale=4", "--variant", "AB", ranks=2), "Launch 4 or 6", status=2)


def test_sinks_count_toward_memory():
    graph = graphbc.Graph.from_edges(np.arange(100_000) % 10, np.arange(100_000) + 10, directed=True)
    with pytest.raises(graphbc.GraphbcError, match="needs"):
        graphbc.mfbc(graph, memory="30M")
