"""Tiny jobs run their kernels uncompiled, with the same bits."""

import sys
from pathlib import Path

import pytest

import exact
import graphbc
from both_ways import compare_calls
from launching import SLOW, cli, cli_json, run

AS_FOR_USERS = {"GRAPHBC_ALWAYS_COMPILE": ""}
TOWNS = "from,to,km\nBergen,Oslo,463\nBergen,Stavanger,210\nOslo,Trondheim,494.5\nBergen,Trondheim,699\n"
FILES = [
    TOWNS,
    f"{2**63 - 1} {2**63} 1e-3\n{-(2**63)} 99999999999999999999 0.12345678901234567890\n",
    f"{2**63 - 1} 1 1\n1 {-(2**63) + 1} 2\n",
    '"a rather long name";"b ""c""";1,5\nÅ;a rather long name;2\n',
]


def test_each_call_gives_the_bits_of_the_compiled_kernel(monkeypatch):
    compared = compare_calls(monkeypatch, lambda source, fault: pytest.fail(f"{source.__name__} {fault}"))
    for text in FILES:
        Path("edges.csv").write_text(text)
        graphbc.brandes("edges.csv", weighted=True, threads=1)
    graphs = [exact.awkward(seed, 14).graph() for seed in range(12)]
    for graph in *graphs, "rmat:scale=3,weights=1:9", "er:vertices=70,probability=0.02":
        for options in {}, {"reduce": "none", "edges": True}, {"reduce": "trees"}, {"epsilon": 0.2}:
            graphbc.brandes(graph, threads=1, **options)
        graphbc.closeness(graph, threads=1)
        for by in "hops", "length":
            graphbc.stcon(graph, random_pairs=5, paths=True, by=by, threads=1)
        for definition in "undirected", "onnela":
            graphbc.lcc(graph, definition=definition, threads=1)
    assert compared.keys() >= {"split", "intern", "read_decimals", "hash_arcs", "search_each", "count_paths", "connect"}


@pytest.mark.parametrize("words", [["brandes", "--edges"], ["stcon", "Oslo", "Stavanger"], ["closeness"], ["lcc"]])
def test_a_tiny_command_does_not_import_numba(words):
    Path("towns.csv").write_text(TOWNS)
    words = [words[0], "towns.csv", *words[1:], "--weight", "km"]
    done = cli(*words, "-o", "plain.csv", env=AS_FOR_USERS | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0 and " numba" not in done.stderr
    cli(*words, "-o", "compiled.csv")
    assert Path("plain.csv").read_text() == Path("compiled.csv").read_text()


def test_a_call_that_runs_out_of_steps_is_undone():
    words = "brandes", "er:vertices=150,edges=500", "-o"
    cli_json(*words, "plain.csv", env=AS_FOR_USERS)
    cli_json(*words, "compiled.csv")
    assert Path("plain.csv").read_text() == Path("compiled.csv").read_text()


def test_a_second_job_compiles():
    job = "graphbc.brandes('rmat:scale=3'); print('numba' in sys.modules)"
    assert run([sys.executable, "-c", f"import sys, graphbc; {job}; {job}"], env=AS_FOR_USERS).stdout == "False\nTrue\n"


def test_without_the_compiler_a_job_runs_or_is_refused():
    env = {"NUMBA_DISABLE_JIT": "1"}
    assert cli_json("brandes", "rmat:scale=6", "--reduce", "trees", "--verify", env=env)["verified"]
    refused = run([sys.executable, "-c", NEEDS_ATOMICS], env=env)
    assert "GraphbcError" in refused.stderr and "Unset NUMBA_DISABLE_JIT" in refused.stderr


NEEDS_ATOMICS = """
from graphbc.kernels.common import crew
from graphbc.kernels.compile.jit import kernel

@kernel
def meet(member):
    crew.wait(member)

meet(crew.new_crew(2)[0])
"""


@SLOW
def test_a_rehearsal_compiles_what_the_job_then_finds(tmp_path):
    env = AS_FOR_USERS | {"GRAPHBC_CACHE_DIR": str(tmp_path / "cache")}
    options = '{"weighted": false, "reduce": "none"}'
    assert run([sys.executable, "-m", "graphbc.runs.rehearsal", "brandes", options], env=env).returncode == 0
    rehearsed = [*tmp_path.rglob("count_paths*.nbc"), *tmp_path.rglob("find_levels*.nbc")]
    cli_json("brandes", "rmat:scale=11", "--threads", 1, env=env)
    assert len(rehearsed) == 2 and rehearsed == [
        *tmp_path.rglob("count_paths*.nbc"),
        *tmp_path.rglob("find_levels*.nbc"),
    ]
