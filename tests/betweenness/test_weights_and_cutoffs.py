"""Weights of sources and targets, and several cutoffs in one run, against exact arithmetic."""

import random

import numpy as np
import pytest

import exact
import graphbc
from collective import joined
from exact import Toy
from forcing import force_search
from graphbc.analyses.betweenness.brandes import direct
from launching import MPI, RELEASE, SLOW, on_ranks
from on_device import DEVICE
from peers import as_igraph
from stopping import in_step_with_progress, stop_on_progress, stopped
from test_searches import mesh, streets, without_cycles

pytestmark = pytest.mark.usefixtures("prepared")

WEIGHTS = [(0.5, 1.5, 0.1, 7), (1e-6, 3e-6), (1e9, 7.7e9), (1e-6, 1e-6, 1.3e-6, 1e-6, 1, 1e9), (1e-90, 3e-81), (0, 1)]


def weigh(toy, rng, choices):
    return {v: rng.choice(choices) for v in toy.vertices if rng.random() < 0.85}


def assert_close(found, expected):
    """Relative, however small the score."""
    assert np.allclose(found, np.array(list(expected), float), rtol=1e-10, atol=0)


def assert_exact(toy, result, sources=None, targets=None, cutoff=None, suffix="", comm=None):
    assert_close(
        joined(comm, result, f"betweenness{suffix}"), exact.betweenness(toy, sources, targets, cutoff).values()
    )
    if result.parameters["edges"]:
        by_edge = exact.betweenness(toy, sources, targets, cutoff, edges=True)
        edges = zip(joined(comm, result, "edge_source"), joined(comm, result, "edge_target"), strict=True)
        assert_close(joined(comm, result, f"edge_betweenness{suffix}"), (by_edge[edge] for edge in edges))


