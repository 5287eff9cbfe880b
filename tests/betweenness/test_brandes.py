import dataclasses
from fractions import Fraction

import networkx
import numpy as np
import pytest
import scipy.io

import exact
import graphbc
from exact import CASES, Toy, assert_scores
from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.betweenness.brandes import searches
from graphbc.analyses.betweenness.brandes.batching import LaneSources, batch_strips, make_strips
from graphbc.analyses.betweenness.brandes.layout import memory_on
from graphbc.analyses.betweenness.brandes.method import Method
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.analyses.betweenness.problem import Problem
from graphbc.formats.edges import ReadOptions
from graphbc.graph.sources.size_estimate import estimate_size
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights
from graphbc.kernels.simd import fixed_point
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.grid import WHOLE
from graphbc.search import useful_arcs
from graphbc.search.graph import both_ways, renumber_graph
from graphbc.search.useful_arcs import Arcs, UsefulArcs
from launching import SLOW, pytest_with
from peers import as_igraph

pytestmark = pytest.mark.usefixtures("prepared")


@pytest.mark.parametrize("name", CASES)
def test_hard_case(name):
    path, options = exact.case_file(name)
    refusal = "from '1' to '2'|from '2' to '1'" if CASES[name].get("may_refuse") else CASES[name].get("refused")
    if refusal:
        with pytest.raises(graphbc.GraphbcError, match=refusal):
            graphbc.brandes(path, reduce="none", **options)
    if CASES[name].get("refused"):
        return
    for reduce in ["auto"] if refusal else ["auto", "none"]:
        result = graphbc.brandes(path, reduce=reduce, verify=not refusal, **options)
        assert dict(zip(result.vertex.tolist(), result.betweenness, strict=True)) == pytest.approx(
            exact.case_answer(name, "betweenness"), 1e-10, 1e-10
        )


@pytest.mark.parametrize("weighted", [False, True])
def test_path_counts_past_the_largest_double(weighted):
    assert_scores(
        graphbc.brandes(Toy(exact.diamonds(1030), weighted=weighted).graph()).betweenness, exact.diamond_scores(1030)
    )


def test_counts_within_a_level_that_differ_by_more_than_a_double_holds():
    plain_path = [(v, v + 1, 1) for v in range(10_000, 12_198)] + [(0, 10_000, 1), (12_198, 3300, 1), (3300, 20_000, 1)]
    toy, sources = Toy(exact.diamonds(1100) + plain_path), [0, 1, 3300, 10_500, 20_000]
    assert_scores(
        graphbc.brandes(toy.graph(), sources=sources, verify=True).betweenness, exact.betweenness(toy, sources)
    )


def test_hub_whose_score_passes_32_bits():
    scores = graphbc.brandes(Toy(exact.hub(66_000)).graph()).betweenness
    assert scores[0] == 2177966999
    assert not scores[1:].any()


