"""Made the files that these tests read. It is run only against release 1, and is kept to show where they came from.

Files made by a later version would prove nothing, so it refuses any other code. It never replaces a file.
To stop runs part-way, and to keep the machine's names out of the files, it reaches into release 1's private modules.

Usage, with a checkout of release 1 on PYTHONPATH: python tests/release_1/make_files.py
"""

import collections
import contextlib
import importlib
import itertools
import json
import os
import platform
import random
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import click
import numpy as np

import graphbc
import release_1_cases as cases
from release_1_cases import FIRST

SCRIPT = Path(__file__).resolve()
RELEASE = Path(graphbc.__file__).parent.parent

# Values that follow from the question alone. Of the other keys only the kind of value is stored.
SETTLED = {
    *("command", "format", "graph", "vertices", "edges", "directed", "weighted", "fingerprint", "output", "ranks"),
    *("source_choice", "sources", "targets", "cutoff", "samples", "epsilon", "delta", "error_bound", "pairs"),
    *("connected", "triangles", "mean_clustering", "mean_clustering_degree_2", "transitivity", "mean_distance"),
}
# Keys that come and go with the kernel cache, and with how the work is done.
PASSING = ("seconds.", "reductions.")


def private(name):
    return importlib.import_module(f"graphbc.{name}")


def hide_the_machine():
    platform.node, platform.release = (lambda: "node"), (lambda: "0")
    private("runtime.provenance").cpu_name = private("analyses.tuning").cpu_name = lambda: "a CPU"
    sys.argv = ["graphbc"]


