"""What only large graphs get: arcs that are rearranged on all threads in one copy, crews, and narrow rows."""

import mmap
import re
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import scipy.sparse

import exact
import graphbc
from collective import joined
from exact import Toy, assert_scores
from forcing import force_search
from graphbc.algebra.cost_model import ranking
from graphbc.analyses.betweenness.brandes import crews, layout
from graphbc.analyses.betweenness.brandes.by_levels import ROOMS
from graphbc.graph import rearranging
from graphbc.kernels.common.arrays import Csr
from graphbc.runtime import pages
from graphbc.runtime.job import Job
from launching import MPI, SLOW, cli_json, on_ranks
from peers import as_igraph

pytestmark = pytest.mark.usefixtures("prepared")


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(rearranging, "CACHED_ARCS", 16)


def as_matrix(arcs, columns):
    assert all(np.all(np.diff(row.astype(int)) > 0) for row in np.split(arcs.indices, arcs.indptr[1:-1].astype(int)))
    values = arcs.weights if arcs.weighted else np.ones(len(arcs.indices))
    return scipy.sparse.csr_array((values, arcs.indices, arcs.indptr.astype(int)), (arcs.vertices, columns))


@pytest.mark.parametrize("consume", [False, True])
@pytest.mark.parametrize("spec", ["rmat:scale=13,directed", "rmat:scale=12,weights=1:99", "er:vertices=5000,edges=900"])
def test_rearranged_arcs_against_scipy(monkeypatch, spec, consume):
    monkeypatch.setattr(rearranging, "CACHED_ARCS", 1 << (13 if "rmat" in spec else 6))
    arcs, random = graphbc.load(spec)._whole.csr, np.random.default_rng(0)
    matrix, count = as_matrix(arcs, arcs.vertices), arcs.vertices
    order = random.permutation(np.flatnonzero((matrix + matrix.T).sum(axis=1))).astype(np.uint32)
    tails, heads = random.random((2, count)) < 0.7
    with Job(threads=3) as job:
        into = rearranging.transposed(job, arcs)
        assert (as_matrix(into, count) != matrix.T).nnz == 0
        some = rearranging.between(job, Csr(*map(np.copy, arcs)), tails, heads, consume=consume)
        assert (as_matrix(some, count) != matrix * tails[:, None] * heads).nnz == 0
        out, into = rearranging.renumbered_both_ways(job, Csr(*map(np.copy, arcs)), into, order, consume=consume)
        assert (as_matrix(out, len(order)) != matrix[order][:, order]).nnz == 0
        assert (as_matrix(into, len(order)) != matrix[order][:, order].T).nnz == 0


@pytest.mark.usefixtures("all_are_large")
def test_awkward_graphs_in_exact_arithmetic():
    for seed in range(40):
        toy = exact.awkward(seed, 40)
        toy.graph().save("g.h5")
        assert_scores(graphbc.brandes("g.h5", threads=3).betweenness, exact.betweenness(toy))


@pytest.mark.parametrize("direction", ["", ",directed"])
@pytest.mark.parametrize(
    "options",
    [
        {"samples": 40},
        {"samples": 20, "edges": True},
        {"samples": 30, "cutoff": 2},
        {"samples": 16, "estimator": "balanced"},
    ],
)
def test_crews_and_one_copy_change_no_bit(monkeypatch, direction, options):
    spec = "rmat:scale=11,edge-factor=6" + direction
    graph = graphbc.load(spec)
    expected, before = graphbc.brandes(graph, threads=1, **options), graph.to_scipy()
    monkeypatch.setattr(rearranging, "CACHED_ARCS", 2000)
    for source, threads in (spec, 9), (graph, 16):
        found = graphbc.brandes(source, threads=threads, **options)
        assert found.summary["threads_per_search"] > 1
        for edges in {False, "edges" in options}:
            assert found.to_pandas(edges).equals(expected.to_pandas(edges))
    assert (graph.to_scipy() != before).nnz == 0


@pytest.mark.usefixtures("all_are_large")
def test_threads_of_mfbc_share_the_batches_that_fit():
    graph = graphbc.rmat(12)
    found = graphbc.mfbc(graph, samples=256, batch_size=16, threads=6, memory="6M")
    assert (found.summary["threads"], 1 < found.summary["threads_per_search"] <= 6) == (6, True)
    assert_scores(found.betweenness, graphbc.brandes(graph, samples=256).betweenness)


