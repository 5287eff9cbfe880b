"""What was asked of release 1, and how its answers are read. Only the public surface is used.

make_files.py stored the answers. A case that has a stored answer must never change.
"""

import functools
import inspect
import json
import logging
import math
import os
import shlex
import sys
from pathlib import Path

import click
import igraph
import numpy as np
from click.testing import CliRunner

import graphbc
from graphbc_cli.main import graphbc as root_command

COMMIT = "9d766170aae5af6407e755136213d1645806611b"
HERE = Path(__file__).parent
FIRST = HERE.parent / "data" / "version-1"


@functools.cache
def stored(name):
    return json.loads((FIRST / f"{name}.json").read_text("utf-8"))


def estimate(name):
    with np.load(FIRST / "estimates.npz") as estimates:
        return estimates[name]


def assert_figures(found, expected):
    for key, value in expected.items():
        assert math.isclose(found[key], value, rel_tol=1e-10) if isinstance(value, float) else found[key] == value, key


def invoke(*words):
    """What the command prints. It runs in this process."""
    log = logging.getLogger("graphbc")
    level = log.level
    try:
        done = CliRunner().invoke(root_command, list(map(str, words)), catch_exceptions=False)
    finally:
        log.setLevel(level)  # the command changes it, and other tests would see that
    assert done.exit_code == 0, done.output
    return done.stdout


# The surface


def commands(command=root_command, path="graphbc", parent=None):
    """By full name, each command's context after parsing no arguments."""
    context = command.make_context(path, [], parent, resilient_parsing=True)
    found = {path: context}
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        found |= commands(command.get_command(context, name), f"{path} {name}", context)
    return found


def describe_parameter(parameter, context):
    default = context.params.get(parameter.name)
    facts = {
        "takes": "nothing" if getattr(parameter, "is_flag", False) else parameter.type.name.removesuffix(" range"),
        "default": default if isinstance(default, str | int | float) else None,
        "required": parameter.required or None,
        "repeats": parameter.multiple or parameter.nargs == -1 or None,
        "choices": list(getattr(parameter.type, "choices", ())) or None,
        "least": getattr(parameter.type, "min", None),
    }
    if isinstance(parameter, click.Option):
        facts |= {"also": sorted(parameter.opts, key=len)[:-1] or None, "opposite": parameter.secondary_opts or None}
    return {name: value for name, value in facts.items() if value is not None}


