"""The balanced estimator is unbiased, its error bars are honest, and --within stops when it may."""

import functools
from pathlib import Path

import numpy as np
import pytest

import exact
import graphbc
from draws import assert_same_estimate, assert_unbiased
from exact import Toy
from forcing import force_search
from graphbc.algebra import lane_widths
from graphbc.analyses.betweenness.estimators import population
from graphbc.analyses.betweenness.estimators.precision import Precision
from graphbc.runtime.mpi.team import Team
from graphbc.runtime.progress import Status
from launching import MPI, SLOW, assert_refused, cli, on_ranks
from stopping import in_step_with_progress, stopped

BALANCED = {"estimator": "balanced"}
# A ring of seven with two chords, a forked tree and a triangle apart, so paths tie and have up to five hops.
PAIRS = [(v, (v + 1) % 7) for v in range(7)] + [(0, 3), (5, 1), (4, 7), (7, 8), (7, 9), (10, 11), (11, 12), (12, 10)]
KINDS = {
    "plain": Toy([(u, v, 1) for u, v in PAIRS]),
    "directed": Toy([(u, v, 1) for u, v in [*PAIRS, (8, 2)]], directed=True),
    "weighted": Toy([(u, v, 1 + (u * v) % 3 + 9 * (u == 5)) for u, v in PAIRS], weighted=True),
    "both": Toy([(u, v, 1 + (u * v) % 3) for u, v in PAIRS], directed=True, weighted=True),
}
OPTIONS = [
    {},
    {"edges": True, "normalize": True},
    {"endpoints": True},
    {"cutoff": 3, "edges": True, "endpoints": True},
    {"targets": [0, 2, 6, 8, 11], "edges": True},
    {"reduce": "none"},
]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "-".join(options))
@pytest.mark.parametrize("kind", KINDS)
def test_all_draws_average_to_the_exact_scores(kind, options):
    assert assert_unbiased(graphbc.brandes, KINDS[kind].graph(), 4, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_mfbc_is_unbiased(kind):
    assert assert_unbiased(graphbc.mfbc, KINDS[kind].graph(), 4, endpoints=True)


@pytest.mark.parametrize("search", ["levels", "tight", "wave", "hierarchy", "acyclic", "single"])
def test_each_search_is_unbiased(monkeypatch, search):
    force_search(monkeypatch, search)
    monkeypatch.setattr(population, "DEEP", -1)  # or the credit would call for the search by levels
    acyclic = Toy([(min(u, v), max(u, v), 1) for u, v in PAIRS], directed=True)
    toy = {"acyclic": acyclic, "hierarchy": KINDS["weighted"]}.get(search, KINDS["plain"])
    result = assert_unbiased(graphbc.brandes, toy.graph(), 4, edges=True)
    assert result.summary["search"] == search.replace("wave", "tight")


@pytest.mark.parametrize("edges", [False, True])
def test_the_search_for_overflowing_counts_is_unbiased(monkeypatch, edges):
    monkeypatch.setattr(lane_widths.PathCounts, "attempts", lambda _: [])
    assert assert_unbiased(graphbc.brandes, KINDS["plain"].graph(), 4, edges=edges)


@pytest.mark.parametrize("seed", range(12))
def test_awkward_graphs_are_unbiased(seed):
    assert_unbiased(graphbc.brandes, exact.awkward(seed, 14).graph(), 3 + seed % 4, edges=seed < 6)


SPECS = ["rmat:scale=11", "rmat:scale=11,directed", "rmat:scale=11,weights=1:100"]
HIDDEN_SOURCES = pytest.mark.xfail(strict=True, reason="much of an edge's score hangs on the one source behind it")


@functools.cache
def errors_of_the_best(spec, kind):
    """Relative, for twelve seeds: the balanced estimate's errors, its standard errors, and the plain one's errors."""
    graph = graphbc.load(spec)
    scores = getattr(graphbc.brandes(graph, edges=True), f"{kind}betweenness")
    best = np.argsort(-scores)[:30]

    def relative(estimator, name):
        runs = (graphbc.brandes(graph, samples=128, seed=seed, edges=True, estimator=estimator) for seed in range(12))
        return np.array([getattr(run, kind + name)[best] / scores[best] for run in runs])

    ours, theirs = (relative(estimator, "betweenness") - 1 for estimator in ("balanced", "plain"))
    return ours, relative("balanced", "standard_error"), theirs


@pytest.mark.parametrize("kind", ["", "edge_"])
@pytest.mark.parametrize("spec", SPECS)
def test_it_beats_the_plain_estimate_and_knows_its_error(spec, kind):
    ours, errors, theirs = errors_of_the_best(spec, kind)
    assert np.mean(ours**2) < np.mean(theirs**2) / 2
    assert 0.5 < np.mean(errors**2) / np.mean(ours**2) < 6


@pytest.mark.parametrize(
    ("spec", "kind", "share"),
    [
        *((spec, "", 0.88) for spec in SPECS),
        *(pytest.param(spec, "edge_", 0.75, marks=[HIDDEN_SOURCES] * ("directed" in spec)) for spec in SPECS),
    ],
)
def test_the_intervals_cover_the_best_scores(spec, kind, share):
    ours, errors, _ = errors_of_the_best(spec, kind)
    assert np.mean(np.abs(ours) <= 1.96 * errors + 1e-9) > share


def test_a_sample_of_all_sources_is_exact():
    result = graphbc.brandes("rmat:scale=6", samples=64, edges=True, **BALANCED)
    assert np.array_equal(result.betweenness, graphbc.brandes("rmat:scale=6", edges=True).betweenness)
    assert not result.standard_error.any()
    assert not result.edge_standard_error.any()


@pytest.mark.parametrize("samples", [1, 2, 37])
@pytest.mark.parametrize("spec", ["rmat:scale=7", "rmat:scale=7,directed", "rmat:scale=7,weights=1:50"])
def test_it_verifies_and_takes_the_searches_that_were_asked_for(spec, samples):
    for edges in (False, True):
        result = graphbc.brandes(spec, samples=samples, edges=edges, verify=True, **BALANCED)
        assert result.summary["searches"] == samples
        assert "reference" in result.summary["verified"]
        assert np.isfinite(result.standard_error).all()


def one_estimate_on_all_layouts(comm):
    streets = Toy([(u, v, 1 + (u * v) % 7) for u, v, _ in exact.torus(9)], weighted=True).graph()
    for graph in ("rmat:scale=8", "rmat:scale=8,directed", "rmat:scale=8,weights=1:99", streets):
        for options in ({}, {"edges": True, "endpoints": True}):
            options |= {"samples": 70, "seed": 5, **BALANCED}
            alone = graphbc.brandes(graph, threads=1, **options)
            on_copies = graphbc.brandes(graph, comm=comm, threads=1 + comm.rank % 2, **options)
            assert np.array_equal(on_copies.betweenness, alone.betweenness)
            assert np.array_equal(on_copies.standard_error, alone.standard_error)
            for grid in ((2, 2), (1, 2)):
                assert_same_estimate(graphbc.brandes(graph, comm=comm, grid=grid, verify=True, **options), alone)
        options = {"samples": 70, **BALANCED}
        alone = graphbc.brandes(graph, **options)
        for variant in ("A", "BC"):
            assert_same_estimate(graphbc.mfbc(graph, comm=comm, variant=variant, **options), alone)
    options = {"within": 0.18, "of_top": 20}
    on_grid, alone = (
        graphbc.brandes("rmat:scale=13", **options, **more) for more in ({"comm": comm, "grid": "2x2"}, {})
    )
    assert_same_estimate(on_grid, alone)
    assert on_grid.summary["settled"] == alone.summary["settled"]


@MPI
@SLOW
def test_a_seed_gives_one_estimate_on_any_layout():
    on_ranks(4, one_estimate_on_all_layouts)


@pytest.mark.parametrize("analysis", [graphbc.brandes, graphbc.mfbc])
@pytest.mark.parametrize("spec", ["rmat:scale=13", "rmat:scale=13,directed", "rmat:scale=13,weights=1:100"])
def test_within_goes_on_until_the_best_are_certain(analysis, spec):
    seen, status = [], Status()

    def progress(step):
        status.observe(step)
        seen.append(status.describe(step))

    result, truth = analysis(spec, within=0.18, of_top=20, progress=progress), graphbc.brandes(spec).betweenness
    best = np.argsort(-result.betweenness)[:20]
    assert 256 < result.summary["sources"] < 3000
    assert result.summary["error_of_top"] == pytest.approx(
        max(1.96 * (result.standard_error / (result.betweenness + 1e-9))[best])
    )
    assert result.summary["error_of_top"] <= 0.18
    assert np.abs(result.betweenness[best] / truth[best] - 1).max() < 0.25
    assert any("the top 20 are within" in line for line in seen)


@pytest.mark.parametrize("seed", range(6))
def test_within_does_not_trust_a_score_that_few_sources_carry(seed):
    chain = Toy([(v, v + 1, 1) for v in range(2000)], directed=True).graph()
    rings = [(9 * ring + v, 9 * ring + (v + 1) % 8, 1 + (ring + v * v) % 9) for ring in range(400) for v in range(8)]
    for graph, options in ((chain, {"targets": [3]}), (Toy(rings, weighted=True).graph(), {})):
        found = graphbc.brandes(graph, within=0.3, of_top=1, seed=seed, **options).betweenness
        assert found.max() == pytest.approx(graphbc.brandes(graph, **options).betweenness.max(), rel=0.3)


def test_a_score_is_settled_once_its_interval_clears_all_outside():
    scores, errors = np.array([10.0, 100, 50, 40, 30]), np.array([18, 1, 1, 1, 1]) / 1.96
    assert Precision.of(Team(), scores, errors, 3) == (pytest.approx(1 / 40), 3)
    errors[0] = 35 / 1.96
    assert Precision.of(Team(), scores, errors, 3).settled == 2


@pytest.mark.parametrize("spec", ["rmat:scale=7", "rmat:scale=12", "er:vertices=5,edges=0"])
def test_within_is_exact_where_that_is_quicker(spec):
    result = graphbc.brandes(spec, within=0.001, checkpoint="c", checkpoint_every=1e-9)
    assert np.array_equal(result.betweenness, graphbc.brandes(spec).betweenness)
    assert not result.standard_error.any()
    assert result.summary["error_of_top"] == 0
    assert any("exact" in note for note in result.summary["notes"])


@pytest.mark.parametrize(
    ("spec", "stride", "options"),
    [
        ("rmat:scale=12,directed", 60, {"samples": 900, "edges": True, **BALANCED}),
        ("rmat:scale=13", 100, {"within": 0.18, "of_top": 20}),
        ("rmat:scale=13", 500, {"within": 0.001}),
    ],
)
def test_it_resumes_however_often_it_is_stopped(spec, stride, options):
    expected, result, stops = graphbc.brandes(spec, threads=1, **options), None, 0
    while result is None:
        first = []

        def progress(step, first=first):
            if step.phase == "search":
                first.append(step.done)
                if step.done > first[0] + stride or step.done < first[0]:
                    raise graphbc.Stopped

        try:
            with in_step_with_progress():
                result = graphbc.brandes(spec, checkpoint="c", progress=progress, threads=1, **options)
        except graphbc.Stopped:
            stops += 1
    assert stops > 1
    assert np.allclose(result.to_pandas(), expected.to_pandas(), rtol=1e-10)


def test_a_plain_checkpoint_is_not_taken_for_a_balanced_one():
    stopped(graphbc.brandes, "rmat:scale=13", samples=3000, threads=1)
    with pytest.raises(graphbc.GraphbcError, match="estimator= was not given"):
        graphbc.brandes("rmat:scale=13", samples=3000, checkpoint="c", **BALANCED)


@pytest.mark.parametrize(
    ("arguments", "column", "title"),
    [
        (["--samples", 64, "--estimator", "balanced"], "standard_error", "95%"),
        (["--epsilon", 0.2], "error_bound", "bound"),
    ],
)
def test_errors_reach_every_output(arguments, column, title):
    shown = cli("brandes", "rmat:scale=9", *arguments, "--edges", "-o", "r.h5").stdout
    assert f" {column}\n" in shown
    assert f"edge_{column}\n" in shown
    result = graphbc.load_result("r.h5")
    assert result.to_pandas()[column].max() > 0
    assert result.to_pandas(edges=True)[f"edge_{column}"].max() > 0
    assert sum(title in axes.get_title("left") + axes.get_title() for axes in result.plot().axes) == 2
    assert cli("show", "r.h5", "--plot", "r.svg").returncode == 0
    cli("brandes", "rmat:scale=9", *arguments, "-o", "r.csv")
    assert Path("r.csv").read_text().startswith(f"vertex,betweenness,{column}\n")


def test_a_plain_sample_names_the_better_one():
    notes = [graphbc.brandes("rmat:scale=8", samples=9, estimator=name).summary["notes"] for name in (None, "plain")]
    assert [any("balanced" in note for note in listed) for listed in notes] == [True, False]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--within 5", "such as 5%"),
        ("--within 0%", "such as 5%"),
        ("--within soon", "such as 5%"),
        ("--within 5% --samples 9", "exclude each other"),
        ("--within 5% --estimator plain", "needs the balanced"),
        ("--within 5% --of-top 0", "at least 1"),
        ("--of-top 5", "without --within"),
        ("--estimator balanced", "without --samples"),
        ("--samples 9 --estimator best", "plain or balanced"),
        ("--within 5% --reduce twins", "balanced estimate"),
    ],
)
def test_options_that_do_not_fit_are_refused(arguments, words):
    assert_refused(cli("brandes", "rmat:scale=5", *arguments.split()), words, status=2)