@pytest.mark.parametrize(("k", "weighted"), [(8, False), (40, False), (40, True)])
def test_torus(k, weighted):
    scores = graphbc.brandes(Toy(exact.torus(k), weighted=weighted).graph()).betweenness
    assert_scores(scores, [Fraction(k**3 // 2 - k * k + 1, 2)] * k * k)


def test_random_graphs_in_exact_arithmetic():
    for seed in range(150):
        toy = exact.awkward(seed, 40)
        assert_scores(graphbc.brandes(toy.graph()).betweenness, exact.betweenness(toy))


def posed(toy):
    """The renumbered graph, and its problem without reductions."""
    arcs = toy.graph()._whole.csr
    ones, origin = np.ones(arcs.vertices), np.arange(arcs.vertices, dtype=np.uint32)
    with Job() as job:
        graph = renumber_graph(job, *both_ways(job, arcs, toy.directed))
        return graph, Problem(arcs, toy.directed, ones, VertexWeights(ones, ones), origin).renumbered_as(job, graph)


def run_search(graph, problem, search, sources, distances="sweeps"):
    problem = dataclasses.replace(problem, source=problem.source * np.isin(np.arange(problem.vertices), sources))
    sums, strips = fixed_point.zeros(problem.vertices), make_strips(graph, problem, LaneSources.of(graph, problem))
    unit = LengthUnit.of(graph.out.weights, graph.vertices)
    arcs = Arcs(graph.out, graph.into, np.empty(0, np.int64), unit)
    useful = UsefulArcs(arcs, drops=graph.out.weighted) if search == "tight" else None
    method, scores = Method(search, unit, distances=distances), {ScoreSums._fields[0]: sums[None, None]}
    searcher = searches.BatchSearcher(graph, problem, strips, method, useful, (np.inf,), scores, 1)
    for batch in batch_strips(strips, np.arange(len(strips.start) - 1), 4):
        searcher.run(batch)
    return fixed_point.to_floats(sums)


@pytest.mark.parametrize(
    ("search", "distances"), [("levels", ""), ("tight", "sweeps"), ("tight", "heap"), ("tight", "wave"), ("single", "")]
)
def test_each_search_honours_weights_and_multiplicities(search, distances):
    """A vertex of multiplicity k, with k as its weight as a target, scores as k twins do together."""
    for seed in range(0, 60, 2 if search == "levels" or distances == "wave" else 1):
        toy, rng = exact.awkward(seed), np.random.default_rng(seed)
        labels, (graph, problem) = np.array(toy.vertices), posed(toy)
        sources = rng.permutation(problem.vertices)[: problem.vertices // 2]
        copies = rng.integers(1, 4, problem.vertices)
        copies[sources] = 1
        problem = dataclasses.replace(
            problem, vertex_weights=VertexWeights(copies * 1.0, copies * 1.0), source=copies * 3.0
        )
        twins = {
            label: [(label, c) for c in range(count)]
            for label, count in zip(labels[problem.origin], copies, strict=True)
        }
        edges = [(a, b, length) for u, v, length in toy.edges if u != v for a in twins[u] for b in twins[v]]
        scores = exact.betweenness(toy._replace(edges=edges), [(label, 0) for label in labels[problem.origin[sources]]])
        expected = [sum(scores[twin] for twin in group) * (3 if toy.directed else 6) for group in twins.values()]
        assert_scores(run_search(graph, problem, search, sources, distances), expected)


def test_level_search_gives_way_when_counts_overflow():
    graph, problem = posed(Toy(exact.diamonds(1030)))
    sources = [*range(16), *range(1500, 1516)]
    assert_scores(run_search(graph, problem, "levels", sources), run_search(graph, problem, "single", sources))


def test_level_search_splits_strips_that_have_no_room():
    """Sources far apart on a cycle reach each vertex in levels of their own."""
    graph, problem = posed(Toy([(v, (v + 1) % 641, 1) for v in range(641)]))
    sources = range(0, 641, 9)
    assert_scores(run_search(graph, problem, "levels", sources), run_search(graph, problem, "single", sources))


@pytest.mark.parametrize("direction", ["", ",directed"])
def test_arcs_dropped_on_the_way_change_no_bit(monkeypatch, direction):
    spec = "er:vertices=800,edges=8000,weights=1:100" + direction
    monkeypatch.setattr(useful_arcs, "_LEAST_SHARE", 0.03)
    drops, without_useless = [], Arcs.without_useless
    monkeypatch.setattr(Arcs, "without_useless", lambda arcs: drops.append(1) or without_useless(arcs))
    graphbc.brandes(spec, edges=True, reduce="none", threads=1)  # or one thread would compile while the other ends
    assert drops
    dropping = graphbc.brandes(spec, edges=True, reduce="none", threads=2)
    monkeypatch.setattr(UsefulArcs, "learn", lambda *_: None)
    keeping = graphbc.brandes(spec, edges=True, reduce="none", threads=1)
    assert dropping.betweenness.tobytes() == keeping.betweenness.tobytes()
    assert dropping.edge_betweenness.tobytes() == keeping.edge_betweenness.tobytes()


@SLOW
def test_kernels_without_avx512():
    chosen = "hard_case or exact_arithmetic or largest_double or same_bits_on_any_cpu"
    pytest_with({"NUMBA_CPU_NAME": "generic"}, __file__, "-k", chosen)


def test_same_bits_on_any_cpu():
    scores = graphbc.brandes("rmat:scale=9,seed=3").betweenness
    assert int(scores.view(np.uint64).sum()) == 5629309466559695017


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("snap/ca-GrQc.txt", {}),
        ("snap/wiki-Vote.txt.gz", {}),
        ("snap/facebook_combined.txt", {}),
        ("road/power.graph", {}),
        ("road/rome99.gr", {"weighted": True}),
        ("formats/jagmesh7.mtx", {}),
        ("formats/lesmis.graph", {"invert_weights": True}),
        ("formats/foodweb-baydry.konect", {"weighted": True}),
    ],
)
def test_real_graph_against_igraph(real_graphs, name, options):
    graph = graphbc.load(real_graphs / name, **options)
    peer, weights = as_igraph(graph)
    assert_scores(graphbc.brandes(graph).betweenness, peer.betweenness(weights=weights))


@pytest.mark.parametrize(
    "spec", ["rmat:scale=10,weights=1:100", "rmat:scale=10,weights=1:20,directed", "er:vertices=900,edges=2000"]
)
def test_generated_graph_against_igraph(spec):
    graph = graphbc.load(spec)
    peer, weights = as_igraph(graph)
    assert_scores(graphbc.brandes(graph).betweenness, peer.betweenness(weights=weights))


@pytest.mark.parametrize(
    ("name", "sources", "directed"), [("karate", [6, 29, 0, 9], False), ("west0067", [13, 58, 1, 18], True)]
)
def test_lagraph_published_sums(real_graphs, name, sources, directed):
    graph = graphbc.Graph.from_scipy(scipy.io.mmread(real_graphs / "formats" / f"{name}.mtx"), directed=directed)
    published = np.loadtxt(real_graphs / "published" / f"{name}-bc-4sources.tsv", skiprows=1)[:, 1]
    scores = graphbc.brandes(graph, sources=sources).betweenness
    np.testing.assert_allclose(scores * (1 if directed else 2), published, rtol=1e-5)


@pytest.mark.parametrize("directed", [False, True])
def test_normalize_is_networkx(directed):
    peer = networkx.gnm_random_graph(40, 70, seed=1, directed=directed)
    scores = graphbc.brandes(graphbc.Graph.from_networkx(peer), normalize=True).betweenness
    assert_scores(scores, networkx.betweenness_centrality(peer))


def test_normalize_under_three_vertices():
    assert graphbc.brandes(graphbc.Graph.from_edges([0], [1]), normalize=True).betweenness.tolist() == [0, 0]


def test_parts_of_a_split_add_up():
    graph = graphbc.rmat(8)
    parts = [graphbc.brandes(graph, sources=part).betweenness for part in np.array_split(graph.vertex, 3)]
    assert_scores(sum(parts), graphbc.brandes(graph).betweenness)


def test_samples_are_seeded_and_exact_when_they_cover_all():
    graph = graphbc.rmat(6, edge_factor=3)
    whole = graphbc.brandes(graph).betweenness
    first, again, other = (graphbc.brandes(graph, samples=8, seed=seed).betweenness.tolist() for seed in (5, 5, 6))
    assert first == again != other
    connected = np.count_nonzero(graph.to_scipy().sum(axis=0))
    assert connected < graph.vertices
    assert np.array_equal(graphbc.brandes(graph, samples=connected).betweenness, whole)


@pytest.mark.parametrize("spec", ["rmat:scale=11", "rmat:scale=10,weights=1:9,directed"])
def test_same_bits_on_any_threads(spec):
    first, *others = (graphbc.brandes(spec, threads=threads).betweenness.tobytes() for threads in (1, 2, 5))
    assert others == [first, first]


def test_short_memory_runs_fewer_threads_and_too_little_is_refused():
    graph = graphbc.erdos_renyi(20_000, edges=40_000)
    result = graphbc.brandes(graph, samples=64, threads=8, memory="30M")
    assert 1 <= result.summary["threads"] < 8
    assert any("instead of 8" in note for note in result.summary["notes"])
    assert np.array_equal(result.betweenness, graphbc.brandes(graph, samples=64).betweenness)
    with pytest.raises(graphbc.GraphbcError, match=r"needs .* of memory.* but the budget is 1\.0 MiB"):
        graphbc.brandes(graph, memory="1M")


def test_a_balanced_estimate_on_a_billion_edges_is_allowed_18_gib():
    with Job() as job:
        expected = estimate_size(job, "rmat:scale=26", ReadOptions()).degrees
    asked = BetweennessOptions(64, None, normalize=False, reduce="auto", estimator="balanced")
    assert 17.4 < memory_on(asked, False, 1, expected, WHOLE).on_rank(WHOLE, 1) / 2**30 <= 18  # from the measured peak


@pytest.mark.parametrize("scale", [6, 13])
def test_verify_catches_a_wrong_kernel(monkeypatch, scale):
    to_floats = fixed_point.to_floats
    monkeypatch.setattr(fixed_point, "to_floats", lambda sums: to_floats(sums) * (1 + 1e-8))
    with pytest.raises(graphbc.GraphbcError, match="verification failed"):
        graphbc.brandes(f"rmat:scale={scale}", verify=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sources": [1, 99]}, "no vertex '99'"),
        ({"sources": [1], "samples": 1}, "exclude each other"),
        ({"samples": 0}, "at least 1"),
        ({"threads": 0}, "at least 1"),
        ({"memory": "lots"}, "such as 512M"),
        ({"weighted": True}, "has no weights"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(graphbc.GraphbcError, match=message):
        graphbc.brandes(graphbc.Graph.from_edges([1, 2], [2, 3]), **options)


@pytest.mark.parametrize("reduce", ["auto", "detours"])
def test_lengths_that_overflow_are_refused(reduce):
    with pytest.raises(graphbc.GraphbcError, match="overflow"):
        graphbc.brandes(graphbc.Graph.from_edges([0, 1, 2], [1, 2, 3], [1e308] * 3), reduce=reduce)