def describe_signature(function):
    """Each parameter as its name, its kind, and its default if it has one."""
    described = [
        [each.name, each.kind.name.lower(), *([] if each.default is each.empty else [each.default])]
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return json.loads(json.dumps(described))  # tuples become lists, as they are stored


def public(name):
    """Such as "load" or "Graph.save"."""
    return functools.reduce(getattr, name.split("."), graphbc)


def flat(tree, prefix=""):
    """Values by dotted path. The first row of a table stands for all."""
    found = {}
    for name, value in tree.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value, name = value[0], f"{name}[]"
        found |= flat(value, f"{prefix}{name}.") if isinstance(value, dict) else {f"{prefix}{name}": value}
    return found


def kind_of(value):
    kinds = {bool: "switch", int: "number", float: "number", str: "text", list: "list", type(None): "null"}
    return kinds[type(value)]


# They run in a copy of the folder of stored files.
JSON_COMMANDS = [
    "generate rmat --scale 5 --edge-factor 4 --abc 0.5,0.2,0.2 --directed --weights 1:9 --seed 3 -o out.h5",
    "generate er --vertices 20 --edges 30 -o out.txt",
    "load graphs/text.txt -o out.h5",
    "brandes checkpoints/knotty.txt",
    "brandes checkpoints/knotty.txt --weighted --edges --normalize --verify --top 3 -o out.h5",
    "brandes checkpoints/knotty.txt --reduce trees,blocks,twins,chains",
    "brandes checkpoints/knotty.txt --samples 20 --seed 2 --cutoff 3",
    "brandes checkpoints/knotty.txt --sources bench/labels.txt --targets bench/labels.txt",
    "brandes rmat:scale=11 --epsilon 0.1 --delta 0.2",
    "mfbc checkpoints/knotty.txt --samples 20 --batch-size 16 --variant A --machine tuned.toml",
    "stcon graphs/plain.h5 1 2",
    "stcon graphs/plain.h5 --random-pairs 9 --paths --matching-set --method naive",
    "lcc graphs/directed.h5 --definition ldbc",
    "show graphs/weighted.h5",
    "show results/brandes.h5 --profile",
    "plan rmat:scale=20 --ranks 4,16 --memory 8G --samples 512 --machine tuned.toml",
    "doctor",
]
SLOW_JSON_COMMANDS = ["tune"]  # it measures for some seconds


def json_of(line):
    return flat(json.loads(invoke(*line.split(), "--json")))


# What a seed gives

SEEDS = (0, 1, 2**40 + 7, -5)
GENERATED = [
    *(("rmat", 8, options) for options in ({}, {"directed": True}, {"weights": (1, 100)})),
    ("rmat", 7, {"edge_factor": 3, "abc": (0.4, 0.3, 0.2), "directed": True, "weights": (2, 5)}),
    ("rmat", 14, {"edge_factor": 20}),  # drawn in several pieces
    *(("erdos_renyi", 300, {"edges": 900, **more}) for more in ({}, {"directed": True}, {"weights": (1, 100)})),
    ("erdos_renyi", 30, {"edges": 400}),  # nearly complete
    ("erdos_renyi", 300, {"probability": 0.02}),
    ("erdos_renyi", 40, {"probability": 0.9, "directed": True, "weights": (2, 5)}),
    ("erdos_renyi", 30_000, {"probability": 0.0007}),
]


def spec_of(function, size, options):
    def setting(name, value):
        text = (":" if name == "weights" else ",").join(map(str, value)) if isinstance(value, tuple) else value
        return name if value is True else f"{name.replace('_', '-')}={text}"

    start = f"rmat:scale={size}" if function == "rmat" else f"er:vertices={size}"
    return ",".join([start, *(setting(*item) for item in options.items())])


def drawn_sources(analysis, labels, **options):
    """Around a directed triangle, a vertex scores only if the one before it is a source. Loops leave some isolated."""
    label = {"integers": lambda v: 7 * v - 100, "text": lambda v: f"v{v}"}[labels]
    following = {label(v): label(v if v // 3 % 5 == 2 else v - v % 3 + (v + 1) % 3) for v in range(150)}
    graph = graphbc.Graph.from_edges(list(following), list(following.values()), directed=True)
    result = analysis(graph, samples=12, **options)
    scoring = set(result.vertex[result.betweenness > 0].tolist())
    return sorted(v for v in following if following[v] in scoring)


PAIR_GRAPHS = ["rmat:scale=8,edge-factor=2", "rmat:scale=8,edge-factor=2,directed"]


def drawn_pairs(graph, **options):
    result = graphbc.stcon(graph, random_pairs=8, **options)
    return np.column_stack([result.source, result.target, result.distance]).tolist()


ESTIMATES = {
    "paths": ("rmat:scale=11", {"epsilon": 0.05}),
    "paths-seeded": ("rmat:scale=11", {"epsilon": 0.05, "delta": 0.01, "seed": 9, "normalize": True}),
    "paths-directed": ("rmat:scale=11,directed", {"epsilon": 0.05, "seed": 1}),
    "sources": ("er:vertices=300,edges=900,weights=1:9", {"epsilon": 0.25, "seed": 1}),
}

# Graphs and results

GRAPHS = {
    "plain": {"edges": [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (3, 4), (4, 5), (4, 6), (5, 7), (6, 7), (8, 9)]},
    "directed": {
        "edges": [(1, 2), (2, 1), (2, 3), (3, 1), (1, 4), (4, 3), (3, 5), (6, 6), (5, 7)],  # 6 is isolated
        "directed": True,
    },
    "weighted": {
        "edges": [(-7, 0), (0, 2**53 + 1), (-7, 2**53 + 1), (0, 12), (12, 5), (5, 2**53 + 1)],
        "weights": [0.1, 1 / 3, 2.0, 1e-3, 1e6, 2.5],
    },
    "text": {
        "edges": [
            ("Zoë", "a b"),
            ("a b", "x,y"),
            ("x,y", "#1"),
            ("Zoë", "007"),
            ("007", "x,y"),
            ("#1", '="q"'),
            ('="q"', "東京"),
            ("東京", "tab\there"),
            ("x,y", "Zoë"),
        ],
        "weights": [1.0, 2.0, 0.5, 2.0, 1.0, 4.0, 1.0, 3.0, 1.5],
        "directed": True,
    },
}
GRAPH_FILES = [
    *(f"plain.{form}" for form in ("h5", "txt", "csv", "mtx", "txt.gz", "txt.bz2", "txt.xz")),
    *(f"directed.{form}" for form in ("h5", "mtx")),
    *(f"{name}.{form}" for name in ("weighted", "text") for form in ("h5", "txt", "csv")),
]
RESULTS = {
    "brandes": ("text", {"edges": True}),
    "mfbc": ("weighted", {"normalize": True}),
    "stcon": ("plain", {"pairs": [(1, 7), (0, 8), (5, 6), (2, 2), (9, 8)], "paths": True, "matching_set": True}),
    "lcc": ("directed", {"definition": "fagiolo"}),
}


def made_graph(name):
    case = GRAPHS[name]
    return graphbc.Graph.from_edges(*zip(*case["edges"], strict=True), case.get("weights"), case.get("directed", False))


# Sweeps


def launch_of(line):
    """A command line's launcher, its command, its input, and its flags with their values."""
    words = shlex.split(line)
    start = words.index("graphbc_cli")
    command, source, *rest = words[start + 1 :]
    flags = {
        word: "" if after.startswith("-") else after
        for word, after in zip(rest, [*rest[1:], "-"], strict=True)
        if word.startswith("-")
    }
    launcher = " ".join(os.path.basename(word) for word in words[: words.index(sys.executable)])
    return launcher, command, source, flags


def points_of(config, *more):
    """What a sweep would launch, in words that do not depend on where it lies."""

    def short(text):
        return text.replace(f"{config.parent}{os.sep}", "")

    def spelled(flags):
        return [short(f"{flag}={value}").rstrip("=") for flag, value in flags.items() if flag not in ("-o", "--quiet")]

    graphs, points = {}, []
    for line in invoke("bench", "run", config, "--dry-run", *more).splitlines():
        launcher, command, source, flags = launch_of(line)
        if command == "load":
            graphs[flags["-o"]] = "+".join([short(source), *spelled(flags)])
        elif "warm-up" not in flags["-o"]:
            points.append(" ".join([f"{launcher}|{command}|{graphs.get(source, short(source))}|", *spelled(flags)]))
    return points


SWEEPS = ["every-key.toml", "every-key.toml --size small", "every-key.toml --nodes 2"]
SHIPPED_CONFIGS = [
    "batch-size",
    "brandes-2d",
    "lcc",
    "mfbc-communication",
    "mfbc-strong",
    "mfbc-weak",
    "smoke",
    "stcon",
]
SWEEPS += [f"{name}.toml{size}" for name in SHIPPED_CONFIGS for size in ("", " --size paper")]


def job_script_of(config):
    return [line for line in invoke("bench", "slurm", config).splitlines() if line.startswith(("#SBATCH", "module"))]


# Checkpoints

ALL_FOUR = ["trees", "blocks", "twins", "chains"]
SUBSETS = {"sources": list(range(0, 300, 2)), "targets": list(range(0, 300, 3))}

# By name: the analysis, the graph, the options, and the reductions that the stored plan names.
CHECKPOINTS = {
    "auto": ("brandes", "knotty.txt", {}, ["trees", "blocks", "twins"]),
    "reduced": ("brandes", "knotty.txt", {"reduce": ",".join(ALL_FOUR), "normalize": True}, ALL_FOUR),
    "reduced-weighted": ("brandes", "knotty.txt", {"reduce": ",".join(ALL_FOUR), "weighted": True}, ALL_FOUR),
    "folded": ("brandes", "arcs.txt", {"directed": True}, ["trees"]),
    "folded-weighted": ("brandes", "arcs.txt", {"directed": True, "weighted": True, "reduce": "trees"}, ["trees"]),
    "edges": ("brandes", "knotty.txt", {"edges": True}, ["trees", "blocks"]),
    "cutoff": ("brandes", "knotty.txt", {"cutoff": 7, "weighted": True}, []),
    "subsets": ("brandes", "knotty.txt", {**SUBSETS, "reduce": ",".join(ALL_FOUR)}, ALL_FOUR),
    "samples": ("brandes", "knotty.txt", {"samples": 100, "seed": 4}, []),
    "mfbc": ("mfbc", "knotty.txt", {}, ["trees"]),
    "mfbc-weighted": ("mfbc", "knotty.txt", {"weighted": True}, ["trees"]),
    "grid": ("brandes", "knotty.txt", {}, ["trees"]),
    "grid-mfbc": ("mfbc", "arcs.txt", {"directed": True, "weighted": True}, []),
    "epsilon-paths": ("brandes", "rmat:scale=11", {"epsilon": 0.02, "seed": 3}, []),
    # Here exact scores would cost little more. A version that prefers them must still resume the sample.
    "epsilon-paths-barely": ("brandes", "rmat:scale=10", {"epsilon": 0.012}, []),
    # And here release 1 chose exact scores. A version that would sample must still finish them.
    "epsilon-exact": ("brandes", "rmat:scale=9", {"epsilon": 0.01}, ["trees", "twins"]),
    "epsilon-sources": ("brandes", "knotty.txt", {"epsilon": 0.2, "weighted": True, "seed": 3}, []),
}


def is_estimate(name):
    return bool(CHECKPOINTS[name][2].keys() & {"samples", "epsilon"})


def ask(name, **more):
    analysis, graph, options, _ = CHECKPOINTS[name]
    return getattr(graphbc, analysis)(graph if ":" in graph else FIRST / "checkpoints" / graph, **options, **more)


@functools.cache
def right_scores(name):
    """By dataset: igraph's, or for an estimate those of release 1's uninterrupted run."""
    if is_estimate(name):
        return {"betweenness": estimate(f"checkpoint-{name}")}
    _, graph, options, _ = CHECKPOINTS[name]
    rows = np.loadtxt(FIRST / "checkpoints" / graph, np.int64)  # sorted, so in the order of a result's edges
    peer = igraph.Graph(rows[:, :2].tolist(), directed=options.get("directed", False))
    asked = {key: options[key] for key in options.keys() & {"cutoff", "sources", "targets"}}
    asked["weights"] = rows[:, 2].tolist() if options.get("weighted") else None
    pairs = (peer.vcount() - 1) * (peer.vcount() - 2) / 2 if options.get("normalize") else 1
    scores = {"betweenness": np.array(peer.betweenness(**asked)) / pairs}
    return scores | ({"edge_betweenness": peer.edge_betweenness(**asked)} if options.get("edges") else {})
