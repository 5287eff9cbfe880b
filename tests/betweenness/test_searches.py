"""The searches for streets, meshes, citations and cutoffs, against exact arithmetic, and the choice among them."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import exact
import graphbc
from exact import Toy, assert_scores
from forcing import force_search
from graphbc.analyses.betweenness.brandes import choice, prepare
from graphbc.graph.api import unwrap
from graphbc.kernels.graph import strong_components
from graphbc.search import descent
from graphbc.search.hierarchy import contraction
from graphbc.search.hierarchy.contraction import Contraction
from launching import MPI, RELEASE, cli, on_ranks, pytest_with
from peers import as_igraph


def assert_exact(toy, search, reduce="auto", **options):
    """Of vertices and of edges."""
    plain = graphbc.brandes(toy.graph(), reduce=reduce, threads=1, **options)
    result = graphbc.brandes(toy.graph(), reduce="none", edges=True, threads=1, **options)
    expected, by_edge = exact.betweenness(toy, **options), exact.betweenness(toy, edges=True, **options)
    assert_scores(plain.betweenness, expected)
    assert_scores(result.betweenness, expected)
    edges = zip(result.edge_source, result.edge_target, strict=True)
    assert_scores(result.edge_betweenness, [by_edge[edge] for edge in edges])
    assert search in (None, result.summary["search"])
    return plain.summary


def without_cycles(toy, seed):
    rank = {v: random.Random(v + seed).random() for v in toy.vertices}
    return toy._replace(edges=[(*sorted(edge[:2], key=rank.get), edge[2]) for edge in toy.edges], directed=True)


def mesh(rows, columns, length=lambda: 1):
    across = [(v, v + 1, length()) for v in range(rows * columns) if (v + 1) % columns]
    return across + [(v, v + columns, length()) for v in range((rows - 1) * columns)]


def streets(side, seed=0):
    """A mesh with gaps and one-way streets, whose lengths in tenths often tie."""
    rng = random.Random(seed)
    edges = [edge for edge in mesh(side, side, lambda: Fraction(rng.randint(5, 25), 10)) if rng.random() < 0.8]
    return Toy([arc for u, v, w in edges for arc in ((u, v, w), (v, u, w)) if rng.random() < 0.9], True, True)


@pytest.mark.parametrize("search", ["hierarchy", "acyclic", "single", "wave"])
def test_every_question_against_exact_arithmetic(monkeypatch, search):
    force_search(monkeypatch, search)
    served = set()
    for seed in range(120):
        toy, rng = exact.awkward(seed, 50), random.Random(seed)
        toy = without_cycles(toy, seed) if search == "acyclic" else toy
        options = {name: rng.sample(toy.vertices, len(toy.vertices) // 2) for name in ("sources", "targets")}
        options["cutoff"] = sum(rng.choice(toy.edges)[2] if toy.weighted else 1 for _ in range(rng.randint(1, 5)))
        options = {name: value for name, value in options.items() if rng.random() < 0.3}
        reduce = "auto" if "cutoff" in options else "trees" if toy.directed else rng.choice(["twins", "trees,blocks"])
        summary = assert_exact(toy, None, reduce, **options)
        if summary["search"] == search.replace("wave", "tight"):
            served |= {*options, *summary["reductions"], *summary["reductions"].get("trees", ()), toy.weighted}
    assert served >= {"sources", "targets", "cutoff", "sources_folded", "sinks_folded", True, False}
    assert "twins" in served or search == "acyclic"


@pytest.mark.parametrize("search", ["hierarchy", "single", "wave"])
def test_streets_against_exact_arithmetic(monkeypatch, search):
    force_search(monkeypatch, search)
    assert_exact(streets(13), search.replace("wave", "tight"))


@pytest.mark.parametrize("search", ["hierarchy", "acyclic", "single"])
@pytest.mark.parametrize("denominator", [10, 3, 7 * 10**6])
def test_long_ways_that_tie_though_they_add_up_in_other_orders(monkeypatch, search, denominator):
    """Three ways have the same lengths, shuffled, and a fourth is longer by a part in 10^9."""
    force_search(monkeypatch, search)
    rng = random.Random(denominator)
    lengths, edges = [Fraction(rng.randint(denominator // 3, 9 * denominator), denominator) for _ in range(700)], []
    for way in range(4):
        stops = [0, *range(1000 * way + 2, 1000 * way + 701), 1]
        edges += [(*ends, w) for ends, w in zip(itertools.pairwise(stops), rng.sample(lengths, 700), strict=True)]
    edges[-1] = (*edges[-1][:2], edges[-1][2] + (sum(lengths) / 10**9 if denominator != 10 else Fraction(1, 10)))
    toy = Toy([*edges, (-1, 0, lengths[0]), (1, -2, lengths[1])], search == "acyclic", True)
    assert_exact(toy, search, "none", sources=[-1, 0, 1, 350, 1500])


@pytest.mark.parametrize("search", ["hierarchy", "acyclic", "single"])
def test_a_small_difference_ties_only_at_the_end_of_a_long_path(monkeypatch, search):
    """Two ways from 2 to 5 differ by 10^-10: that tells them apart from 2, and is a tie from 0."""
    force_search(monkeypatch, search)
    third = 1 / 3
    lengths = [5000, 5000, third, third, third, third + 1e-10]
    graph = graphbc.Graph.from_edges([0, 1, 2, 3, 2, 4], [1, 2, 3, 5, 4, 5], lengths, directed=True)
    for source, expected in ((0, [0.5, 0.5]), (2, [1, 0])):
        result = graphbc.brandes(graph, sources=[source], reduce="none")
        assert (result.summary["search"], result.betweenness[3:5].tolist()) == (search, expected)


@pytest.mark.parametrize("search", ["hierarchy", "acyclic", "single"])
def test_an_edge_too_light_is_refused_by_every_search(monkeypatch, search):
    force_search(monkeypatch, search)
    graph = graphbc.Graph.from_edges([0, 1, 2, 1], [1, 2, 3, 3], [1.5, 1e-14, 1.5, 1.5], directed=True)
    with pytest.raises(graphbc.GraphbcError, match=r"from '1' to '2'.* too light"):
        graphbc.brandes(graph, reduce="none")


@pytest.mark.parametrize("search", ["hierarchy", "acyclic", "wave", "single"])
def test_a_lattice_whose_counts_pass_64_bits(monkeypatch, search):
    force_search(monkeypatch, search)
    toy = Toy(mesh(38, 38), directed=search == "acyclic")
    assert_exact(toy, search.replace("wave", "tight"), "none", sources=[0, 1, 700, 1443])


@pytest.mark.parametrize(
    ("search", "count", "served_by"),
    [("hierarchy", 1030, "hierarchy"), ("hierarchy", 4000, "single"), ("acyclic", 1030, "acyclic")],
)
def test_counts_past_the_largest_double(monkeypatch, search, count, served_by):
    """A hierarchy is given up once a single shortcut stands for too many paths."""
    force_search(monkeypatch, search)
    toy = Toy(exact.diamonds(count), directed=search == "acyclic")
    assert_exact(toy, served_by, "none", sources=[0, 1, 1500, 3 * count])


@pytest.mark.parametrize("search", ["levels", "wave", "hierarchy"])
def test_strips_with_huge_counts_change_no_bit_of_the_others(monkeypatch, search):
    """Only the sources near an end have counts that no double holds."""
    force_search(monkeypatch, search)
    edges = exact.layers(640, 3)
    graph = Toy([edge for edge in edges if (edge[0] * 7 + edge[1]) % 41]).graph()
    options = {"sources": graph.vertex[::9], "reduce": "none"}
    first, *others = (graphbc.brandes(graph, threads=threads, **options).betweenness.tobytes() for threads in (1, 2, 7))
    assert others == [first, first]


def test_a_wave_from_distant_sources_hands_over_to_the_heap(monkeypatch):
    force_search(monkeypatch, "wave")
    count, sources = 3001, range(0, 3001, 190)
    assert_exact(Toy([(v, (v + 1) % count, 1) for v in range(count)]), "tight", "none", sources=sources)


def test_a_single_search_with_more_ties_than_room(monkeypatch):
    force_search(monkeypatch, "single")
    result = graphbc.brandes(Toy(exact.layers(6, 40)).graph(), sources=[0, 100], reduce="none")
    assert_scores(result.betweenness, exact.layer_scores(6, 40, [0, 100]))


def citations(count):
    rng = random.Random(1)
    return Toy([(v, int(v * rng.random() ** 3), 1) for v in range(1, count) for _ in range(4)], directed=True)


@pytest.mark.parametrize(
    ("toy", "options", "search"),
    [
        (lambda: streets(50), {"edges": True}, "hierarchy"),
        (lambda: streets(130), {"sources": range(5000, 15000, 1000)}, "single"),
        (lambda: Toy([(v, (v + 1) % 2000, 1) for v in range(2000)], directed=True), {}, "hierarchy"),
        (lambda: Toy(mesh(45, 45)), {}, "tight"),
        (lambda: Toy(mesh(70, 70)), {"cutoff": 3}, "single"),
        (lambda: citations(6000), {}, "acyclic"),
    ],
)
def test_the_search_suits_the_shape(toy, options, search):
    graph = toy().graph()
    result, (peer, weights) = graphbc.brandes(graph, **options), as_igraph(graph)
    assert result.summary["search"] == result.parameters["search"] == search
    ends = {"sources": np.searchsorted(graph.vertex, options["sources"])} if "sources" in options else {}
    assert_scores(result.betweenness, peer.betweenness(weights=weights, cutoff=options.get("cutoff"), **ends))


def test_a_contraction_is_given_up_early_where_shortcuts_multiply(monkeypatch):
    rounds, run = [], Contraction.run
    monkeypatch.setattr(Contraction, "run", lambda *given: rounds.append(1) or run(*given))
    assert graphbc.brandes(Toy(mesh(70, 70)).graph()).summary["search"] == "tight"
    assert 1 <= len(rounds) <= 3


def test_a_hierarchy_that_does_not_fit_the_memory_is_done_without(monkeypatch):
    graph, build = streets(50).graph(), choice.contract
    roomy = graphbc.brandes(graph)
    monkeypatch.setattr(choice, "contract", lambda *given: build(*given[:-1], given[-1]._replace(memory=2e6)))
    cramped = graphbc.brandes(graph)
    assert (roomy.summary["search"], cramped.summary["search"]) == ("hierarchy", "tight")
    assert any("memory=" in note for note in cramped.summary["notes"])
    assert_scores(cramped.betweenness, roomy.betweenness)


def same_bits(comm):
    contraction._CANDIDATES_PER_TASK = 500  # so that threads share the rounds of a small graph
    for toy, options in ((streets(50), {"edges": True}), (citations(6000), {}), (Toy(mesh(70, 70)), {"cutoff": 4})):
        alone = graphbc.brandes(toy.graph(), threads=1, **options)
        shared = graphbc.brandes(toy.graph(), threads=3, comm=comm, **options)
        for name in ("betweenness", "edge_betweenness")[: 1 + ("edges" in options)]:
            assert getattr(alone, name).tobytes() == getattr(shared, name).tobytes()


@MPI
def test_same_bits_on_any_threads_and_ranks():
    on_ranks(2, same_bits)


@RELEASE
def test_no_search_reads_or_writes_out_of_bounds():
    pytest_with({"NUMBA_BOUNDSCHECK": "1"}, __file__, "-k", "every_question or more_ties or hands_over")


def test_the_summary_names_the_method():
    streets(50).graph().save("streets.h5")
    assert "contraction hierarchy" in cli("brandes", "streets.h5", "-o", "out.h5").stdout
    assert "contraction hierarchy" in cli("show", "out.h5").stdout


def with_cycles(toy, seed):
    """A few arcs are returned, which ties the paths between their ends into knots."""
    rng, toy = random.Random(seed), without_cycles(toy, seed)
    return toy._replace(edges=[*toy.edges, *((v, u, w) for u, v, w in rng.sample(toy.edges, min(len(toy.edges), 3)))])


def test_knots_against_exact_arithmetic(monkeypatch):
    force_search(monkeypatch, "acyclic")
    monkeypatch.setattr(descent, "_MOST_BELOW_CYCLES", 1)
    monkeypatch.setattr(descent, "_MOST_IN_CYCLES", 1)
    served = 0
    for seed in range(60):
        toy = exact.awkward(seed, 50)
        toy = with_cycles(toy, seed) if seed % 3 else toy._replace(directed=True)
        options = {"cutoff": 3 * toy.edges[0][2] if toy.weighted else 3} if seed % 5 == 0 else {}
        served += assert_exact(toy, None, "auto" if options else "trees", **options)["search"] == "acyclic"
    assert served > 50


def test_a_knot_whose_counts_pass_64_bits(monkeypatch):
    force_search(monkeypatch, "acyclic")
    monkeypatch.setattr(descent, "_MOST_BELOW_CYCLES", 1)
    monkeypatch.setattr(descent, "_MOST_IN_CYCLES", 1)
    toy = Toy([*exact.diamonds(1030), (3090, 0, 1)], directed=True)
    assert_exact(toy, "acyclic", "none", sources=[0, 1, 1500, 3090])


def test_strong_components_against_scipy():
    for seed in range(20):
        graph = graphbc.erdos_renyi(300, edges=250 + 20 * seed, directed=True, seed=seed)
        search = strong_components.allocate(300)
        strong_components.find(unwrap(graph).csr, np.arange(300, dtype=np.uint32), search)
        count, labels = connected_components(graph.to_scipy(), connection="strong")
        assert len(set(zip(labels, search.component, strict=True))) == count == search.component.max() + 1
        tails, heads = (search.component[ends] for ends in graph.to_scipy().nonzero())
        assert np.all((search.height[tails] > search.height[heads]) | (tails == heads))


def with_depot(toy):
    roads = [(-1, v, Fraction(5000)) for v in random.Random(0).sample(toy.vertices, 100)]
    return toy._replace(edges=[*toy.edges, *roads, *((v, u, w) for u, v, w in roads)])


def world_and_ring():
    rng = random.Random(2)
    world = [(rng.randrange(1500), rng.randrange(1500), 1) for _ in range(5000)]
    return Toy([*world, *((2000 + v, 2000 + (v + 1) % 1500, 1) for v in range(1500))])


@pytest.mark.parametrize(
    ("toy", "search"),
    [
        (lambda: with_depot(streets(50)), "hierarchy"),
        (lambda: Toy([*citations(20_000).edges, (700, 9000, 1), (9000, 700, 1)], directed=True), "acyclic"),
        (world_and_ring, "hierarchy and levels"),
        (lambda: Toy([(v, v - v % 10 + (7 * v + v // 10) % 10, 1) for v in range(20_000)]), "single"),
        (lambda: Toy([(v, v - v % 100, 1) for v in range(20_000)], directed=True), "single"),
    ],
)
def test_a_graph_that_is_almost_of_one_kind(toy, search):
    graph = toy().graph()
    result, (peer, weights) = graphbc.brandes(graph, edges=True, threads=2), as_igraph(graph)
    assert result.summary["search"] == search
    assert_scores(result.betweenness, peer.betweenness(weights=weights))
    assert_scores(result.edge_betweenness, peer.edge_betweenness(weights=weights))
    assert graphbc.brandes(graph, edges=True, threads=1).edge_betweenness.tobytes() == result.edge_betweenness.tobytes()


@pytest.mark.parametrize("options", [{}, {"cutoff": [4, 300]}, {"samples": 400, "estimator": "balanced"}])
def test_components_with_searches_of_their_own_agree_with_one_search(monkeypatch, options):
    graph = world_and_ring().graph()
    apart = graphbc.brandes(graph, **options)
    monkeypatch.setattr(prepare, "_VISITS_PER_ARC", np.inf)
    together = graphbc.brandes(graph, **options)
    assert " and " not in together.summary["search"]
    assert_scores(apart.betweenness, together.betweenness)


def test_a_graph_searched_as_loaded_against_exact_arithmetic():
    for seed in range(60):
        toy, rng = exact.awkward(seed, 40), random.Random(seed)
        options = {name: rng.sample(toy.vertices, len(toy.vertices) // 2) for name in ("sources", "targets")}
        options = {name: value for name, value in options.items() if rng.random() < 0.3}
        at_once = graphbc.brandes(toy.graph(), edges=True, **options)
        swept = graphbc.brandes(toy.graph(), edges=True, checkpoint=f"{seed}.checkpoint", **options)
        assert (at_once.summary["search"], at_once.summary["reductions"]) == ("single", {})
        assert_scores(at_once.betweenness, exact.betweenness(toy, **options))
        assert at_once.edge_betweenness.tobytes() == swept.edge_betweenness.tobytes()


@pytest.mark.parametrize("name", [name for name, case in exact.CASES.items() if not case.get("refused")])
def test_hard_case_as_loaded(name):
    path, options = exact.case_file(name)
    expected = exact.case_answer(name, "betweenness")
    assert graphbc.brandes(path, **options).to_dict() == pytest.approx(expected, 1e-10, 1e-10)
