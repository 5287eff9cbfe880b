"""MFBC and 2D Brandes on grids, with many cases to a launch."""

import itertools
import re
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import pytest

import exact
import graphbc
from collective import joined, on_root
from exact import CASES, Toy, assert_scores
from graphbc.runtime import resources
from graphbc.runtime.mpi import buffers
from launching import MPI, RELEASE, SLOW, assert_refused, cli, cli_json, marked, on_ranks
from peers import as_igraph
from test_lane_widths import beads, two_ways

ENGINES = (graphbc.brandes, graphbc.mfbc)
SAMPLED = ("rmat:scale=13,seed=2", "rmat:scale=12,weights=1:50,directed")
GRIDS = {2: ["1x1", "2x1"], 3: ["1x3"], 4: ["2x2", "2x1"], 6: ["3x2", "1x3"]}


def hard_cases(comm, engine, some=slice(None), **layout):
    for name, case in list(CASES.items())[some]:
        path, options = on_root(comm, lambda name=name: exact.case_file(name))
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


def awkward_graphs(comm, engine, grid, seeds):
    for seed in seeds:
        toy = exact.awkward(seed)
        batch = {"batch_size": (None, 5, 17)[seed // 6 % 3]} if engine is graphbc.mfbc else {}
        result = engine(toy.graph(), comm=comm, grid=grid, threads=1, reduce=("auto", "none")[seed % 5 == 0], **batch)
        assert_scores(joined(comm, result, "betweenness"), exact.betweenness(toy))


def large_cases(comm, engine, grid):
    layers, sources = Toy(exact.layers(260, 16)), [0, 17, 2000, 4159]
    result = engine(layers.graph(), sources=sources, comm=comm, grid=grid)
    assert_scores(joined(comm, result, "betweenness"), exact.layer_scores(260, 16, sources))
    result = engine(Toy(exact.torus(10)).graph(), comm=comm, grid=grid)
    assert_scores(joined(comm, result, "betweenness"), [Fraction(401, 2)] * 100)
    result = engine(Toy(exact.hub(66_000)).graph(), sources=[1, 7], comm=comm, grid=grid)
    assert joined(comm, result, "betweenness")[0] == (65_998 + 65_999) / 2


def sampled_graph(comm, engine, grid, spec):
    result = engine(spec, samples=40, seed=7, verify=True, comm=comm, grid=grid, threads=2)
    expected = graphbc.brandes(spec, samples=40, seed=7)
    assert_scores(joined(comm, result, "betweenness"), expected.betweenness)
    result.save("scores.h5")
    with h5py.File("scores.h5") as file:
        assert np.array_equal(file["vertex"], expected.vertex)
        assert_scores(file["betweenness"][:], expected.betweenness)


def batches_in_waves(comm):
    """Their strips do not fill the last wave, and their sources not the last word of bits."""
    asked = {"samples": 170, "seed": 3}
    expected = graphbc.brandes("rmat:scale=9", **asked).betweenness
    for batch_size in 48, 64, 80, 150:
        result = graphbc.mfbc("rmat:scale=9", batch_size=batch_size, comm=comm, grid=(comm.size, 1), **asked)
        assert_scores(joined(comm, result, "betweenness"), expected)


def the_papers_passes_without_weights(comm, grid):
    for seed in range(12):
        toy = exact.awkward(seed)
        result = graphbc.mfbc(toy.graph(), method="multpaths", comm=comm, grid=grid)
        assert_scores(joined(comm, result, "betweenness"), exact.betweenness(toy))
    asked = {"graph": "rmat:scale=8,directed", "samples": 40, "endpoints": True}
    result = graphbc.mfbc(**asked, method="multpaths", comm=comm, grid=grid, verify=True)
    assert_scores(joined(comm, result, "betweenness"), graphbc.brandes(**asked).betweenness)
    assert (result.parameters["method"], result.summary["weighted"]) == ("multpaths", False)
    assert set(result.profile["levels"]) == {"forward", "tight", "backward"}  # and no search by bits


def overlap_changes_no_score_and_no_message(comm):
    for spec, threads in itertools.product(("rmat:scale=11", "rmat:scale=9,weights=1:9"), (1, 2, 5)):
        asked = {"samples": 100, "batch_size": 64, "threads": threads, "comm": comm, "grid": (2, comm.size // 2)}
        one, other = (graphbc.mfbc(spec, **asked, overlap=overlap) for overlap in (True, False))
        assert_scores(joined(comm, one, "betweenness"), graphbc.brandes(spec, samples=100).betweenness)
        assert_scores(one.betweenness, other.betweenness)
        by_level = [sum(each["bytes_sent"].sum() for each in run.profile["levels"].values()) for run in (one, other)]
        in_search = one.profile["bytes_sent"][:, one.profile["phase"].index("search")].sum()
        assert 0.95 * in_search < by_level[0] == by_level[1] <= in_search


def products_that_adapt(comm):
    """Parts this large repay asking which rows are needed."""
    layout = {"variant": "AB", "grid": (1, 2), "threads": 2, "comm": comm}
    with pytest.raises(graphbc.GraphbcError, match="sends A in parts"):
        graphbc.mfbc("rmat:scale=6,directed", endpoints=True, **layout)
    for spec in "rmat:scale=14,directed", "rmat:scale=13,weights=1:9":
        asked = {"samples": 24}
        adapted, fixed = (graphbc.mfbc(spec, **asked, **layout, adapt=adapt) for adapt in (True, False))
        for result in adapted, fixed:
            assert_scores(joined(comm, result, "betweenness"), graphbc.brandes(spec, **asked).betweenness)
        first, whole = (run.profile["levels"]["forward"]["bytes_sent"][0] for run in (adapted, fixed))
        assert first < whole / 5


def test_mfbc_in_one_process():
    the_papers_passes_without_weights(None, None)
    assert "no effect" in graphbc.mfbc("rmat:scale=4", overlap=False).summary["notes"][0]
    hard_cases(None, graphbc.mfbc)
    awkward_graphs(None, graphbc.mfbc, None, range(60))
    large_cases(None, graphbc.mfbc, None)
    for spec in SAMPLED:
        sampled_graph(None, graphbc.mfbc, None, spec)


def engines_on_grids(comm):
    """Two ranks run every case. More ranks deal the cases among their engines and grids."""
    layouts = list(itertools.product(ENGINES, GRIDS[comm.size]))
    for index, (engine, grid) in enumerate(layouts):
        hard_cases(comm, engine, slice(None) if comm.size == 2 else slice(index, None, len(layouts)), grid=grid)
        first_seed = 100 * comm.size + 12 * index
        awkward_graphs(comm, engine, grid, range(first_seed, first_seed + (12 if comm.size == 2 else 6)))
        if grid == "2x1" and comm.size == 2:
            large_cases(comm, engine, grid)
        buffers.LARGEST_MESSAGE = 5000
        sampled_graph(comm, engine, grid, SAMPLED[(index + index // 2 + comm.size) % 2])
        comm.Barrier()
        buffers.LARGEST_MESSAGE = 1 << 30
    batches_in_waves(comm)
    the_papers_passes_without_weights(comm, (2, comm.size // 2) if comm.size % 2 == 0 else (3, 1))
    if comm.size % 2 == 0:
        overlap_changes_no_score_and_no_message(comm)
    if comm.size == 4:
        products_that_adapt(comm)


@MPI
@pytest.mark.parametrize("ranks", [2, *marked(SLOW, 4), *marked(RELEASE, 3, 6)])
def test_engines_on_grids(ranks):
    on_ranks(ranks, engines_on_grids)


def assert_edge_scores(comm, result, expected):
    """`expected` is by pair of labels."""
    edges = list(zip(*(joined(comm, result, name).tolist() for name in ("edge_source", "edge_target")), strict=True))
    assert edges == sorted({*edges, *expected})
    assert_scores(joined(comm, result, "edge_betweenness"), [expected[edge] for edge in edges])


def edges_and_cutoffs(comm):
    for seed in range(20 * comm.size, 20 * comm.size + 18):
        toy, grid = exact.awkward(seed), GRIDS[comm.size][seed % 2 - 1] if comm.size > 2 else ("2x1", "1x2")[seed % 2]
        asked = {"sources": toy.vertices[::2], "targets": toy.vertices[1:]} if seed % 4 == 3 else {}
        cutoff = 2 * max(length for *_, length in toy.edges) if toy.weighted else 2
        if seed % 3:
            asked["cutoff"] = cutoff
        given = asked | {"cutoff": float(cutoff) if seed % 3 else None}
        result = graphbc.brandes(toy.graph(), edges=True, comm=comm, grid=grid, **given)
        assert_scores(joined(comm, result, "betweenness"), exact.betweenness(toy, **asked))
        assert_edge_scores(comm, result, exact.betweenness(toy, edges=True, **asked))

    for spec in SAMPLED:
        asked = {"samples": 40, "edges": True, "normalize": True}
        graphbc.brandes(spec, verify=True, comm=comm, grid=grid, **asked).save("edges.h5")
        saved, expected = graphbc.load_result("edges.h5"), graphbc.brandes(spec, **asked)
        assert np.array_equal([saved.edge_source, saved.edge_target], [expected.edge_source, expected.edge_target])
        assert_scores(saved.edge_betweenness, expected.edge_betweenness)
        comm.Barrier()


@MPI
@pytest.mark.parametrize("ranks", [2, *marked(SLOW, 4)])
def test_edges_and_cutoffs_on_grids(ranks):
    on_ranks(ranks, edges_and_cutoffs)


def ranks_without_vertices(comm):
    for seed, grid in itertools.product(range(4), ("4x1", "1x4", "2x2")):
        for toy in Toy([(0, 1, 1), (1, 2, 1)]), Toy([(0, 1, 1), (1, 2, 2)], directed=True, weighted=True):
            result = graphbc.brandes(toy.graph(), edges=True, reduce="none", seed=seed, comm=comm, grid=grid)
            assert_scores(joined(comm, result, "betweenness"), [0, 1, 0])
            assert_scores(joined(comm, result, "edge_betweenness"), [2, 2])


@MPI
@SLOW
def test_more_ranks_than_vertices():
    on_ranks(4, ranks_without_vertices)


def lanes_widen_together(comm):
    """Counts and distances pass a limit on one rank only."""
    toys = [
        Toy(beads(widths, plus_one), weighted=weighted)
        for widths, plus_one in (((15, 17, 257), False), ((32, 32, 64), True), ((256, 256, 256), True))
        for weighted in (False, True)
    ]
    toys += [two_ways(limit + more, slack) for limit in (2**16, 2**32) for more in (-2, 1) for slack in (0, 1)]
    for toy, grid in zip(toys, itertools.cycle(("2x1", "2x1", "1x2"))):
        result = graphbc.mfbc(toy.graph(), sources=[0, 1], reduce="none", comm=comm, grid=grid)
        assert_scores(joined(comm, result, "betweenness"), exact.betweenness(toy, [0, 1]))


@MPI
@SLOW
def test_lanes_widen_on_all_ranks_together():
    on_ranks(2, lanes_widen_together)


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


@MPI
@SLOW
def test_real_graphs_on_a_grid_against_igraph(real_graphs):
    on_ranks(4, real_graphs_on_grid, str(real_graphs))


@pytest.mark.parametrize("length", [1, 0.1])
def test_mfbc_with_counts_past_the_largest_double(length):
    toy, sources = Toy([(u, v, length) for u, v, _ in exact.layers(260, 16)], weighted=True), range(0, 4160, 99)
    assert_scores(graphbc.mfbc(toy.graph(), sources=sources).betweenness, exact.layer_scores(260, 16, sources))


def test_counts_that_round_stay_within_the_contract():
    triples = [(4 * i + u, 4 * i + v, 1) for i in range(1500) for side in (1, 2, 3) for u, v in ((0, side), (side, 4))]
    graph, sources = Toy([*triples, (0, -1, 1), (-1, 3, 1)]).graph(), [-1, 0, 2001, 6000]
    assert_scores(graphbc.mfbc(graph, sources=sources).betweenness, graphbc.brandes(graph, sources=sources).betweenness)


def test_a_path_that_is_beaten_early_and_ties_late_is_not_counted():
    graph = graphbc.Graph.from_edges([0, 0, 1, 2], [2, 1, 2, 3], [1 + 1e-9, 0.5, 0.5, 1e6], directed=True)
    assert graphbc.mfbc(graph).betweenness.tolist() == graphbc.brandes(graph).betweenness.tolist() == [0, 2, 2, 0]


def test_threads_share_one_search_by_lengths_where_few_fit(monkeypatch):
    graph = graphbc.erdos_renyi(20_000, edges=40_000, weights=(1, 9))
    monkeypatch.setattr(resources, "core_share", lambda _: 16)
    result = graphbc.brandes(graph, samples=32, memory="32M")
    assert (result.summary["threads"], result.parameters["search"]) == (16, "maximal frontier")
    assert_scores(result.betweenness, graphbc.brandes(graph, samples=32).betweenness)


@MPI
@SLOW
def test_grid_is_chosen_by_memory_and_explained():
    spec = "er:vertices=60000,edges=120000"
    summary = cli_json("mfbc", spec, "--samples", "4", "--memory", "42M", ranks=4)
    assert (summary["grid"], summary["copies"]) == ("2x2", 1)
    assert "cheapest that fits" in summary["grid_reason"]
    shown = cli("show", summary["output"], "--profile").stdout
    assert all(words in shown for words in ("imbalance", "critical path", "forward frontier by iteration: 4 "))
    assert re.search(r"^backward +\d.*B", shown, re.MULTILINE)
    assert_refused(cli("mfbc", spec, "--memory", "42M", ranks=2), "Raise --memory, or run 4 ranks")
    assert_refused(cli("brandes", spec, "--grid", "2x2", ranks=3), "1x1, 3x1", status=2)


@MPI
def test_standard_input_on_a_grid():
    summary = cli_json("brandes", "-", "--edges", "--grid", "1x2", ranks=2, stdin="a b\nb c\n")
    assert summary["top_edges"][0] == {"edge_source": "a", "edge_target": "b", "edge_betweenness": 2.0}
    assert summary["top"][0] == {"vertex": "b", "betweenness": 1.0}
