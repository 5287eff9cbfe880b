"""The algebra, parallel loading, and both engines on grids, with many cases to a launch."""

import gzip
import itertools
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import pytest

import exact
import graphbc
from exact import CASES, Toy, assert_scores
from graphbc.formats.edges import ReadOptions
from graphbc.formats.text import opening
from graphbc.graph.distributed.parallel_loading import load_slabs
from graphbc.graph.saving import save_graph
from graphbc.runtime import job, resources, team
from launching import CROWDED, SLOW, assert_refused, cli, cli_json, marked, on_ranks
from test_brandes import as_igraph
from test_generators import FINGERPRINTS

ENGINES = (graphbc.brandes, graphbc.mfbc)
LAUNCHES = {1: ["1x1"], 2: ["1x1", "2x1"], 3: ["1x3"], 4: ["2x2", "2x1"], 6: ["3x2", "1x3"]}


def joined(comm, result, name):
    """A dataset of a result, from all ranks' slabs."""
    own = getattr(result, name)
    return own if result.summary["grid"] == "1x1" else np.concatenate(comm.allgather(own))


def on_leader(comm, work):
    return comm.bcast(work() if comm.rank == 0 else None)


def hard_cases(comm, engine, some=slice(None), **layout):
    for name, case in list(CASES.items())[some]:
        path, options = on_leader(comm, lambda name=name: exact.case_file(name))
        if refusal := "from '1' to '2'|from '2' to '1'" if case.get("may_refuse") else case.get("refused"):
            with pytest.raises(graphbc.GraphbcError, match=refusal):
                engine(path, comm=comm, reduce="none", **layout, **options)
            continue
        result, expected = (
            engine(path, comm=comm, reduce="none", **layout, **options),
            exact.case_answer(name, "betweenness"),
        )
        assert joined(comm, result, "vertex").tolist() == list(expected), name
        assert_scores(joined(comm, result, "betweenness"), expected)


def awkward_graphs(comm, engine, grid):
    for seed in range({1: 60, 2: 18, 3: 12}.get(comm.size, 6)):
        toy, batch = (
            exact.awkward(seed + comm.size),
            {"batch_size": (None, 5, 17)[seed % 3]} if engine is graphbc.mfbc else {},
        )
        result = engine(toy.graph(), comm=comm, grid=grid, threads=1, reduce=("auto", "none")[seed % 5 == 0], **batch)
        assert_scores(joined(comm, result, "betweenness"), exact.betweenness(toy))


def large_cases(comm, engine, grid):
    diamonds, sources = Toy(exact.diamonds(1030)), [0, 4, 1500, 3090]
    result = engine(diamonds.graph(), sources=sources, comm=comm, grid=grid)
    assert_scores(joined(comm, result, "betweenness"), exact.betweenness(diamonds, sources))
    result = engine(Toy(exact.torus(10)).graph(), comm=comm, grid=grid)
    assert_scores(joined(comm, result, "betweenness"), [Fraction(401, 2)] * 100)
    result = engine(Toy(exact.hub(66_000)).graph(), sources=[1, 7], comm=comm, grid=grid)
    assert joined(comm, result, "betweenness")[0] == (65_998 + 65_999) / 2


def sampled_graphs(comm, engine, grid):
    for spec in ("rmat:scale=13,seed=2", "rmat:scale=12,weights=1:50,directed"):
        result = engine(spec, samples=40, seed=7, verify=True, comm=comm, grid=grid, threads=2)
        expected = graphbc.brandes(spec, samples=40, seed=7)
        assert_scores(joined(comm, result, "betweenness"), expected.betweenness)
    result.save("scores.h5")
    with h5py.File("scores.h5") as file:
        assert np.array_equal(file["vertex"], expected.vertex)
        assert_scores(file["betweenness"][:], expected.betweenness)
    comm.Barrier()


def engines_on_grids(comm):
    for engine, grid in itertools.product(ENGINES, LAUNCHES[comm.size]):
        hard_cases(comm, engine, grid=grid)
        awkward_graphs(comm, engine, grid)
        if comm.size <= 2:
            large_cases(comm, engine, grid)
        team.LARGEST_MESSAGE = 5000
        sampled_graphs(comm, engine, grid)
        team.LARGEST_MESSAGE = 1 << 30


@pytest.mark.parametrize("ranks", [1, 2, *marked(CROWDED, 3, 4, 6)])
def test_engines_on_grids(ranks):
    on_ranks(ranks, engines_on_grids)


