"""Closeness in each search, against exact arithmetic, igraph and NetworkX."""

import itertools
import random
from fractions import Fraction

import networkx
import numpy as np
import pytest

import exact
import graphbc
from collective import joined
from exact import Toy
from graphbc.analyses.closeness import choice, distances
from graphbc.runs import vertex_selection
from graphbc.search import choice as shared_choice
from launching import MPI, on_ranks
from peers import as_igraph

SEARCHES = {  # and whether each serves graphs without weights, and with them
    "wide levels": (True, False),
    "sweeps": (True, True),
    "wave": (True, False),
    "heap": (False, True),
    "acyclic": (True, True),
    "hierarchy": (True, True),
    "single": (False, True),
    "regions": (True, True),
}


def force(patch, search):
    """Small graphs would never get most searches."""
    choose, name = choice.choose_method, "distances" if search in ("sweeps", "wave", "heap") else search

    def as_if_deep(job, graph, *rest):
        graph.deep = True
        return choose(job, graph, *rest)

    patch.setattr("graphbc.analyses.closeness.whole_engine.choose_method", as_if_deep)
    patch.setattr(shared_choice, "is_brief", lambda _, sources: not sources)
    patch.setattr(shared_choice, "distances_by", lambda *_: search if name == "distances" else "sweeps")
    patch.setattr(
        choice,
        "strip_costs",
        lambda *_: {"distances": 1e15} if search == "hierarchy" else {"distances": 1e15, name: 1.0},
    )
    return name


def assert_exact(result, expected, rows=slice(None)):
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(result, name), values[rows], rtol=1e-10, atol=0, err_msg=name)


def weights_and_cutoffs(seed, acyclic=False, comm=None, **options):
    toy, rng = exact.awkward(seed, 60), random.Random(seed)
    if acyclic:
        toy = toy._replace(edges=[(min(u, v), max(u, v), length) for u, v, length in toy.edges], directed=True)
    weights = {v: rng.choice([0, 1.5, 1e-6, 1e9][: 2 + seed % 3]) for v in toy.vertices} if seed % 5 else None
    cutoffs = {sum(length for *_, length in toy.edges[:hops]) if toy.weighted else hops for hops in (1, 2, 4)}
    direction = rng.choice(["in", "out"])
    asked = {"cutoff": [*cutoffs, np.inf][: 4 - seed % 2], "target_weights": weights, "direction": direction}
    result = graphbc.closeness(toy.graph(), comm=comm, verify=seed < 4, **asked, **options)
    for cutoff in asked["cutoff"]:
        for name, values in exact.closeness(toy, cutoff, direction, weights).items():
            found = joined(comm, result, f"{name}_{float(cutoff)!r}".removesuffix(".0"))
            np.testing.assert_allclose(found, values, rtol=1e-10, atol=0, err_msg=f"{name} of {seed}")
    return result.summary["search"]


@pytest.mark.parametrize("search", SEARCHES)
def test_target_weights_and_several_cutoffs_in_each_search(monkeypatch, search):
    name = force(monkeypatch, search)
    seeds = [seed for seed in range(20) if SEARCHES[search][seed % 2]]
    assert name in {weights_and_cutoffs(seed, search == "acyclic") for seed in seeds}


def weights_and_cutoffs_on_ranks(comm):
    for seed, grid in itertools.product(range(10), ("1x1", "2x1")):
        weights_and_cutoffs(seed, comm=comm, grid=grid)


@MPI
def test_target_weights_and_several_cutoffs_on_ranks():
    on_ranks(2, weights_and_cutoffs_on_ranks)


@pytest.mark.parametrize("spec", ["rmat:scale=6", "rmat:scale=6,directed,weights=1:3"])
def test_estimates_with_target_weights_are_unbiased(spec):
    graph = graphbc.load(spec)
    asked = {"target_weights": {v: (0, 1.5, 40)[v % 3] for v in graph.vertex.tolist()}, "cutoff": [2, 4], "threads": 1}
    draws = np.array([graphbc.closeness(graph, samples=8, seed=seed, **asked).harmonic_2 for seed in range(150)])
    errors = np.abs(draws.mean(axis=0) - graphbc.closeness(graph, **asked).harmonic_2)
    assert draws.std(axis=0).max() > 1 and np.all(errors <= 4.5 * draws.std(axis=0) / 150**0.5 + 1e-9)


@pytest.mark.parametrize("search", SEARCHES)
def test_awkward_graphs_in_each_search(monkeypatch, search):
    name, taken = force(monkeypatch, search), set()
    for seed in range(36):
        toy = exact.awkward(seed, 60)
        if not SEARCHES[search][toy.weighted]:
            continue
        if search == "acyclic":
            toy = toy._replace(edges=[(min(u, v), max(u, v), length) for u, v, length in toy.edges], directed=True)
        cutoff = sum(length for *_, length in toy.edges[:3]) if toy.weighted else 2
        for direction, limit in itertools.product(("out", "in"), (None, cutoff)):
            options = {"direction": direction, "cutoff": limit and float(limit)}
            result, expected = graphbc.closeness(toy.graph(), **options), exact.closeness(toy, limit, direction)
            assert_exact(result, expected)
            assert_exact(graphbc.closeness(toy.graph(), sources=toy.vertices[::3], **options), expected, np.s_[::3])
            graphbc.closeness(toy.graph(), samples=5, verify=True, **options)
            taken.add(result.summary["search"])
    assert name in taken


