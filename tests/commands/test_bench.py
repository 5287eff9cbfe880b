"""Sweeps of real launches, their reports, and pictures of files."""

import csv
import os
import shlex
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import h5py
import numpy as np
import pytest

import graphbc
from graphbc.bench.config import read_config
from graphbc.bench.job_scripts import job_script
from graphbc.bench.sweep import SweepRunner
from graphbc.plots.files import plot_file
from launching import MPI, ROOT, SLOW, assert_refused, cli

pytestmark = pytest.mark.usefixtures("flags_in_messages")

ONE = '[[experiment]]\nanalyses = ["brandes"]\ngraphs = ["rmat:scale=6"]\n'


def config(text):
    Path("sweep.toml").write_text(text)
    return read_config(Path("sweep.toml"))


def rows_of(folder):
    with open(f"{folder}/report.csv", newline="") as file:
        return list(csv.DictReader(file))


def tags_of(path):
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(Path(path).read_text())
    return tags


@MPI
@SLOW
def test_smoke_sweep_runs_resumes_compares_and_reports():
    run = ("bench", "run", ROOT / "configs/smoke.toml", "-o", "smoke")
    done = cli(*run)
    assert done.returncode == 0, done.stderr
    results = sorted(Path("smoke/results").iterdir())
    assert (len(results), len(os.listdir("smoke/graphs"))) == (8, 1)
    assert Path("smoke/config.toml").read_text() == (ROOT / "configs/smoke.toml").read_text()

    shutil.copytree("smoke", "other")
    assert "TEPS" in cli("bench", "report", "smoke", "other").stdout
    rows = rows_of("smoke")
    assert [row["against_first"] for row in rows] == [""] * 8 + ["1.0"] * 8
    assert float(rows[0]["rate"]) == graphbc.load_result(results[0]).summary["teps"]
    assert all(
        attributes["src"].startswith("data:") for _, attributes in tags_of("smoke/report.html") if "src" in attributes
    )
    for chart in ("1-betweenness-scaling", "1-betweenness-phases", "1-betweenness-communication", "3-clustering-cache"):
        assert Path(f"smoke/{chart}.pdf").read_bytes().startswith(b"%PDF")
        assert "<svg" in Path(f"smoke/{chart}.svg").read_text()

    results[-1].unlink()
    assert len(cli(*run, "--dry-run").stdout.splitlines()) == 2  # a warm-up, and the point
    with h5py.File(results[1], "r+") as file:
        file["betweenness"][5] += 1
    assert_refused(cli(*run), "mismatch", results[1].name)
    assert results[-1].exists()


def test_failures_are_recorded_the_rest_go_on_and_names_stay_text():
    name = "=<script>alert($x$)</script>"
    Path("launch.py").write_text(
        "import os, sys, time\n"
        "if sys.argv[1] == '3': time.sleep(1000)\n"
        "if sys.argv[1] == '2': sys.exit('error: no such partition')\n"
        "os.execv(sys.argv[2], sys.argv[2:])\n"
    )
    top = f'repeats = 1\nlauncher = "{sys.executable} launch.py {{ranks}}"\n'
    config(f'{top}{ONE}name = "{name}"\nranks = [2, 1]\n')
    done = cli("bench", "run", "sweep.toml")
    assert (done.returncode, "no such partition" in done.stderr) == (1, True)
    config(f'timeout = "0.5s"\n{top}{ONE}name = "{name}"\nranks = [3, 1]\n')
    assert_refused(cli("bench", "run", "sweep.toml"), "timed out")
    assert "1 failed" in cli("bench", "report", "sweep.bench").stdout
    assert [(row["experiment"], row["repeats"]) for row in rows_of("sweep.bench")] == [
        (f"'{name}", "0"),
        (f"'{name}", "1"),
    ]
    assert "script" not in dict(tags_of("sweep.bench/report.html"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"repeat = 2\n{ONE}", "unknown key 'repeat'. Did you mean repeats"),
        (f"{ONE}rank = [1]", "experiment 1: unknown key 'rank'. Did you mean ranks"),
        (f"{ONE}ranks = [0]", "ranks: '[0]' is not a whole number of at least 1"),
        (f'{ONE}ranks = ["2"]', "not a whole number"),
        (f'{ONE}ranks = [2, 3]\ngrids = ["2x2"]', "grids: none of the ranks can form '2x2'"),
        (f'{ONE}ranks = 2\ngrids = "rows"\noptions = {{ reduce = "twins" }}', "on a grid"),
        (f"{ONE}options = {{ threads = 2 }}", "Use the key threads"),
        (f"{ONE}batch_sizes = [16]", "only mfbc"),
        (f"{ONE}options = {{ sample = 3 }}", "Did you mean samples"),
        (f"{ONE}options = {{ samples = -3 }}", "options: --samples must be at least 1"),
        (f'{ONE}options = {{ edges = "yes" }}', "not true or false"),
        (f'{ONE}scaling = "weak-edges"\nranks = [1, 2]', "powers of 4"),
        (ONE.replace("brandes", "brandis"), "Did you mean brandes"),
        (ONE.replace("rmat:scale=6", "gone.txt"), "no file 'gone.txt'"),
        (ONE.replace("scale", "scal"), "Did you mean scale"),
        (f'launcher = "mpiexec -n {{rank}}"\n{ONE}', "Did you mean {ranks}"),
        (f'[slurm]\naccount = "a\\nb"\n{ONE}', "control character"),
        (f"{ONE}ranks = [true]", "not a whole number"),
        (f"{ONE}options = {{ samples = [] }}", "options, samples: '[]' is not"),
        (f"{ONE}options = {{ sources = 3 }}", "options, sources: '3' is not text"),
        (f'{ONE}input = {{ weighted = "yes" }}', "input, weighted: 'yes' is not true or false"),
        (f"{ONE}paper = {{ rank = 4 }}", "experiment 1, paper: unknown key 'rank'"),
        (f'[slurm]\ntime = "soon"\n{ONE}', "slurm, time: it takes a time"),
        (f"[slurm]\ncores_per_node = 2\n{ONE}threads = 4", "does not fit a node"),
        ('[[experiment]]\nanalyses = "lcc"', "graphs: give at least one"),
        ("", "experiment: give at least one"),
    ],
)
def test_a_bad_config_is_refused_with_its_place(text, words):
    with pytest.raises(graphbc.GraphbcError, match=r"^sweep\.toml") as refusal:
        config(text)
    assert words in str(refusal.value)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda path: path.stem)
