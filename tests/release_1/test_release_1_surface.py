"""Scripts written against release 1 keep working. Later versions may add to any of this."""

import inspect
import os
import shutil
from pathlib import Path

import click
import igraph
import networkx
import numpy as np
import pytest

import graphbc
import release_1_cases as cases
from exact import assert_scores
from launching import SLOW, cli, marked
from release_1_cases import FIRST, invoke, stored

SQUARE = [(1, 2), (2, 3), (3, 4), (4, 1)]


@pytest.mark.parametrize("path", stored("commands"))
def test_flags_and_arguments(path):
    context = cases.commands()[path]
    parameters = context.command.get_params(context)
    arguments = [each for each in parameters if isinstance(each, click.Argument)]
    named = {f"argument {place}": each for place, each in enumerate(arguments, 1)}
    named |= {flag: each for each in parameters if isinstance(each, click.Option) for flag in each.opts}
    for name, old in stored("commands")[path].items():
        parameter = named[name]
        new = cases.describe_parameter(parameter, context)
        assert new.get("default") == old.get("default"), name
        assert new["takes"] == old["takes"] or (new["takes"] == "text" and old["takes"] != "nothing"), name
        assert new.get("repeats", False) >= old.get("repeats", False), name
        assert {*old.get("also", ())} <= {*parameter.opts}, name
        assert {*old.get("opposite", ())} <= {*parameter.secondary_opts}, name
        assert "least" not in new or new["least"] <= old.get("least", -np.inf), name
        assert "choices" not in new or {*old.get("choices", [None])} <= {*new["choices"]}, name
    required = {named[name] for name, old in stored("commands")[path].items() if old.get("required")}
    assert {each for each in parameters if each.required} <= required


@pytest.mark.parametrize("name", stored("python"))
def test_names_and_signatures(name):
    assert name.partition(".")[0] in graphbc.__all__
    found, old = cases.public(name), stored("python")[name]
    if old is None:
        return
    new = cases.describe_signature(found)
    positional = [each for each in old if each[1] == "positional_or_keyword"]
    for before, now in zip(positional, new[: len(positional)], strict=True):
        assert now[: len(before)] == before
    for keyword, _, *default in (each for each in old if each[1] == "keyword_only"):
        assert [keyword, *default] in [[each[0], *each[2:]] for each in new if each[1] != "positional_only"]
    required = {each[0] for each in old if len(each) == 2}
    assert all(len(each) == 3 or each[0] in required or each[1].startswith("var_") for each in new)


def test_errors_keep_their_ancestry():
    assert issubclass(graphbc.Stopped, graphbc.GraphbcError)
    assert issubclass(graphbc.GraphbcError, Exception)
    assert inspect.isclass(graphbc.Graph)
    assert isinstance(graphbc.__version__, str)


def test_graphs_from_other_libraries():
    graph = graphbc.Graph.from_edges([0, 1], [1, 2], [2.5, 1], True)
    others = [
        graphbc.Graph.from_scipy(graph.to_scipy(), weighted=True),
        graphbc.Graph.from_networkx(networkx.DiGraph([(0, 1, {"km": 2.5}), (1, 2, {"km": 1})]), "km"),
        graphbc.Graph.from_igraph(igraph.Graph([(0, 1), (1, 2)], directed=True, edge_attrs={"km": [2.5, 1]}), "km"),
    ]
    assert {other.fingerprint for other in others} == {graph.fingerprint}