@pytest.mark.parametrize(("directed", "weighted"), [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("samples", [1, 3])
def test_the_mean_of_all_possible_estimates_is_exact(monkeypatch, directed, weighted, samples):
    toy = Toy([(0, 1, 1), (1, 2, 2), (2, 0, 4), (2, 3, 1), (3, 4, 3), (5, 6, 1)], directed, weighted)
    graph, expected, estimates = toy.graph(), exact.closeness(toy), []
    for drawn in itertools.combinations(range(graph.vertices), samples):
        monkeypatch.setattr(vertex_selection, "sample", lambda *_, drawn=drawn: np.isin(range(graph.vertices), drawn))
        estimates.append(graphbc.closeness(graph, samples=samples, threads=1))
    assert not hasattr(estimates[0], "eccentricity") and estimates[0].summary["diameter"] is None
    for name in ("reach", "distance_sum", "harmonic"):
        np.testing.assert_allclose(np.mean([getattr(each, name) for each in estimates], axis=0), expected[name], 1e-10)


def test_a_sample_of_all_is_exact():
    toy = exact.awkward(3)
    assert_exact(graphbc.closeness(toy.graph(), samples=1000), exact.closeness(toy))


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e18, 1e200])
def test_lengths_of_any_size(unit):
    toy = Toy([(v, (v * 7 + 1) % 40, Fraction(unit) * (1 + v % 5)) for v in range(40)], weighted=True)
    assert_exact(graphbc.closeness(toy.graph()), exact.closeness(toy))
    graphbc.closeness(toy.graph(), samples=20, verify=True)


def test_leaves_need_no_search():
    leaves = 3000
    star = graphbc.closeness(Toy([(0, leaf, 1) for leaf in range(1, leaves + 1)]).graph())
    assert star.summary["searches"] == 1
    assert star.distance_sum.tolist() == [leaves] + [2 * leaves - 1] * leaves
    assert star.harmonic.tolist() == [leaves] + [(leaves + 1) / 2] * leaves
    assert (star.summary["diameter"], star.eccentricity[0]) == (2, 1)


@pytest.mark.parametrize(
    "spec",
    [
        "rmat:scale=11,edge-factor=2",
        "rmat:scale=11,edge-factor=3,directed",
        "rmat:scale=11,weights=1:100",
        "er:vertices=1500,edges=1300,weights=1:20",
        "er:vertices=1500,edges=2500,directed,weights=1:70000",
    ],
)
@pytest.mark.parametrize("direction", ["out", "in"])
def test_disconnected_and_directed_graphs_against_igraph(spec, direction):
    graph = graphbc.load(spec)
    (peer, weights), result = as_igraph(graph), graphbc.closeness(graph, direction=direction, threads=2)
    asked = {"mode": direction, "weights": weights}
    np.testing.assert_allclose(result.closeness, np.nan_to_num(peer.closeness(**asked)), 1e-10)
    np.testing.assert_allclose(result.harmonic, peer.harmonic_centrality(normalized=False, **asked), 1e-10)
    assert result.summary["diameter"] == peer.diameter(weights=weights)
    assert result.summary["mean_distance"] == pytest.approx(peer.average_path_length(weights=weights), 1e-10)
    normalized = graphbc.closeness(graph, direction=direction, normalize=True, cutoff=3, threads=1)
    np.testing.assert_allclose(normalized.harmonic, peer.harmonic_centrality(cutoff=3, **asked), 1e-10)
    assert result.harmonic.tobytes() == graphbc.closeness(graph, direction=direction, threads=1).harmonic.tobytes()


@pytest.mark.parametrize(
    ("name", "options", "search"),
    [("snap/ca-GrQc.txt", {}, "wide levels"), ("road/rome99.gr", {"weighted": True}, "hierarchy")],
)
def test_real_graph_against_igraph(real_graphs, name, options, search):
    graph = graphbc.load(real_graphs / name, **options)
    (peer, weights), result = as_igraph(graph), graphbc.closeness(graph)
    some = list(range(0, graph.vertices, 7))
    assert result.summary["search"] == search
    np.testing.assert_allclose(
        result.closeness[some], np.nan_to_num(peer.closeness(some, "out", weights=weights)), 1e-10
    )


@pytest.mark.parametrize("directed", [False, True])
def test_normalize_is_networkx(directed):
    peer = networkx.relabel_nodes(networkx.gnm_random_graph(60, 55, seed=1, directed=directed), lambda v: (v, "x"))
    result = graphbc.closeness(peer, direction="in", normalize=True)
    assert result.to_dict() == pytest.approx(networkx.closeness_centrality(peer, backend="networkx"), 1e-10)
    if not directed:
        assert result.summary["efficiency"] == pytest.approx(networkx.global_efficiency(peer, backend="networkx"))


def test_graphs_without_paths():
    result = graphbc.closeness("er:vertices=5,edges=0", normalize=True, verify=True)
    assert not any(getattr(result, name).any() for name in ("closeness", "harmonic", "eccentricity", "reach"))
    assert [result.summary[name] for name in ("diameter", "mean_distance", "efficiency")] == [0, None, 0]
    assert len(graphbc.closeness("rmat:scale=5,weights=1:9", sources=[], verify=True).vertex) == 0
    assert not graphbc.closeness("rmat:scale=5", cutoff=0.5, verify=True).reach.any()


@pytest.mark.parametrize("options", [{}, {"samples": 9}])
def test_verify_finds_a_wrong_total(monkeypatch, options):
    monkeypatch.setattr(distances.Tally, "unscaled", lambda _, totals: totals * (1 + 1e-8))
    with pytest.raises(graphbc.GraphbcError, match="verification failed at the reach of vertex"):
        graphbc.closeness("rmat:scale=6", verify=True, **options)