def as_json(value, depth, indent=""):
    """One entry a line, down to `depth`."""
    if not depth or not value or not isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    inner = indent + " "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + as_json(item, depth - 1, inner) for item in value) + f"\n{indent}]"
    lines = (f"{inner}{json.dumps(key)}: {as_json(item, depth - 1, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def store(name, value, depth=2):
    Path(f"{name}.json").write_text(as_json(value, depth) + "\n", "utf-8")


def make_surface():
    commands = {}
    for path, context in cases.commands().items():
        commands[path], places = {}, itertools.count(1)
        for each in context.command.get_params(context):
            name = max(each.opts, key=len) if isinstance(each, click.Option) else f"argument {next(places)}"
            commands[path][name] = cases.describe_parameter(each, context)
    store("commands", commands)
    members = [f"Graph.{name}" for name in vars(graphbc.Graph) if not name.startswith("_")]
    names = {name: cases.public(name) for name in [*graphbc.__all__, *members]}
    functions = {name: each for name, each in names.items() if callable(each) and not isinstance(each, type)}
    signatures = {name: cases.describe_signature(each) for name, each in functions.items()}
    store("python", {name: signatures.get(name) for name in names})


def make_summaries():
    def fact(key, value):
        return {"is": value} if key in SETTLED else cases.kind_of(value)

    summaries = {}
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(".", scratch, dirs_exist_ok=True)
        with contextlib.chdir(scratch):
            for line in cases.JSON_COMMANDS + cases.SLOW_JSON_COMMANDS:
                found = cases.json_of(line)
                passing = ("ranks_per_host.", *PASSING[: 1 if "--reduce" in line else 2])
                kept = [key for key in found if key == "seconds.total" or not key.startswith(passing)]
                summaries[line] = {key: fact(key, found[key]) for key in kept if found[key] is not None}
    store("summaries", summaries)


def make_seeded():
    graphs = {
        cases.spec_of(function, size, options): [
            getattr(graphbc, function)(size, seed=seed, **options).fingerprint for seed in cases.SEEDS
        ]
        for function, size, options in cases.GENERATED
    }
    sources = {
        labels: [cases.drawn_sources(graphbc.brandes, labels, seed=seed) for seed in cases.SEEDS]
        for labels in ("integers", "text")
    }
    pairs = {graph: [cases.drawn_pairs(graph, seed=seed) for seed in cases.SEEDS] for graph in cases.PAIR_GRAPHS}
    results = {name: graphbc.brandes(graph, **options) for name, (graph, options) in cases.ESTIMATES.items()}
    results |= {f"checkpoint-{name}": cases.ask(name) for name in cases.CHECKPOINTS if cases.is_estimate(name)}
    np.savez_compressed("estimates.npz", **{name: result.betweenness for name, result in results.items()})
    figures = {
        name: {key: result.summary[key] for key in result.summary if key in ("source_choice", "samples", "error_bound")}
        for name, result in results.items()
    }
    store("seeded", {"graphs": graphs, "sources": sources, "pairs": pairs, "estimates": figures})


def make_graphs_and_results():
    for name in cases.GRAPH_FILES:
        cases.made_graph(name.partition(".")[0]).save(f"graphs/{name}")
    store("graphs/fingerprints", {name: cases.made_graph(name).fingerprint for name in cases.GRAPHS})
    for name, (graph, options) in cases.RESULTS.items():
        getattr(graphbc, name)(f"graphs/{graph}.h5", threads=1, memory="1G", **options).save(f"results/{name}.h5")
        cases.invoke("export", f"results/{name}.h5", "-o", f"results/{name}.csv")
    cases.invoke("tune", "-o", "tuned.toml")


def make_sweeps():
    for name in cases.SHIPPED_CONFIGS:
        shutil.copy(RELEASE / "configs" / f"{name}.toml", "bench")
    points = {}
    for sweep in cases.SWEEPS:
        name, *more = sweep.split()
        points[sweep] = collections.Counter(cases.points_of(Path("bench", name).resolve(), *more))
    store("bench/points", points)
    store("bench/job-script", cases.job_script_of("bench/every-key.toml"))


def write_knotty_graphs():
    """Cores that meet at a cut vertex or a bridge, with chains, twins and trees on them."""
    rng, edges, new = random.Random(1), {}, itertools.count(110)

    def join(u, v, length=None):
        edges[u, v] = length or rng.randint(1, 4)

    for core in (range(70), range(69, 95), range(95, 110)):
        for u, v in [*itertools.pairwise([*core, core[0]]), *(rng.sample(core, 2) for _ in core)]:
            join(min(u, v), max(u, v))
    join(3, 100)
    for _ in range(22):
        first, last = rng.sample(range(70), 2)
        for pair in itertools.pairwise([first, *itertools.islice(new, rng.randint(2, 6)), last]):
            join(*pair)
    for adjacent in (False, True) * 4:
        twins, neighbours = list(itertools.islice(new, 3)), rng.sample(range(69), 3)
        for twin, (length, neighbour) in itertools.product(twins, enumerate(neighbours, 1)):
            join(twin, neighbour, length)
        for pair in itertools.combinations(twins * adjacent, 2):
            join(*pair, 2)
    while (leaf := next(new)) < 300:
        join(leaf, rng.choice([rng.randrange(110), rng.randrange(min(240, leaf - 1), leaf)]))
    label = rng.sample(range(300), 300)
    rows = [(label[u], label[v], length) for (u, v), length in edges.items()]
    back = [(label[v], label[u], rng.randint(1, 4)) for u, v in edges if rng.random() < 0.5]
    np.savetxt("checkpoints/knotty.txt", sorted((min(u, v), max(u, v), length) for u, v, length in rows), "%d")
    np.savetxt("checkpoints/arcs.txt", sorted(rows + back), "%d")


def stop_part_way(name, **more):
    def progress(step):
        if step.phase == "search" and step.done >= step.total / 3:
            raise graphbc.Stopped

    def slowly(searcher, task):
        time.sleep(0.05)
        run(searcher, task)

    def small_batches(engine, *arguments):
        engine.batch_size = 16
        return size_batches(engine, *arguments)

    searcher = private("analyses.betweenness.searches").Searcher
    partitioned = private("analyses.betweenness.partitioned").Partitioned
    run, size_batches = searcher.run, partitioned._size_batches
    with (
        mock.patch.object(searcher, "run", slowly),
        mock.patch.object(partitioned, "_size_batches", small_batches),
        mock.patch.object(private("runtime.schedule"), "_BEAT", 0.001),
        mock.patch.object(private("analyses.betweenness.adaptive"), "_STRETCH_SECONDS", 0.0002),
        mock.patch.object(cases, "FIRST", Path()),  # a checkpoint holds its graph's path
    ):
        try:
            cases.ask(name, checkpoint=f"checkpoints/{name}.checkpoint", progress=progress, threads=1, **more)
        except graphbc.Stopped as stop:
            print(f"{name}: {stop}")
        else:
            raise SystemExit(f"{name} was not stopped")


def make_checkpoints():
    write_knotty_graphs()
    for name in cases.CHECKPOINTS:
        if not name.startswith("grid"):
            stop_part_way(name)
    launcher = Path(sys.executable).with_name("mpiexec")
    subprocess.run([launcher, "-n", "2", sys.executable, "-m", "mpi4py", SCRIPT, "on-ranks"], check=True)


def make_checkpoints_on_ranks():
    from mpi4py import MPI

    stop_part_way("grid", comm=MPI.COMM_WORLD, grid="2x1")
    stop_part_way("grid-mfbc", comm=MPI.COMM_WORLD, grid="1x2")


def main():
    if subprocess.run(["git", "-C", RELEASE, "diff", "--quiet", cases.COMMIT, "graphbc", "cli", "configs"]).returncode:
        raise SystemExit(f"{RELEASE} is not release 1")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), mock.patch.object(cases, "FIRST", Path()):
        shutil.copytree(FIRST / "bench", "bench")  # with the config that uses every key, and its inputs
        for folder in ("graphs", "results", "checkpoints"):
            os.mkdir(folder)
        for make in (make_surface, make_graphs_and_results, make_checkpoints, make_seeded, make_sweeps, make_summaries):
            make()
        for path in filter(Path.is_file, Path().rglob("*")):
            if not (FIRST / path).exists():
                (FIRST / path).parent.mkdir(exist_ok=True)
                shutil.copy(path, FIRST / path)


if __name__ == "__main__":
    on_ranks = sys.argv[1:] == ["on-ranks"]
    hide_the_machine()
    make_checkpoints_on_ranks() if on_ranks else main()
