"""Graphs that are built on disk, because they do not fit the memory, and refusals that name the whole need."""

import gzip
import re
import resource
from pathlib import Path

import numpy as np
import pytest

import graphbc
from graphbc.graph import out_of_core
from graphbc.graph.building import edge_store
from graphbc.graph.building.edge_store import building_bytes
from graphbc.tools.convert import convert
from launching import assert_refused, cli, cli_json


def edge_lines(labels, weighted=False, mirrored=False, edges=40_000):
    """With loops and repeats."""
    random = np.random.default_rng(edges)
    ends = (len(labels) * random.random((edges, 2)) ** 2).astype(int)
    rows = [(labels[u], labels[v], *[1 + (u + v) % 7] * weighted) for u, v in ends.tolist()]
    rows += [(v, u, *rest) for u, v, *rest in rows] if mirrored else []
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


DENSE, SPARSE = range(3, 3000, 2), [7**number % 2**61 - 2**40 for number in range(1500)]
SNAP = "# Directed graph (each unordered pair of nodes is saved once): g.txt\n"
CASES = {
    "dense": (edge_lines(DENSE), {}),
    "sparse": (edge_lines(SPARSE), {"directed": True}),
    "names": (edge_lines([f"v{number}" for number in range(1500)]), {}),
    "a late name": (edge_lines(DENSE, edges=140_000) + "x 3\n", {}),
    "symmetric": (SNAP + edge_lines(DENSE, weighted=True, mirrored=True), {"weighted": True, "repeats": "sum"}),
    "asymmetric": (SNAP + edge_lines(DENSE, mirrored=True) + "1 3\n", {}),
    "thinned": (edge_lines(DENSE, weighted=True), {"weighted": True, "repeats": "mean", "drop_below": 3}),
    "counted": (edge_lines(DENSE), {"weighted": True, "repeats": "sum"}),
}


def assert_same_file_on_disk(source, suffix=".h5", **options):
    in_memory = convert("load", source, f"roomy{suffix}", **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(out_of_core, "SLAB_ARCS", (1 << 12, 1 << 13))
        for module in edge_store, out_of_core:  # or the inputs would have to outweigh the tables of labels
            patch.setattr(module, "building_bytes", lambda edges, *rest: building_bytes(100 * edges, *rest))
        on_disk = convert("load", source, f"tight{suffix}", memory="64M", threads=2, **options)
    assert int(re.search(r"in (\d+) slabs", on_disk["input"].pop("built"))[1]) > 1
    assert all(on_disk[name] == in_memory[name] for name in ("input", "edges", "directed", "fingerprint"))
    assert [note for note in on_disk["notes"] if "cores" not in note] == [
        note for note in in_memory["notes"] if "cores" not in note
    ]
    if suffix == ".h5" and graphbc.load("roomy.h5").vertex.dtype == object:  # HDF5 lays out text as it arrives
        assert convert("load", "tight.h5", "tight.txt") and convert("load", "roomy.h5", "roomy.txt")
        suffix = ".txt"
    assert Path(f"tight{suffix}").read_bytes() == Path(f"roomy{suffix}").read_bytes()
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize("case", CASES)
def test_text_gives_the_same_graph_file(case):
    text, options = CASES[case]
    Path("g.txt").write_text(text)
    assert_same_file_on_disk("g.txt", **options)


@pytest.mark.parametrize(
    ("spec", "suffix"),
    [
        ("rmat:scale=12", ".h5"),
        ("rmat:scale=12,directed,weights=1:9", ".txt"),
        ("er:vertices=20000,edges=300000", ".mtx"),
    ],
)
def test_generators_give_the_same_file(spec, suffix):
    assert_same_file_on_disk(spec, suffix)


def test_a_full_disk_is_one_message_and_leaves_nothing():
    Path("out").mkdir()
    Path("out/g.h5").write_text("older")
    arguments = "generate", "rmat", "--scale", 14, "--memory", "2M", "-o", "out/g.h5"
    ran = cli(*arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3 << 20, 3 << 20)))
    assert_refused(ran, "temporary data cannot be kept in")
    assert_refused(cli("generate", "rmat", "--scale", 20, "--edge-factor", 2**30, "-o", "out/g.h5"), "are free")
    assert [(path.name, path.read_text()) for path in Path("out").iterdir()] == [("g.h5", "older")]


def test_a_large_gzip_file_is_read_whole_and_a_cut_one_refused():
    text = edge_lines(SPARSE, edges=200_000)
    Path("g.txt").write_text(text)
    Path("g.gz").write_bytes(packed := gzip.compress(text.encode(), 1))
    assert len(packed) > 2**20
    assert convert("load", "g.gz", None)["fingerprint"] == convert("load", "g.txt", None)["fingerprint"]
    for damaged in packed[:-5000], packed[:900_000] + bytes(50) + packed[900_050:]:
        Path("g.gz").write_bytes(damaged)
        with pytest.raises(graphbc.GraphbcError, match=r"cut off or damaged|line \d+"):
            graphbc.load("g.gz")


@pytest.mark.parametrize("source", ["g.h5", "g.txt", "sparse.txt", "rmat:scale=14,edge-factor=4"])
@pytest.mark.parametrize(
    ("analysis", "options"),
    [("brandes", {"samples": 8}), ("mfbc", {"samples": 8}), ("lcc", {}), ("stcon", {"random_pairs": 5})],
)
def test_the_figure_in_a_refusal_is_enough(source, analysis, options):
    if source.startswith("g."):
        graphbc.rmat(14, edge_factor=4).save(source)
    Path("sparse.txt").write_text(edge_lines([number * 10**9 for number in range(30_000)]))
    with pytest.raises(graphbc.GraphbcError, match="needs") as refusal:
        getattr(graphbc, analysis)(source, memory="200K", **options)
    getattr(graphbc, analysis)(source, memory=re.search(r"needs (\S+ \w+)", str(refusal.value))[1], **options)


def test_the_default_budget_heeds_the_limit_on_addresses():
    limit = 3 << 30
    options = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (limit, limit))}
    output = cli_json("lcc", "rmat:scale=5", **options)["output"]
    assert limit / 8 < graphbc.load_result(output).parameters["memory"] < limit
