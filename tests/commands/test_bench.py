"""Sweeps of real launches, their reports, and pictures of files."""

import csv
import os
import re
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.stats

import graphbc
from graphbc.bench import claims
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
    assert not os.path.exists("smoke/report.csv")
    rows = rows_of("smoke/with-other")
    assert [row["against_first"] for row in rows] == [""] * 8 + ["1.0"] * 8
    assert cli("bench", "report", "smoke").returncode == 0
    profile = graphbc.load_result(results[1]).profile
    assert int(rows[1]["peak_memory"]) == profile["peak_memory"].max()
    assert 0 < float(rows[1]["communicating_seconds"]) < profile["wait_seconds"].sum() / 2
    assert float(rows[0]["rate"]) == graphbc.load_result(results[0]).summary["teps"]
    assert all(
        attributes["src"].startswith("data:") for _, attributes in tags_of("smoke/report.html") if "src" in attributes
    )
    for chart in (
        "1-betweenness-scaling",
        "1-betweenness-phases",
        "1-betweenness-waiting",
        "1-betweenness-communication",
        "3-clustering-cache",
    ):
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
        "if sys.argv[1] == '3': print('once', end='', file=open('slept', 'a'), flush=True); time.sleep(1000)\n"
        "if sys.argv[1] == '2': sys.exit('error: no such partition')\n"
        "os.execv(sys.argv[2], sys.argv[2:])\n"
    )
    top = f'repeats = 1\nlauncher = "{sys.executable} launch.py {{ranks}}"\n'
    config(f'{top}{ONE}name = "{name}"\nranks = [2, 1]\n')
    done = cli("bench", "run", "sweep.toml")
    assert (done.returncode, "no such partition" in done.stderr) == (1, True)
    config(f'timeout = "0.5s"\n{top}{ONE}name = "{name}"\nranks = [3, 1]\n')
    for _ in range(2):
        assert_refused(cli("bench", "run", "sweep.toml"), "timed out")
    assert Path("slept").read_text() == "once"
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
        (f"{ONE}nodes = 2\nranks = 2", "either ranks, or nodes"),
        (f"{ONE}ranks_per_node = 2", "either ranks, or nodes"),
        (f"[slurm]\ncores_per_node = 4\n{ONE}nodes = 2\nranks_per_node = 3\nthreads = 2", "does not fit a node"),
        (f"{ONE}best_of_batches = true", "several batch_sizes"),
        (f"{ONE}reference = {{ rates = 5 }}", "reference, label"),
        (f'{ONE}reference = {{ label = "x", at = [1, 2], rates = 5 }}', "one for each"),
        (f'{ONE}reference = {{ label = "x", rates = nan }}', "above 0"),
        (f"[slurm]\ndirectives = {{ nodes = 2 }}\n{ONE}", "set by graphbc"),
        (f'[slurm]\ndirectives = {{ "a\\nb" = 2 }}\n{ONE}', "no long option"),
        (f'[slurm]\ndirectives = {{ comment = "a\\nb" }}\n{ONE}', "control character"),
        ("", "experiment: give at least one"),
    ],
)
def test_a_bad_config_is_refused_with_its_place(text, words):
    with pytest.raises(graphbc.GraphbcError, match=r"^sweep\.toml") as refusal:
        config(text)
    assert words in str(refusal.value)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda path: path.stem)
def test_shipped_configs_hold_at_both_sizes(path):
    for name in re.findall(r'"(\S+\.gz)"', path.read_text()):
        assert_refused(cli("bench", "run", path, "--data", ".", "--dry-run"), name, "--data")
        Path(name).touch()
    small, paper = (max(point.cores for point in read_config(path, size, Path()).points) for size in ("small", "paper"))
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


def test_job_scripts_take_directives_and_bind_the_ranks():
    slurm = 'qos = "long"\ndirectives = { mem = 0, contiguous = true, mail-type = "END" }'
    sweep = config(f"[slurm]\n{slurm}\n{ONE}nodes = [2, 8]\nranks_per_node = 3\n")
    lines = set(job_script(sweep, Path("out"), [], 8).splitlines())
    wanted = "nodes=8 ntasks-per-node=3 qos=long mem=0 contiguous mail-type=END exclusive"
    assert {f"#SBATCH --{each}" for each in wanted.split()} <= lines
    assert {"--nodes=8", "--ntasks=24", "--cpu-bind=cores"} <= set(
        next(SweepRunner(sweep, Path(), [], 8).launches()).command
    )
    assert "exclusive" not in job_script(config(f"[slurm]\nexclusive = false\n{ONE}"), Path("out"), [])


def test_jobs_that_start_together_make_a_graph_once_and_outlast_a_dead_one(monkeypatch):
    monkeypatch.setattr(claims, "HEARTBEAT", 0.02)
    maker = "import sys, time; print(1, file=open('made', 'a')); time.sleep(1); open(sys.argv[-1], 'w')"
    jobs = [SweepRunner(config(ONE), Path("out"), [sys.executable, "-c", maker]) for _ in range(3)]
    graph = next(jobs[0].launches())
    graph.output.parent.mkdir(parents=True)
    assert claims.Claim(graph.output).take()  # and never heard of again
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(lambda job: job._make_graphs([graph]), jobs[:2])) == [{}, {}]
    assert (Path("made").read_text(), os.listdir("out/graphs")) == ("1\n", [graph.output.name])


def sweep_with_rates(folder, rates):
    """One real result stands for all points, each with its own rate: `rates[nodes, batch size]`, by repeat."""
    sweep = config(
        'repeats = 3\n[[experiment]]\nname = "e"\nanalyses = "mfbc"\ngraphs = "rmat:scale=4"\nnodes = [1, 2]\n'
        "batch_sizes = [16, 32]\nbest_of_batches = true\n"
        'reference = [{ label = "Their code", at = [2, 4], rates = [5, 9] }, { label = "A peak", rates = 30 }]'
    )
    SweepRunner(sweep, Path(folder), [])._prepare_folder()
    result = graphbc.mfbc("rmat:scale=4")
    for point in sweep.points:
        for repeat, rate in enumerate(rates[point.nodes, point.options["batch_size"]], 1):
            result.summary["teps"] = rate
            result.save(point.result_file(Path(folder), repeat))


def test_the_best_batch_by_nodes_against_two_other_sweeps():
    rates = {(1, 16): [9, 10, 12], (1, 32): [7, 8, 30], (2, 16): [11, 12, 13], (2, 32): [14, 15, 17]}
    for folder, factor in ("a", 1), ("b", 2), ("c", 0.5):
        sweep_with_rates(folder, {point: np.multiply(factor, each).tolist() for point, each in rates.items()})
    done = cli("bench", "report", "a", "b", "c", "-o", "all")
    assert "ran on 1 of its 2 nodes" in done.stdout, done.stderr
    best = [row for row in rows_of("all") if row["best_batch"] == "True"]
    assert [float(row["rate"]) for row in best] == [10, 15, 20, 30, 5, 7.5]
    assert [row["against_first"] for row in best] == ["", "", "2.0", "2.0", "0.5", "0.5"]
    assert float(best[1]["efficiency"]) == 0.75
    welch = scipy.stats.ttest_ind(np.log([18, 20, 24]), np.log([9, 10, 12]), equal_var=False).confidence_interval()
    assert [float(best[2][f"against_first_{end}"]) for end in ("low", "high")] == pytest.approx(np.exp(welch))
    assert all(
        words in Path("all/1-e-scaling.svg").read_text() for words in ("Their code (published)", "A peak", "nodes")
    )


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
