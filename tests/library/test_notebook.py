"""Showing results and progress, drawn seeds, and endpoints."""

import itertools
import pickle
import re

import networkx as nx
import numpy as np
import pytest
from jupyter_client.manager import run_kernel

import exact
import graphbc
from graphbc.analyses.common import verification
from graphbc.errors import DamagedFile, on_command_line, option
from launching import ROOT, SLOW, cli, cli_json


def test_labels_stay_text_in_a_repr():
    result = graphbc.brandes(nx.path_graph(["<script>", "a\x1b[2J", "$x$"]), edges=True)
    assert repr(result).splitlines()[1:3] == ["vertex    betweenness", r"a\x1b[2J            1"]
    assert "<td>&lt;script&gt;</td>" in result._repr_html_()
    assert "<script>" not in result._repr_html_()


def test_every_result_has_the_same_methods():
    graph = graphbc.rmat(6)
    results = graphbc.brandes(graph, edges=True), graphbc.lcc(graph), graphbc.stcon(graph, random_pairs=5, paths=True)
    for result in results:
        result.save("r.h5")
        stored = graphbc.load_result("r.h5")
        assert (stored.to_dict(), stored.top(3), repr(stored)) == (result.to_dict(), result.top(3), repr(result))
        assert stored.to_pandas().equals(result.to_pandas())
        assert result.plot()._repr_png_().startswith(b"\x89PNG")
    edges = results[0].plot(top=4).axes[3]
    assert [bar.get_width() for bar in edges.patches] == [score for _, score in results[0].top(4, edges=True)]
    with pytest.raises(graphbc.GraphbcError, match="edges=True"):
        results[1].to_dict(edges=True)


def test_only_progress_true_prints(capsys):
    graphbc.brandes("rmat:scale=8", progress=False)
    assert capsys.readouterr() == ("", "")
    graphbc.brandes("rmat:scale=8", progress=True)
    assert "search [####################] 100%" in capsys.readouterr().err


def test_a_drawn_seed_is_recorded_and_survives_a_checkpoint():
    def stop(step):
        if step.phase == "search":
            raise graphbc.Stopped

    graph = graphbc.rmat(8, seed=None)
    assert graphbc.load(graph.origin).fingerprint == graph.fingerprint != graphbc.rmat(8, seed=None).fingerprint
    with pytest.raises(graphbc.Stopped):
        graphbc.mfbc(graph, samples=20, seed=None, checkpoint="c", progress=stop)
    first, second = graphbc.mfbc(graph, samples=20, seed=None, checkpoint="c"), graphbc.mfbc(graph, seed=None)
    assert first.summary["legs"] == 2
    assert first.parameters["seed"] != second.parameters["seed"]
    assert np.array_equal(first.betweenness, graphbc.mfbc(graph, samples=20, seed=first.parameters["seed"]).betweenness)


@pytest.mark.parametrize("analysis", [graphbc.brandes, graphbc.mfbc])
def test_endpoints_against_networkx(analysis):
    for seed, normalize in itertools.product(range(8), (False, True)):
        graph = nx.gnm_random_graph(2 + 4 * seed, 5 * seed + 1, seed, directed=seed % 2)
        nx.set_edge_attributes(graph, {edge: 1 + sum(edge) % 3 for edge in graph.edges}, "km")
        weight = "km" if seed % 4 > 1 else None
        found = analysis(graph, endpoints=True, normalize=normalize, weight=weight, verify=True).to_dict()
        assert found == pytest.approx(nx.betweenness_centrality(graph, None, normalize, weight, endpoints=True))


@pytest.mark.parametrize("most_work", [1, 1e8])
def test_endpoints_with_other_options(monkeypatch, most_work):
    monkeypatch.setattr(verification, "_MOST_WORK", most_work)
    for seed in range(12):
        graph = exact.awkward(seed).graph()
        for options in ({"cutoff": 2, "edges": True}, {"samples": 5}, {"targets": graph.vertex[::2]}):
            assert graphbc.brandes(graph, endpoints=True, verify=True, **options).summary["verified"]
    spec, asked = "rmat:scale=13", {"endpoints": True, "normalize": True}
    estimate = graphbc.brandes(spec, epsilon=0.02, **asked)
    assert estimate.summary["source_choice"] == "paths"
    assert abs(estimate.betweenness - graphbc.brandes(spec, **asked).betweenness).max() < 0.02


@pytest.mark.parametrize(
    ("given", "flag", "keyword"),
    [
        (("format", "adjlist"), "--format adjlist", 'format="adjlist"'),
        (("columns", "1,2"), "--columns 1,2", 'columns="1,2"'),
        (("grid", "1x1"), "--grid 1x1", 'grid="1x1"'),
        (("zero_as", 0.5), "--zero-as 0.5", "zero_as=0.5"),
        (("samples", 1), "--samples 1", "samples=1"),
        (("batch_size",), "--batch-size", "batch_size="),
        (("weighted", True), "--weighted", "weighted=True"),
        (("header", False), "--no-header", "header=False"),
    ],
)
def test_an_option_is_a_flag_or_a_keyword(given, flag, keyword):
    assert option(*given) == keyword
    with on_command_line():
        assert option(*given) == flag


def test_a_users_text_and_commands_keep_their_flags():
    with pytest.raises(graphbc.GraphbcError, match=r"^grid= takes .* not 'a --edges'"):
        graphbc.brandes("rmat:scale=4", grid="a --edges")
    with pytest.raises(graphbc.GraphbcError, match="a --edges does not exist"):
        graphbc.load_result("a --edges")


def test_an_error_keeps_its_type_and_fields_when_pickled():
    error = pickle.loads(pickle.dumps(DamagedFile("is cut off", "Copy it again", file="a.h5")))
    assert (type(error), str(error)) == (DamagedFile, "a.h5 is cut off. Copy it again")
    assert (error.file, error.cause, error.remedy) == ("a.h5", "is cut off", "Copy it again")


def test_the_commands_manners():
    assert "Did you mean `graphbc brandes`?" in cli("betweenness", "g.txt").stderr
    assert "Did you mean `graphbc lcc`?" in cli("Triangle").stderr
    assert "Did you mean `graphbc stcon`?" in cli("stconn").stderr
    for group in ((), ("bench",), ("generate",)):
        assert "..." not in cli(*group, "--help").stdout.partition("Commands:")[2]
    assert "--threads must" in cli("lcc", "rmat:scale=4", "--threads", 0).stderr
    assert cli_json("brandes", "rmat:scale=8", "--endpoints", "--normalize")["top"][-1]["betweenness"] > 0
    printed = cli("brandes", "rmat:scale=8").stdout
    assert "exact, over all pairs of vertices; the" in printed
    assert "compile" not in cli("brandes", "rmat:scale=8", own_process=True).stdout
    assert len({len(line.rpartition(".")[2]) for line in printed.splitlines()[-10:]}) == 1
    assert "most triangles" in cli("lcc", "rmat:scale=8").stdout


@SLOW
def test_the_manuals_examples_in_a_jupyter_kernel():
    cells = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text(), re.MULTILINE | re.DOTALL)
    messages = []
    with run_kernel() as client:
        for cell in cells:
            reply = client.execute_interactive(cell, timeout=600, output_hook=messages.append)
            assert reply["content"]["status"] == "ok", reply["content"]
    shown = [message["content"].get("data", {}) for message in messages]
    assert any('<progress value="1.000">' in data.get("text/html", "") for data in shown)
    assert any("<th>betweenness</th>" in data.get("text/html", "") for data in shown)
    assert any("image/png" in data for data in shown)
