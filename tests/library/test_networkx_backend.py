"""`backend="graphbc"` against NetworkX itself: on awkward graphs, and by NetworkX's own tests."""

import itertools
import random
import re
import sys
import warnings

import networkx as nx
import pytest

from graphbc.networkx_backend import FUNCTIONS, dispatch
from launching import run

# NetworkX's tests that do not run on the backend, by the reason.
DECLINED = {
    "weighted clustering is declined": r"TestWeightedClustering|TestDirectedWeightedClustering|_signed",
    "the function is none of the backend's": r"SquareClustering|square_clustering|GeneralizedDegree|all_triangles",
}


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
        lambda: nx.clustering(light, weight="km", backend="graphbc"),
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