def check_weights(toy, seed, analysis=graphbc.brandes, **options):
    rng = random.Random(seed)
    sources, targets = (weigh(toy, rng, WEIGHTS[seed // 2 % len(WEIGHTS)]) for _ in range(2))
    result = analysis(toy.graph(), source_weights=sources, target_weights=targets, **options)
    assert_exact(toy, result, sources, targets, comm=options.get("comm"))
    return result.summary


def check_cutoffs(toy, seed, **options):
    rng = random.Random(seed)
    cutoffs = {sum(rng.choice(toy.edges)[2] if toy.weighted else 1 for _ in range(hops)) for hops in (1, 2, 3, 5)}
    sources, targets = (weigh(toy, rng, rng.choice(WEIGHTS)) if seed % 4 > 1 else None for _ in range(2))
    result = graphbc.brandes(
        toy.graph(), cutoff=cutoffs, source_weights=sources, target_weights=targets, edges=seed % 5 > 1, **options
    )
    for cutoff, suffix in [
        (max(cutoffs), ""),
        *((cutoff, f"_{float(cutoff)!r}".removesuffix(".0")) for cutoff in cutoffs),
    ]:
        assert_exact(toy, result, sources, targets, cutoff, suffix, options.get("comm"))
    return result.summary


@pytest.mark.parametrize("reduce", ["none", "trees", "blocks", "twins", "chains", "auto"])
def test_weights_of_any_size_through_each_reduction(reduce):
    applied = set()
    for seed in range(60):
        toy = exact.awkward(seed)
        toy = toy._replace(directed=toy.directed and reduce in ("none", "trees", "auto"))
        edges = seed % 5 == 0 and reduce not in ("twins", "chains") and not toy.directed
        applied |= set(check_weights(toy, seed, reduce=reduce, edges=edges, threads=1)["reductions"])
    assert applied >= {"none": set(), "auto": {"trees", "blocks", "twins"}}.get(reduce, {reduce})


@pytest.mark.parametrize("search", ["hierarchy", "acyclic", "single", "wave", "regions", "usual"])
def test_weights_and_cutoffs_in_each_search(monkeypatch, search):
    if search != "usual":
        force_search(monkeypatch, search)
    served = set()
    for seed in range(40):
        toy = without_cycles(exact.awkward(seed), seed) if search == "acyclic" else exact.awkward(seed)
        monkeypatch.setattr(direct, "reach_little", lambda *_, is_direct=search == "single" and seed % 2: is_direct)
        check_weights(toy, seed, threads=1)
        served.add(check_cutoffs(toy, seed, threads=1 + seed % 2)["search"])
    assert served >= {"usual": {"levels", "tight"}, "wave": {"tight"}}.get(search, {search})


def test_weights_in_mfbc():
    for seed in range(24):
        check_weights(exact.awkward(seed), seed, graphbc.mfbc, threads=1)


def on_grid(comm, grid):
    for seed in range(12):
        check_weights(exact.awkward(seed), seed, comm=comm, grid=grid, edges=seed % 4 == 0)
        check_cutoffs(exact.awkward(seed), seed, comm=comm, grid=grid)
    toy, options = streets(9), {"samples": 20, "estimator": "balanced", "cutoff": [3, 9]}
    options["source_weights"] = weigh(toy, random.Random(0), WEIGHTS[0])
    shared, alone = (graphbc.brandes(toy.graph(), **options, **more) for more in ({"comm": comm, "grid": grid}, {}))
    assert_close(joined(comm, shared, "betweenness_3"), alone.betweenness_3)


@MPI
@pytest.mark.parametrize(
    ("ranks", "grid"), [(2, "2x1"), pytest.param(2, "1x1", marks=SLOW), pytest.param(4, "2x2", marks=RELEASE)]
)
def test_on_ranks(ranks, grid):
    on_ranks(ranks, on_grid, grid)


@pytest.mark.device
def test_on_a_device():
    for seed in range(12):
        check_weights(exact.awkward(seed), seed, device=DEVICE)
        check_cutoffs(exact.awkward(seed), seed, device=DEVICE)


def test_zeros_and_ones_equal_lists_to_the_bit():
    graph = graphbc.rmat(scale=8)
    sources, targets = graph.vertex[::3], graph.vertex[::2]
    listed = graphbc.brandes(graph, sources=sources, targets=targets, normalize=True)
    weights = {"source_weights": dict.fromkeys(sources, 1), "target_weights": dict.fromkeys(targets, 1.0)}
    assert graphbc.brandes(graph, normalize=True, **weights).betweenness.tobytes() == listed.betweenness.tobytes()


@pytest.mark.parametrize("seed", range(12))
def test_endpoints_count_their_pairs_weights(seed):
    toy, rng = exact.awkward(seed), random.Random(seed)
    a, b = (exact.weights_of(toy, weigh(toy, rng, WEIGHTS[seed % 4])) for _ in range(2))
    expected = exact.betweenness(toy, a, b)
    for s in a:
        for t in exact.shortest_paths(toy.arcs(), s)[0].keys() & b.keys() - {s}:
            for end in s, t:
                expected[end] += a[s] * b[t] / (1 if toy.directed else 2)
    result = graphbc.brandes(toy.graph(), source_weights=a, target_weights=b, endpoints=True, verify=True)
    assert_close(result.betweenness, expected.values())


def test_weights_beside_counts_that_no_double_holds():
    toy, sources, targets = Toy(exact.diamonds(1040)), {0: 1e-6, 1: 1e9}, {3120: 1e-6, 1500: 1e9}
    for analysis in graphbc.brandes, graphbc.mfbc:
        result = analysis(toy.graph(), source_weights=sources, target_weights=targets, reduce="none")
        assert_exact(toy, result, sources, targets)


@pytest.mark.parametrize("estimator", ["plain", "balanced"])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_estimates_with_weights_are_unbiased(estimator, unit):
    toy, rng = Toy([*mesh(5, 5), (0, 25, 1), (25, 26, 1)]), random.Random(1)
    sources, targets = (weigh(toy, rng, [unit * each for each in WEIGHTS[0]]) for _ in range(2))
    options = {"source_weights": sources, "target_weights": targets, "samples": 6, "estimator": estimator, "threads": 1}
    graph = toy.graph()
    draws = np.array([graphbc.brandes(graph, seed=seed, verify=not seed, **options).betweenness for seed in range(150)])
    expected = np.array(list(exact.betweenness(toy, sources, targets).values()), float)
    assert draws.std(axis=0).max() > 0.01 * expected.max()
    assert np.all(np.abs(draws.mean(axis=0) - expected) <= 4 * draws.std(axis=0) / 150**0.5 + 1e-10 * expected)


def test_epsilon_takes_more_sources_for_heavier_pairs():
    graph = graphbc.erdos_renyi(vertices=3000, edges=9000)
    light, heavy = (
        graphbc.brandes(graph, epsilon=0.2, target_weights=dict.fromkeys(graph.vertex, w)) for w in (1.5, 3)
    )
    assert heavy.summary["samples"] == pytest.approx(4 * light.summary["samples"], abs=4)
    truth = 3 * graphbc.brandes(graph).betweenness
    assert np.all(np.abs(heavy.betweenness - truth) <= heavy.error_bound)


@pytest.mark.parametrize("options", [{"samples": 40}, {"samples": 40, "estimator": "balanced"}, {"endpoints": True}])
@pytest.mark.parametrize("spec", ["er:vertices=300,edges=700", "er:vertices=300,edges=900,directed,weights=1:2"])
def test_each_of_several_cutoffs_equals_its_own_run(spec, options):
    together = graphbc.brandes(spec, cutoff="3,5,2", edges=True, verify=True, **options)
    for cutoff in 2, 3, 5:
        alone = graphbc.brandes(spec, cutoff=cutoff, edges=True, **options)
        for name in "betweenness", "edge_betweenness", *["standard_error"] * ("estimator" in options):
            assert np.allclose(getattr(together, f"{name}_{cutoff}"), getattr(alone, name), rtol=1e-9, atol=1e-9)


def test_within_holds_for_every_cutoff():
    result = graphbc.brandes("rmat:scale=13", cutoff=[2, 4], within=0.3, of_top=5)
    assert result.summary["source_choice"] == "sampled"
    for scores, errors in (result.betweenness_2, result.standard_error_2), (result.betweenness, result.standard_error):
        best = np.argsort(-scores)[:5]
        assert np.all(1.96 * errors[best] <= 0.3 * scores[best])


def resumed_in_steps(analysis, graph, grids=(None,), comm=None, **options):
    """Stops at every sign of progress, and takes the grids in turn. Returns the result and the number of runs."""
    for runs in range(1, 200):
        try:
            more = {"comm": comm, "grid": grids[runs % len(grids)], "threads": 1}
            progress = stop_on_progress() if runs % 40 else None
            with in_step_with_progress():
                return analysis(graph, checkpoint="c", progress=progress, **more, **options), runs
        except graphbc.Stopped:
            pass
    raise AssertionError("it never finished")


def resume_passes(comm=None, grids=(None,)):
    toy = streets(24)
    options = {"cutoff": [3, 6, np.inf], "target_weights": weigh(toy, random.Random(1), WEIGHTS[3])}
    for analysis, score in (graphbc.brandes, "betweenness"), (graphbc.closeness, "harmonic"):
        more = {"source_weights": options["target_weights"]} if analysis is graphbc.brandes else {}
        straight = analysis(toy.graph(), **options, **more)
        resumed, runs = resumed_in_steps(analysis, toy.graph(), grids, comm, **options, **more)
        assert runs > 2
        for name in score, f"{score}_3", f"{score}_6", f"{score}_inf":
            assert_close(joined(comm, resumed, name), getattr(straight, name))
        resumed.save("done.h5")


def test_a_checkpoint_resumes_any_pass(monkeypatch):
    force_search(monkeypatch, "hierarchy")
    resume_passes()


@MPI
@SLOW
def test_passes_resume_on_another_layout():
    on_ranks(2, resume_passes, ["1x1", "2x1"])


def test_a_checkpoint_tells_weights_that_round_alike_apart():
    graph = graphbc.rmat(scale=11)
    stopped(graphbc.brandes, graph, source_weights=dict.fromkeys(graph.vertex, 1.5), threads=1)
    with pytest.raises(graphbc.GraphbcError, match="another run: source_weights"):
        graphbc.brandes(graph, source_weights=dict.fromkeys(graph.vertex, 1.25), checkpoint="c")


def test_streets_with_short_radii_are_searched_by_regions():
    graph = streets(40).graph()
    result = graphbc.brandes(graph, cutoff=[4, 8], edges=True)
    assert result.summary["search"] == "regions"
    peer, lengths = as_igraph(graph)
    assert_close(result.betweenness_4, peer.betweenness(cutoff=40, weights=np.round(10 * np.array(lengths))))
    assert result.betweenness.tobytes() == graphbc.brandes(graph, cutoff=8, threads=3).betweenness.tobytes()


def test_regions_hand_back_the_strips_whose_counts_or_steps_outgrow_them(monkeypatch):
    force_search(monkeypatch, "regions")
    for toy, cutoff in (Toy(exact.diamonds(1000)), 1990), (Toy(mesh(60, 60)), 100):
        sources = toy.vertices[:: len(toy.vertices) // 15]
        result = graphbc.brandes(toy.graph(), sources=sources, cutoff=cutoff)
        assert result.summary["search"] == "regions"
        assert_exact(toy, result, sources, cutoff=cutoff)


@pytest.mark.parametrize("analysis", [graphbc.brandes, graphbc.closeness])
def test_a_cutoff_below_every_length_gets_a_note(analysis):
    graph = graphbc.Graph.from_edges([0, 1], [1, 2], [80, 90])
    (note,) = analysis(graph, cutoff=[0.4, 80, 400]).summary["notes"]
    assert "cutoff=0.4 is less than the shortest edge, of length 80" in note


@pytest.mark.parametrize("cutoff", [[], [400, 0], "400,,800", "400m", [400, float("nan")], [[400]], -1])
def test_bad_cutoffs_are_refused(cutoff):
    with pytest.raises(graphbc.GraphbcError, match="cutoff= takes"):
        graphbc.brandes("rmat:scale=4", cutoff=cutoff)