def real_graphs_on_grid(comm, folder):
    for name, options in [
        ("snap/wiki-Vote.txt.gz", {}),
        ("snap/ca-GrQc.txt", {}),
        ("road/rome99.gr", {"weighted": True}),
        ("formats/WormNet.v3.benchmark.txt", {}),
        ("formats/lesmis.graph", {"invert_weights": True}),
        ("formats/out.moreno_crime_crime", {}),
    ]:
        graph = graphbc.load(Path(folder, name), **options)
        (peer, weights), sources = as_igraph(graph), list(range(0, graph.vertices, graph.vertices // 40))
        for engine in ENGINES:
            result = engine(Path(folder, name), sources=graph.vertex[sources], comm=comm, grid=(2, 2), **options)
            assert result.summary["fingerprint"] == graph.fingerprint
            assert_scores(joined(comm, result, "betweenness"), peer.betweenness(weights=weights, sources=sources))


@SLOW
def test_real_graphs_on_a_grid_against_igraph(real_graphs):
    on_ranks(4, real_graphs_on_grid, str(real_graphs))


@pytest.mark.parametrize("length", [1, 0.1])
def test_mfbc_with_counts_past_the_largest_double(length):
    toy = Toy([(u, v, length) for u, v, _ in exact.diamonds(1030)], weighted=True)
    assert_scores(graphbc.mfbc(toy.graph()).betweenness, exact.diamond_scores(1030))


def test_counts_that_round_stay_within_the_contract():
    triples = [(4 * i + u, 4 * i + v, 1) for i in range(1500) for side in (1, 2, 3) for u, v in ((0, side), (side, 4))]
    graph, sources = Toy([*triples, (0, -1, 1), (-1, 3, 1)]).graph(), [-1, 0, 2001, 6000]
    assert_scores(graphbc.mfbc(graph, sources=sources).betweenness, graphbc.brandes(graph, sources=sources).betweenness)


def test_a_path_that_is_beaten_early_and_ties_late_is_not_counted():
    graph = graphbc.Graph.from_edges([0, 0, 1, 2], [2, 1, 2, 3], [1 + 1e-9, 0.5, 0.5, 1e6], directed=True)
    assert graphbc.mfbc(graph).betweenness.tolist() == graphbc.brandes(graph).betweenness.tolist() == [0, 2, 2, 0]


def test_threads_share_one_search_where_few_fit(monkeypatch):
    graph = graphbc.erdos_renyi(20_000, edges=40_000)
    monkeypatch.setattr(resources, "core_share", lambda _: 16)
    result = graphbc.brandes(graph, samples=32, memory="24M")
    assert (result.summary["threads"], result.parameters["search"]) == (16, "level-synchronous")
    assert_scores(result.betweenness, graphbc.brandes(graph, samples=32).betweenness)


def write_inputs():
    rng = np.random.default_rng(0)
    lines = [f"{u} {v} {w}" for u, v, w in rng.integers(1, 900, (3000, 3)) * [10**10, 10**10, 1]]
    texts = {
        "plain.txt": "\n".join(lines),
        "windows.txt": "\ufeff# Directed graph\r\n" + "\r\n".join(lines) + "\r\n",
        "late-name.txt": "\n".join([*lines, "x 10000000000 3"]),
        "names.csv": "from,to,w\n" + "\n".join("é" + line.replace(" ", ",") for line in lines),
        "floats.txt": "\n".join([*lines, "1e10 7.0 3"]),
        "tiny.txt": "1 2 3",
    }
    for name, text in texts.items():
        Path(name).write_bytes(text.encode())
    Path("packed.gz").write_bytes(gzip.compress(texts["late-name.txt"].encode()))
    Path("bad.txt").write_text("\n".join([*lines, "5", *lines[:9], "6"]))
    graphbc.load("names.csv", weighted=True, directed=True).save("names.h5")
    graphbc.rmat(8, weights=(1, 5)).save("matrix.mtx")
    return [*texts, "packed.gz", "names.h5", "matrix.mtx"]


def loading_in_parallel(comm):
    opening.BLOCK_BYTES, team.LARGEST_MESSAGE = 4096, 3000
    with job.Job(comm=comm) as ranks:
        for name, options in itertools.product(
            on_leader(comm, write_inputs), ({}, {"invert_weights": True, "directed": False})
        ):
            whole, slabs = graphbc.load(name, **options), load_slabs(ranks, name, ReadOptions(**options))
            assert slabs.header.fingerprint == whole.fingerprint, name
            assert slabs.report == whole._whole.report
            assert whole.edges < 100 or len(slabs.csr.indices) < 0.5 * slabs.header.arcs
            for output in ("out.h5", "out.txt")[: 1 + (name != "matrix.mtx")]:
                save_graph(ranks, slabs, output)
                assert graphbc.load(output).fingerprint == whole.fingerprint
        for spec, fingerprint in FINGERPRINTS.items():
            assert load_slabs(ranks, spec, ReadOptions()).header.fingerprint == fingerprint
        with pytest.raises(graphbc.GraphbcError, match="line 3001: '5'"):
            load_slabs(ranks, "bad.txt", ReadOptions())


def test_loading_in_parallel_gives_the_same_graph():
    on_ranks(3, loading_in_parallel)


def test_bad_line_in_the_last_part_ends_every_rank_with_one_message():
    write_inputs()
    assert_refused(cli("mfbc", "bad.txt", "--grid", "2x2", ranks=4), "bad.txt, line 3001")


@SLOW
def test_grid_is_chosen_by_memory_and_explained():
    spec = "er:vertices=60000,edges=120000"
    summary = cli_json("mfbc", spec, "--samples", "4", "--memory", "40M", ranks=4)
    assert (summary["grid"], summary["copies"]) == ("2x2", 1)
    assert "cheapest that fits" in summary["grid_reason"]
    shown = cli("show", summary["output"], "--profile").stdout
    assert all(words in shown for words in ("imbalance", "critical path", "forward frontier by iteration: 4 "))
    assert_refused(cli("mfbc", spec, "--memory", "40M", ranks=2), "Raise --memory, or run 4 ranks")
    assert_refused(cli("brandes", spec, "--grid", "2x2", ranks=3), "1x1, 3x1", status=2)


def test_standard_input_on_a_grid():
    summary = cli_json("brandes", "-", "--grid", "1x2", ranks=2, stdin="a b\nb c\n")
    assert summary["top"][0] == {"vertex": "b", "betweenness": 1.0}