@pytest.mark.parametrize(
    "spec",
    [
        "rmat:scale=19,edge-factor=5",
        pytest.param("rmat:scale=19,edge-factor=7,directed", marks=SLOW),
        pytest.param("er:vertices=640000,edges=1700000", marks=SLOW),  # even its 16-bit counts outgrow the cache
    ],
)
def test_pushing_to_hubs_and_visiting_edges_against_igraph(spec):
    """Only a graph whose rows far outgrow the cache is searched in those ways, and by edges only if undirected."""
    graph = graphbc.load(spec)
    connected = np.flatnonzero(np.diff(graph.to_scipy().indptr))
    sources = connected[:: len(connected) // 16][:16]
    alone, together = (graphbc.brandes(graph, sources=sources, threads=threads) for threads in (1, 3))
    assert together.summary["threads_per_search"] == 3
    assert alone.betweenness.tobytes() == together.betweenness.tobytes()
    assert_scores(alone.betweenness, as_igraph(graph)[0].betweenness(sources=sources.tolist()))


def test_visiting_edges_passes_over_what_a_cutoff_leaves_unreached(monkeypatch):
    graph = graphbc.rmat(19, edge_factor=5)
    sources = np.flatnonzero(np.diff(graph.to_scipy().indptr))[::8_000]
    scores = []
    for search in "levels", "single":
        force_search(monkeypatch, search)
        scores.append(graphbc.brandes(graph, sources=sources, cutoff=4, threads=1).betweenness)
    assert_scores(*scores)


def one_way_blocks_are_not_undirected(comm):
    spec, asked = "er:vertices=150000,edges=600000", {"samples": 32}
    expected = graphbc.brandes(spec, **asked).betweenness
    for variant in "AB", "AC":
        assert_scores(joined(comm, graphbc.mfbc(spec, variant=variant, comm=comm, **asked), "betweenness"), expected)
    layout.with_lean_grids = lambda layouts: [each._replace(is_lean=True) for each in layouts]
    for grid in "2x1", "1x2":
        assert_scores(joined(comm, graphbc.brandes(spec, grid=grid, comm=comm, **asked), "betweenness"), expected)


@MPI
@SLOW
def test_blocks_without_a_transpose_are_not_visited_by_edges():
    on_ranks(4, one_way_blocks_are_not_undirected)


@SLOW
@pytest.mark.parametrize("room", ROOMS[1:])
def test_less_room_gives_the_same_scores(monkeypatch, room):
    """Counts that need wider numbers leave a row fewer lanes."""
    monkeypatch.setattr(crews, "ROOMS", [room])
    for width, layers in (3, 4), (16, 7), (16, 9), (16, 260):
        graph = Toy(exact.layers(layers, width)).graph()
        sources = graph.vertex[:: layers // 4 + 1][:21].tolist()
        with monkeypatch.context() as patch:
            exact_scores = exact.layer_scores(layers, width, sources)
            patch.setattr("graphbc.search.choice.is_brief", lambda *_: True)
            assert_scores(graphbc.brandes(graph, sources=sources, reduce="none").betweenness, exact_scores)
    for seed in range(0, 30, 2):
        toy = exact.awkward(seed, 40)
        assert_scores(graphbc.brandes(toy.graph()).betweenness, exact.betweenness(toy))


@SLOW
def test_a_run_stays_within_the_least_budget_that_it_accepts():
    graphbc.rmat(19, edge_factor=24).save("g.h5")
    for options in (), ("--estimator", "balanced"):
        work = "brandes", "g.h5", "--samples", 32, "--threads", 2, *options
        with pytest.raises(graphbc.GraphbcError) as refusal:
            graphbc.brandes("g.h5", samples=32, estimator="balanced" if options else None, memory="1M")
        budget = re.search(r"needs (\S+) MiB", str(refusal.value))[1]
        cli_json(*work, "--memory", f"{budget}M", own_process=True)  # compiling takes memory too
        profile = graphbc.load_result(cli_json(*work, "--memory", f"{budget}M", own_process=True)["output"]).profile
        interpreter = 200 << 20
        assert 0.7 * float(budget) < profile["peak_memory"].max() / 2**20 < float(budget) + interpreter / 2**20


def preparing_borrows_the_node(comm):
    rearranging.CACHED_ARCS = 2000
    with Job(comm=comm, threads=1) as job:
        assert job.share_arrays(lambda: job.threads) == min(comm.size, len(job.node_cores))
        assert job.threads == 1
    for options in {}, {"estimator": "balanced"}:
        found = graphbc.brandes("rmat:scale=11", samples=40, threads=2, comm=comm, **options)
        expected = graphbc.brandes("rmat:scale=11", samples=40, threads=1, **options)
        assert found.betweenness.tobytes() == expected.betweenness.tobytes()
    graph = graphbc.rmat(11)
    alone = graphbc.brandes(graph if comm.rank == 0 else None, samples=40, comm=comm)
    assert alone.betweenness.tobytes() == graphbc.brandes(graph, samples=40).betweenness.tobytes()
    # A grid that is chosen only for speed still gives every rank the whole result.
    with (
        mock.patch.object(ranking, "may_idle", lambda *_: True),
        mock.patch.multiple(ranking, _CLEARLY_QUICKER=1, _LEAST_GAIN=0),
    ):
        for analysis in graphbc.brandes, graphbc.mfbc:
            with mock.patch.object(ranking, "_SERIAL", 100):
                quicker = analysis(graph, samples=40, comm=comm, machine="slow.toml")
            assert "quicker than whole copies" in quicker.summary["grid_reason"]
            assert_scores(quicker.betweenness, alone.betweenness)
    on_grid = graphbc.brandes(graph, samples=40, grid=(2, 1), comm=comm)
    assert_scores(np.concatenate(comm.allgather(on_grid.betweenness)), graphbc.brandes(graph, samples=40).betweenness)


@MPI
def test_ranks_lend_their_cores():
    Path("slow.toml").write_text("arc_rate = 1e3")
    on_ranks(2, preparing_borrows_the_node)


def test_pages_are_interleaved_over_the_nodes_of_the_cores(tmp_path):
    for core, node in enumerate((0, 0, 1, 70)):
        (tmp_path / f"sys/devices/system/cpu/cpu{core}/node{node}").mkdir(parents=True)
    assert pages.memory_nodes(frozenset({0, 1, 3}), tmp_path) == {0, 70}
    if not Path("/proc/self/numa_maps").exists():
        pytest.skip("this kernel has no memory policies")
    array = np.frombuffer(mmap.mmap(-1, 1 << 20, mmap.MAP_PRIVATE), np.uint8)
    pages.interleave(array, {0, 70})
    assert re.search(
        rf"^0*{array.ctypes.data:x} interleave:0\b", Path("/proc/self/numa_maps").read_text(), re.MULTILINE
    )