def test_shipped_configs_hold_at_both_sizes(path):
    small, paper = (max(point.cores for point in read_config(path, size).points) for size in ("small", "paper"))
    assert small <= 4
    assert paper >= 64 or path.stem == "smoke"


def test_grids_that_coincide_run_once_and_stay_in_both_series():
    sweep = config(f'repeats = 1\n{ONE}ranks = [1, 2]\ngrids = ["1x1", "rows"]')
    assert len(sweep.points) == 4
    assert [launch.purpose for launch in SweepRunner(sweep, Path("out"), []).launches()].count("repeat") == 3


def test_weak_scaling_keeps_what_it_should():
    def grown(scaling, spec):
        points = config(f'{ONE}scaling = "{scaling}"\nranks = [2, 8]'.replace("rmat:scale=6", spec)).points
        return [(graph.vertices, graph.edges) for graph in (graphbc.load(point.source) for point in points)]

    assert grown("weak-edges", "er:vertices=100,edges=300") == [(100, 300), (200, 1200)]
    assert grown("weak-vertices", "er:vertices=100,edges=300") == [(100, 300), (400, 1200)]
    assert [size[0] for size in grown("weak-vertices", "rmat:scale=6")] == [64, 256]


def test_job_scripts_quote_every_value():
    odd = "a b'; touch hacked #$(touch hacked)"
    script = job_script(
        config(f'[slurm]\naccount = "{odd}"\nmodules = ["{odd}"]\n{ONE}'), Path(odd), ["printf", "%s\\n"]
    )
    assert shlex.split(script.splitlines()[2].removeprefix("#SBATCH")) == [f"--account={odd}"]
    said = subprocess.run(
        ["bash", "-c", f'module() {{ echo "$2"; }}\n{script}'], capture_output=True, text=True, timeout=60
    )
    assert (said.stdout.count(odd), os.listdir()) == (2, ["sweep.toml"])


def test_results_load_back_and_every_kind_of_file_is_drawn():
    graph = graphbc.Graph.from_edges(["a", "$b$", "東", "a"], ["$b$", "東", "a", "d"])
    results = [graphbc.brandes(graph, edges=True), graphbc.stcon(graph, [("a", "d")], paths=True), graphbc.lcc(graph)]
    for result in results:
        result.save("file.h5")
        loaded = graphbc.load_result("file.h5")
        assert (type(loaded), repr(loaded)) == (type(result), repr(result))
        assert all(np.array_equal(getattr(loaded, name), array) for name, array in result._stored.datasets.items())
        assert loaded.summary["seconds"] == result.summary["seconds"]
    for number, saved in enumerate([*results, graph, graphbc.erdos_renyi(3, edges=0)]):
        saved.save("file.h5")
        plot_file("file.h5", f"{number}.png", 10)
    assert len({Path(f"{number}.png").read_bytes() for number in range(5)}) == 5
    assert_refused(cli("show", "file.h5", "--plot", "x.gif"), ".png", status=2)
    with pytest.raises(graphbc.GraphbcError, match="holds a graph"):
        graphbc.load_result("file.h5")
