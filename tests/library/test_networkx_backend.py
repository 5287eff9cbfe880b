"""`backend="graphbc"` against NetworkX itself: on awkward graphs, and by NetworkX's own tests."""

import fractions
import itertools
import random
import re
import sys
import warnings

import networkx as nx
import numpy as np
import pytest

import graphbc
from graphbc.networkx_backend import FUNCTIONS, dispatch
from launching import run

# NetworkX's tests that do not run on the backend, by the reason.
DECLINED = {
    "the function is none of the backend's": r"SquareClustering|square_clustering|GeneralizedDegree|all_triangles",
}
DECLINED_OF_DISTANCES = {
    "weights must be an attribute, not a function": r"_weight_fn$",
    "harmonic centrality from only some sources": r"test_cycle_c4_directed$|test_p[34]_harmonic_subset$",
    "with distances or eccentricities given": r"TestDistance::test_eccentricity(_undirected_not_connected)?$",
    "lengths must be 64-bit numbers above zero": r"test_use_bounds_on_off_consistency",
}
# Those tests build their graphs with functions that the backend lacks, so NetworkX must be allowed to step in.
# This plugin keeps it from doing so unseen for a call that the backend declines.
SHOW_DECLINED = """
import pytest
from graphbc.networkx_backend import limits

def reason_to_decline(*call, ask=limits.reason_to_decline):
    return (reason := ask(*call)) and pytest.xfail(reason)

limits.reason_to_decline = reason_to_decline
"""


def outcome(function, *arguments, **options):
    try:
        answer = function(*arguments, **options)
    except Exception as error:
        return type(error)
    return list(answer.items()) if isinstance(answer, dict) else answer


def assert_same_outcome(name, *arguments, **options):
    expected, found = (outcome(getattr(nx, name), *arguments, **options, backend=by) for by in ("networkx", "graphbc"))
    if isinstance(expected, list) and isinstance(found, list):
        assert [key for key, _ in found] == [key for key, _ in expected]
        found, expected = dict(found), dict(expected)
    assert found == (expected if isinstance(expected, type) else pytest.approx(expected, nan_ok=True)), (name, options)