@pytest.mark.parametrize("name", ["load", "brandes", "mfbc", "stcon", "lcc"])
def test_keyword_options(name):
    """Most of these go through **options, where no signature shows them."""
    Path("roads").write_text("9;8;7\n2;2;1\n4;3;2\n")
    steps = []
    options = {"directed": True, "weighted": True, "invert_weights": True, "columns": [3, 2, 1], "header": True}
    options |= {"format": "semicolons", "threads": 1, "memory": "1G", "progress": steps.append}
    fingerprint = graphbc.Graph.from_edges([1, 2], [2, 3], [0.5, 0.25], directed=True).fingerprint
    if name == "load":
        assert graphbc.load("roads", **options).fingerprint == fingerprint
        return
    options |= {"comm": None, "grid": (1, 1), "seed": 7, "verify": True, "machine": FIRST / "tuned.toml"}
    resumable = {"checkpoint": "c", "checkpoint_every": "2m", "time_limit": "1:00:00", "fresh": True}
    options |= {"stcon": {"pairs": [(1, 3)]}, "lcc": {}}.get(name, resumable)
    Path("c").write_text("only fresh=True gets past this")
    result = getattr(graphbc, name)("roads", **options)
    assert result.command == name
    assert result.provenance["fingerprint"] == fingerprint
    assert result.summary["verified"]
    assert result.profile["seconds"].shape == (1, len(result.profile["phase"]))
    settings = {"threads": 1, "memory": 2**30, "grid": "1x1", "seed": 7}
    settings |= {"checkpoint_every": 120, "time_limit": 3600} if "checkpoint" in options else {}
    assert settings.items() <= result.parameters.items()
    assert Path(result.parameters["machine"]["file"]).name == "tuned.toml"
    assert steps
    assert all(hasattr(step, field) for step in steps for field in ("phase", "done", "total", "unit"))


def test_values_that_options_take():
    """The command passes these on as text, so its flags do not list them."""
    graph = graphbc.Graph.from_edges(*zip(*SQUARE, strict=True))
    for reduce in ("auto", "none", "trees", "blocks", "twins", "chains", "trees,chains", ["blocks", "twins"]):
        assert_scores(graphbc.brandes(graph, reduce=reduce).betweenness, [0.5] * 4)
    for variant in ("auto", "A", "B", "C"):
        assert_scores(graphbc.mfbc(graph, variant=variant, batch_size=3, grid="1x1").betweenness, [0.5] * 4)
    for method in ("bidirectional", "naive"):
        assert graphbc.stcon(graph, [(1, 3)], method=method).distance.tolist() == [2]
    for definition, cache in (("undirected", "auto"), ("ldbc", "off"), ("fagiolo", "1M")):
        assert not graphbc.lcc(graph, definition=definition, cache=cache).clustering.any()
    separators = {"edgelist": " ", "spaces": " ", "tsv": "\t", "csv": ",", "semicolons": ";", "pipes": "|"}
    texts = {name: "".join(f"{u}{between}{v}\n" for u, v in SQUARE) for name, between in separators.items()}
    texts["mtx"] = "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 4\n2 1\n3 2\n4 3\n4 1\n"
    texts["metis"] = "4 4\n2 4\n1 3\n2 4\n1 3\n"
    texts["dimacs"] = "p sp 4 4\n" + "".join(f"a {u} {v} 1\n" for u, v in SQUARE)
    for name, text in texts.items():
        Path("square").write_text(text)
        assert graphbc.load("square", format=name, directed=False, weighted=False).fingerprint == graph.fingerprint


@pytest.mark.parametrize("line", [*cases.JSON_COMMANDS, *marked(SLOW, *cases.SLOW_JSON_COMMANDS)])
def test_json_summaries(line):
    shutil.copytree(FIRST, ".", dirs_exist_ok=True)
    found = cases.json_of(line)
    for key, old in stored("summaries")[line].items():
        if isinstance(old, dict):
            cases.assert_figures(found, {key: old["is"]})
        else:
            assert cases.kind_of(found[key]) == old, key
    assert "output" not in found or os.path.exists(found["output"])


def test_version():
    assert invoke("--version") == f"graphbc {graphbc.__version__}\n"


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (0, ["stcon", FIRST / "graphs" / "plain.h5", 0, 8]),  # not connected
        (1, ["show", "missing.h5"]),
        (2, ["lcc", "--no-such-flag"]),
        (2, ["brandes", "rmat:scale=4", "--samples", 2, "--epsilon", 0.1]),
        (75, ["mfbc", "rmat:scale=9", "--batch-size", 16, "--time-limit", "0.001s", "-o", "out.h5"]),
    ],
)
def test_exit_statuses(status, words):
    done = cli(*words, own_process=True)
    assert done.returncode == status, done.stderr
    assert os.path.exists("out.h5.checkpoint") == (status == 75)
