"""Release 1's files open and mean the same, and today's files hold all that those did."""

import collections
import csv
import io
import itertools
import tomllib

import h5py
import numpy as np
import pytest

import graphbc
import release_1_cases as cases
from release_1_cases import FIRST, invoke, stored


def contents(path):
    """Every dataset and attribute by its path, as any reader of HDF5 sees them."""
    found = {}

    def take(name, item):
        found.update({f"{name}@{key}": value for key, value in item.attrs.items()})
        if isinstance(item, h5py.Dataset):
            found[name] = item.asstr()[()] if h5py.check_string_dtype(item.dtype) else item[()]

    with h5py.File(path) as file:
        take("", file)
        file.visititems(take)
    return found


def assert_same(found, expected):
    assert found.dtype == expected.dtype
    assert found.tolist() == (pytest.approx(expected, 1e-10, 1e-10) if expected.dtype.kind == "f" else list(expected))


@pytest.mark.parametrize("file", cases.GRAPH_FILES)
def test_graphs_load(file):
    name = file.partition(".")[0]
    graph, case = graphbc.load(FIRST / "graphs" / file), cases.GRAPHS[name]
    arcs = dict(zip(case["edges"], case.get("weights", itertools.repeat(1)), strict=False))
    arcs = {(u, v): length for (u, v), length in arcs.items() if u != v}
    assert (graph.directed, graph.weighted) == ("directed" in case, "weights" in case)
    assert graph.vertex.tolist() == sorted({v for edge in case["edges"] for v in edge})
    assert (graph.vertices, graph.edges) == (len(graph.vertex), len(arcs))
    arcs |= {} if graph.directed else {(v, u): length for (u, v), length in arcs.items()}
    matrix = graph.to_scipy().tocoo()
    ends = zip(graph.vertex[matrix.row].tolist(), graph.vertex[matrix.col].tolist(), strict=True)
    assert dict(zip(ends, matrix.data, strict=True)) == arcs
    assert graph.fingerprint == cases.made_graph(name).fingerprint == stored("graphs/fingerprints")[name]


@pytest.mark.parametrize("name", cases.GRAPHS)
def test_new_graph_files_hold_the_same(name):
    cases.made_graph(name).save("new.h5")
    old, new = contents(FIRST / "graphs" / f"{name}.h5"), contents("new.h5")
    for key in old.keys() - {"@format_version", "@graphbc_version"}:
        assert_same(np.atleast_1d(new[key]), np.atleast_1d(old[key]))


def datasets(found):
    return {name: value for name, value in found.items() if "/" not in name and "@" not in name}


@pytest.mark.parametrize("name", cases.RESULTS)
def test_results_load(name):
    path = FIRST / "results" / f"{name}.h5"
    result, old = graphbc.load_result(path), contents(path)
    assert result.command == name
    for key, value in datasets(old).items():
        assert_same(getattr(result, key), value)
    for group in ("summary", "parameters", "provenance", "profile"):
        plain = {key.partition("@")[2]: value for key, value in old.items() if key.startswith(f"{group}@")}
        assert plain
        assert plain.items() <= getattr(result, group).items()
    assert result.summary["fingerprint"] in invoke("show", path, "--profile")


@pytest.mark.parametrize("name", cases.RESULTS)
def test_results_export(name):
    old = list(csv.reader(io.StringIO((FIRST / "results" / f"{name}.csv").read_text("utf-8"))))
    new = list(csv.reader(io.StringIO(invoke("export", FIRST / "results" / f"{name}.h5"))))
    assert [row[: len(old[0])] for row in new] == old


@pytest.mark.parametrize("name", cases.RESULTS)
def test_new_results_hold_the_same(name):
    graph, options = cases.RESULTS[name]
    result = getattr(graphbc, name)(FIRST / "graphs" / f"{graph}.h5", threads=1, memory="1G", **options)
    result.save("new.h5")
    old, new = contents(FIRST / "results" / f"{name}.h5"), contents("new.h5")
    passing = ("summary/seconds@", "summary/reductions", "profile/reductions", "provenance/versions@")
    assert {key for key in old if not key.startswith(passing)} <= new.keys()
    assert (new["@format"], new["@command"]) == (old["@format"], old["@command"])
    for key, value in datasets(old).items():
        assert_same(getattr(result, key), new[key])
        if key != "path":
            assert_same(new[key], value)
    if "path" in old:  # any shortest one will do
        edges = {frozenset(edge) for edge in cases.GRAPHS[graph]["edges"]}
        for path, pair in zip(np.split(new["path"], new["path_offsets"][1:-1]), options["pairs"], strict=True):
            assert not len(path) or (path[0], path[-1]) == pair
            assert set(map(frozenset, itertools.pairwise(path))) <= edges


@pytest.mark.parametrize("file", ["machine.toml", "tuned.toml", "bench/rates.toml"])
def test_machine_files(file):
    rates = tomllib.loads((FIRST / file).read_text())
    del rates["format_version"]
    result = graphbc.mfbc(FIRST / "graphs" / "plain.h5", machine=FIRST / file)
    assert rates.items() <= result.parameters["machine"].items()


@pytest.mark.parametrize("sweep", cases.SWEEPS)
def test_sweeps_give_the_same_points(sweep):
    config, *more = sweep.split()
    found = collections.Counter(cases.points_of(FIRST / "bench" / config, *more))
    expected = stored("bench/points")[sweep]
    flags = {word.partition("=")[0] for point in expected for word in point.rpartition("|")[2].split()}

    def known(point):
        """Without the flags that later versions may add."""
        head, _, words = point.rpartition("|")
        return head, sorted(word for word in words.split() if word.partition("=")[0] in flags)

    assert sorted(map(known, found.elements())) == sorted(map(known, collections.Counter(expected).elements()))


def test_job_script():
    assert set(stored("bench/job-script")) <= set(cases.job_script_of(FIRST / "bench" / "every-key.toml"))