def awkward_graph(seed):
    """With loops, parallel edges, missing weights, nodes of several types, and nodes without edges."""
    draw, graph = random.Random(seed), (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph)[seed % 4]()
    nodes = draw.sample([*range(8), "0", "x", (1, "2"), 2.5], (0, 1, 2, 3, 7, 12, 12)[seed // 4])
    graph.add_nodes_from(nodes)
    for _ in range(2 * len(nodes)):
        graph.add_edge(
            draw.choice(nodes), draw.choice(nodes), **({"km": draw.randint(1, 3)} if draw.random() < 0.7 else {})
        )
    return graph


@pytest.mark.parametrize("seed", range(28))
def test_the_same_answers_and_exceptions(seed):
    graph = awkward_graph(seed)
    nodes = list(graph)
    for normalized, weight in itertools.product((False, True), (None, "km")):
        options = {"normalized": normalized, "weight": weight}
        for k in {None, 0, 1, 3, len(graph), 13}:
            assert_same_outcome("edge_betweenness_centrality", graph, k, seed=seed, **options)
            for endpoints in (False, True):
                assert_same_outcome("betweenness_centrality", graph, k, seed=seed, endpoints=endpoints, **options)
        for sources, targets in (
            (nodes[:3] + nodes[:1], [*nodes[2::3], "absent"]),
            (nodes, nodes),
            (["absent"], nodes),
            ([], nodes),
            (nodes, []),
        ):
            assert_same_outcome("betweenness_centrality_subset", graph, sources, targets, **options)
            assert_same_outcome("edge_betweenness_centrality_subset", graph, sources, targets, **options)
    for name, some in itertools.product(
        ("triangles", "clustering", "average_clustering"), (None, [*nodes[::-2], "absent"], *nodes[:1], 99)
    ):
        assert_same_outcome(name, graph, some)
    assert_same_outcome("average_clustering", graph, count_zeros=False)
    assert_same_outcome("transitivity", graph)


def assert_same_outcome_and_types(name, *arguments, **options):
    expected, found = (outcome(getattr(nx, name), *arguments, **options, backend=by) for by in ("networkx", "graphbc"))
    assert type(found) is type(expected), (name, arguments, options, found, expected)
    if isinstance(expected, list):
        assert [(key, type(value)) for key, value in found] == [(key, type(value)) for key, value in expected]
        found, expected = dict(found), dict(expected)
    assert found == (expected if isinstance(expected, type) else pytest.approx(expected, rel=1e-12)), (name, options)


@pytest.mark.parametrize("seed", range(28))
def test_the_same_distances_and_exceptions(seed):
    graph = awkward_graph(seed)
    nodes = list(graph)
    if seed >= 20 or seed % 8 < 4:  # so that enough of them have a diameter
        (nx.add_cycle if seed >= 24 else nx.add_path)(graph, nodes, km=4)
    for *_, attributes in graph.edges(data=True):
        attributes["hours"] = attributes.get("km", 1) / 7
    for weight in (None, "km", "hours"):
        for u, wf_improved in ((None, True), (None, False), ("absent", True), *((node, True) for node in nodes[-1:])):
            assert_same_outcome_and_types("closeness_centrality", graph, u, weight, wf_improved)
        for some in (None, [*nodes[::-2], *nodes[-1:], "absent"], *nodes[:1], [], 99):
            assert_same_outcome_and_types("harmonic_centrality", graph, some, weight)
            assert_same_outcome_and_types("eccentricity", graph, some, weight=weight)
        for sources in ([*nodes, "absent"], 99):
            assert_same_outcome_and_types("harmonic_centrality", graph, distance=weight, sources=sources)
        for usebounds in {False, weight != "hours"}:  # with rounding, NetworkX's bounds may never meet
            assert_same_outcome_and_types("diameter", graph, usebounds=usebounds, weight=weight)
        for method in (None, "unweighted", "bellman-ford", "floyd-warshall", "floyd-warshall-numpy", "guess"):
            assert_same_outcome_and_types("average_shortest_path_length", graph, weight, method)
    assert_same_outcome_and_types("global_efficiency", graph)


def test_nodes_may_come_from_an_iterator():
    path = nx.path_graph(3, nx.DiGraph)
    assert nx.harmonic_centrality(path, iter([2]), backend="graphbc") == {2: 1.5}
    assert nx.eccentricity(path, iter([0]), backend="graphbc") == {0: 2}


def test_distances_that_could_differ_are_declined():
    def path(*lengths):
        return nx.Graph([(node, node + 1, {"km": length}) for node, length in enumerate(lengths)])

    for name, graph, options in (
        *(("closeness_centrality", path(1, km), {"distance": "km"}) for km in (0, -1, 1e308, fractions.Fraction(1, 3))),
        ("closeness_centrality", path(1), {"distance": lambda *_: 1}),
        ("harmonic_centrality", path(1), {"sources": [0]}),
        ("harmonic_centrality", path(1), {"sources": iter([0, 1])}),
        ("eccentricity", path(1), {"sp": {0: {0: 0, 1: 5}}, "v": 0}),
        ("eccentricity", path(1, 0.5), {"weight": "km"}),
        ("diameter", path(2**53, 1), {"weight": "km"}),
        ("diameter", path(1), {"e": {0: 5}}),
    ):
        with pytest.raises(NotImplementedError):
            getattr(nx, name)(graph, **options, backend="graphbc")
    assert_same_outcome_and_types("closeness_centrality", path(1, 0.5), distance="km")
    assert_same_outcome_and_types("average_shortest_path_length", path(1, -1), "km", "unweighted")


def test_only_many_searches_for_distances_should_run(monkeypatch):
    large, small = nx.cycle_graph(3000), nx.cycle_graph(300)
    for name in FUNCTIONS[FUNCTIONS.index("closeness_centrality") :]:
        monkeypatch.setattr(dispatch, "_work_so_far", 0)
        assert dispatch.should_run(name, (small,), {}) is not True
        assert dispatch.should_run(name, (large,), {}) is True
        assert dispatch.should_run(name, (small,), {}) is True
        assert dispatch.should_run(name, (nx.cycle_graph(30),), {}) is not True
    for name, options in (
        ("closeness_centrality", {"u": 0}),
        ("harmonic_centrality", {"nbunch": [0, 1]}),
        ("eccentricity", {"v": 0}),
        ("diameter", {"usebounds": True}),
    ):
        assert dispatch.should_run(name, (large,), options) is not True
    assert dispatch.should_run("average_shortest_path_length", (small,), {"method": "floyd-warshall"}) is True


def test_edges_toward_some_targets_follow_networkx_where_path_counts_differ():
    graph = nx.grid_2d_graph(5, 4)
    assert_same_outcome("edge_betweenness_centrality_subset", graph, [(0, 0), (1, 3)], [(4, 3), (2, 2)])


def test_what_could_differ_is_declined():
    for weight in (0, -1, float("inf"), float("nan"), None, "3", 2**60 + 1):
        with pytest.raises(NotImplementedError):
            nx.betweenness_centrality(nx.Graph([(0, 1, {"km": weight})]), weight="km", backend="graphbc")
    light = nx.Graph([(0, 1, {"km": 1.0}), (1, 2, {"km": 1e-20}), (2, 3, {"km": 1.0}), (3, 0, {"km": 1.0})])
    for call in (
        lambda: nx.betweenness_centrality(light, weight=lambda *_: 1, backend="graphbc"),
        lambda: nx.betweenness_centrality(light, weight="km", backend="graphbc"),
        lambda: nx.edge_betweenness_centrality(nx.Graph([(1, 2), (2, (1, 2))]), backend="graphbc"),
        lambda: nx.clustering(nx.Graph([(0, 1, {"km": 1e-200}), (1, 2)]), weight="km", backend="graphbc"),
    ):
        with pytest.raises(NotImplementedError):
            call()


def test_a_graph_that_has_changed_is_converted_again():
    graph = nx.cycle_graph(4)
    nx.set_edge_attributes(graph, 1, "km")
    with warnings.catch_warnings(action="error"):
        assert nx.betweenness_centrality(graph, weight="km", backend="graphbc", threads=1)[0] > 0
        graph[0][1]["km"] = 9
        assert nx.betweenness_centrality(graph, weight="km", backend="graphbc")[0] == 0


def test_one_variable_sends_only_large_graphs_to_the_backend():
    code = (
        "import sys, networkx as nx\n"
        "print(sorted(name for name in sys.modules if name.startswith(('graphbc', 'numpy'))))\n"
        "for size in (30, 1500):\n"
        "    nx.betweenness_centrality(nx.star_graph(size))\n"
        "    print('numba' in sys.modules)\n"
    )
    done = run([sys.executable, "-c", code], env={"NETWORKX_BACKEND_PRIORITY": "graphbc"})
    loaded = ["graphbc", "graphbc._version", "graphbc.errors", "graphbc.networkx_backend"]
    assert done.stdout == f"{loaded}\nFalse\nTrue\n", done.stderr
    assert all(hasattr(dispatch, name) and "graphbc" in getattr(nx, name).backends for name in FUNCTIONS)


def test_networkxs_own_tests():
    modules = (
        "centrality.tests.test_betweenness_centrality",
        "centrality.tests.test_betweenness_centrality_subset",
        "tests.test_cluster",
    )
    command = [sys.executable, "-m", "pytest", "-q", "-rxX", "-p", "no:cacheprovider", "--pyargs"]
    env = {"NETWORKX_TEST_BACKEND": "graphbc", "NETWORKX_FALLBACK_TO_NX": "", "COLUMNS": "300"}
    done = run([*command, *(f"networkx.algorithms.{module}" for module in modules)], env=env)
    assert done.returncode == 0, done.stdout + done.stderr
    not_run = re.findall(r"^XFAIL (\S+)", done.stdout, re.MULTILINE)
    assert [test for test in not_run if not re.search("|".join(DECLINED.values()), test)] == []
    assert not_run, "they ran on NetworkX itself"
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) > 90


def test_networkxs_own_tests_of_distances(tmp_path):
    (tmp_path / "show_declined.py").write_text(SHOW_DECLINED)
    modules = (
        "centrality.tests.test_closeness_centrality",
        "centrality.tests.test_harmonic_centrality",
        "shortest_paths.tests.test_generic",
        "tests.test_distance_measures",
        "tests.test_efficiency",
    )
    chosen = "TestClosenessCentrality or TestAverageShortestPathLength or global_efficiency or eccentricity or diameter"
    chosen += " or (test_use_bounds and 0.8-10-)"  # ten of its 500 random graphs
    command = [sys.executable, "-m", "pytest", "-q", "-rx", "-p", "no:cacheprovider", "-p", "show_declined"]
    command += ["-k", chosen, "--pyargs", *(f"networkx.algorithms.{module}" for module in modules)]
    env = {"NETWORKX_TEST_BACKEND": "graphbc", "NETWORKX_FALLBACK_TO_NX": "True", "COLUMNS": "300"}
    done = run(command, env=env, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    not_run = re.findall(r"^XFAIL (\S+) - (.*)", done.stdout, re.MULTILINE)
    for test, reason in not_run:
        assert any(why in reason and re.search(which, test) for why, which in DECLINED_OF_DISTANCES.items()), test
    assert not_run, "they ran on NetworkX itself"
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) > 45


@pytest.fixture
def priority(monkeypatch):
    """As under NETWORKX_BACKEND_PRIORITY, for calls of any size."""
    monkeypatch.setattr(dispatch, "_CALL", 0)
    monkeypatch.setattr(dispatch, "_LOADING", 0)
    monkeypatch.setattr(nx.config.backend_priority, "algos", ["graphbc"])


def test_a_loop_of_small_calls_comes_to_the_backend(monkeypatch):
    graph, calls, brandes = nx.random_regular_graph(4, 300, seed=1), [], graphbc.brandes
    monkeypatch.setattr(graphbc, "brandes", lambda *given, **options: calls.append(1) or brandes(*given, **options))
    monkeypatch.setattr(dispatch, "_work_so_far", 0)
    monkeypatch.setattr(nx.config.backend_priority, "algos", ["graphbc"])
    assert len(next(nx.community.girvan_newman(graph))) == 2 and calls


@pytest.mark.usefixtures("priority")
def test_a_declined_call_leaves_its_iterator_and_its_seed_to_networkx():
    graph = nx.cycle_graph(7)
    nx.set_edge_attributes(graph, {edge: 1.5 + edge[0] for edge in graph.edges} | {(1, 2): 1e-14}, "km")
    for call in (
        lambda **backend: nx.betweenness_centrality_subset(graph, iter([0, 3]), list(graph), weight="km", **backend),
        lambda **backend: nx.betweenness_centrality(graph, k=3, seed=5, weight="km", **backend),
    ):
        assert call() == call(backend="networkx") and any(call().values())


def test_views():
    arcs = nx.cycle_graph(4, nx.MultiDiGraph).edge_subgraph([(0, 1, 0), (1, 2, 0), (2, 3, 0)])
    for name in "betweenness_centrality", "edge_betweenness_centrality", "closeness_centrality":
        assert_same_outcome(name, arcs)
    assert graphbc.brandes(arcs, edges=True).to_dict() == {0: 0, 1: 2, 2: 2, 3: 0}
    both = nx.DiGraph([(0, 1, {"km": 1}), (1, 0, {"km": 9}), (1, 2, {"km": 1}), (0, 2, {"km": 3})])
    with pytest.raises(NotImplementedError) as declined:
        nx.betweenness_centrality(both.to_undirected(as_view=True), weight="km", backend="graphbc")
    assert "another weight from each of its ends" in str(declined.value.__cause__)


@pytest.mark.parametrize("generator", [np.random.RandomState, np.random.default_rng, random.Random])
@pytest.mark.parametrize("function", [nx.betweenness_centrality, nx.edge_betweenness_centrality])
def test_every_kind_of_seed(generator, function):
    graph = nx.karate_club_graph()
    ours, theirs = (function(graph, k=2, seed=generator(1), backend=name) for name in ("graphbc", "networkx"))
    assert ours == pytest.approx(theirs)


@pytest.mark.parametrize("directed", [False, True])
def test_the_clustering_of_a_few_nodes_converts_only_their_surroundings(monkeypatch, directed):
    graph = nx.compose(
        nx.gnm_random_graph(12, 40, 1, directed), nx.path_graph(range(11, 999), nx.DiGraph if directed else nx.Graph)
    )
    sizes, lcc = [], graphbc.lcc
    monkeypatch.setattr(graphbc, "lcc", lambda given, **options: sizes.append(given.vertices) or lcc(given, **options))
    ours, theirs = (nx.average_clustering(graph, graph.neighbors(0), backend=name) for name in ("graphbc", "networkx"))
    assert ours == pytest.approx(theirs) and sizes[0] < 20
    assert dispatch.should_run("average_clustering", (graph, graph.neighbors(0)), {}) is not True
