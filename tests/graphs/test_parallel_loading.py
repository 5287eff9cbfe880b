"""Loading a graph on many ranks."""

import gzip
import itertools
from pathlib import Path

import networkx
import numpy as np
import pytest

import graphbc
from collective import on_root
from graphbc.formats.edges import ReadOptions
from graphbc.formats.text import opening
from graphbc.graph.distributed.parallel_loading import load_slabs
from graphbc.graph.saving import save_graph
from graphbc.runtime import job
from graphbc.runtime.mpi import buffers
from launching import MPI, assert_refused, cli, on_ranks
from test_generators import FINGERPRINTS


def write_inputs():
    rng = np.random.default_rng(0)
    lines = [f"{u} {v} {w}" for u, v, w in rng.integers(1, 900, (3000, 3)) * [10**10, 10**10, 1]]
    texts = {
        "plain.txt": "\n".join(lines),
        "windows.txt": "\ufeff# Directed graph\r\n" + "\r\n".join(lines) + "\r\n",
        "late-name.txt": "\n".join([*lines, "x 10000000000 3"]),
        "names.csv": "from,to,w\n" + "\n".join("é" + line.replace(" ", ",") for line in lines),
        "floats.txt": "\n".join([*lines, "1e10 7.0 3"]),
        "tiny.txt": "1 2 3",
        "codes.txt": "\n".join(["1000 5 3", *lines, "1e3 7 3"]),
        "huge.txt": "\n".join([*lines, f"{2**63} 7 3"]),
        "too-wide.txt": "\n".join(["-1 2.0 3", *lines, f"{2**63} 7 3"]),
        "notes.csv": "u,v,w,note\n" + "".join(line.replace(" ", ",") + ',"7,8,9\n1,2,3"\n' for line in lines),
    }
    for name, text in texts.items():
        Path(name).write_bytes(text.encode())
    Path("legacy.txt").write_bytes("\n".join([*("a" + line for line in lines), "é b 3"]).encode("cp1252"))
    Path("packed.gz").write_bytes(gzip.compress(texts["late-name.txt"].encode()))
    Path("zeros.txt").write_text("\n".join([*lines[:1000], "1 2 0", *lines, "3 3 0", "3 4 0"]))
    Path("bad.txt").write_text("\n".join([*lines, "5", *lines[:9], "6"]))
    graphbc.load("names.csv", weighted=True, directed=True).save("names.h5")
    graphbc.rmat(8, weights=(1, 5)).save("matrix.mtx")
    peer = networkx.parse_edgelist(lines, data=[("weight", float)], create_using=networkx.MultiDiGraph)
    peer.add_node("alone")
    networkx.write_graphml(peer, "g.graphml")
    networkx.to_pandas_adjacency(peer).iloc[:150, :150].to_csv("matrix.csv")
    return [*texts, "legacy.txt", "g.graphml", "matrix.csv", "packed.gz", "names.h5", "matrix.mtx"]


def loading_in_parallel(comm):
    opening.BLOCK_BYTES, buffers.LARGEST_MESSAGE = 4096, 3000
    with job.Job(comm=comm) as ranks:
        merging = {"repeats": "mean", "drop_below": 3, "weighted": True}
        settings = {}, {"invert_weights": True, "directed": False}, merging
        for name, options in itertools.product(on_root(comm, write_inputs), settings):
            whole, slabs = graphbc.load(name, **options), load_slabs(ranks, name, ReadOptions(**options))
            assert slabs.header.fingerprint == whole.fingerprint, name
            assert slabs.report == whole._whole.report
            assert whole.edges < 100 or len(slabs.csr.indices) < 0.5 * slabs.header.arcs
            for output in ("out.h5", "out.txt")[: 1 + (not name.startswith(("matrix", "g.")) and options != merging)]:
                save_graph(ranks, slabs, output)
                assert graphbc.load(output).fingerprint == whole.fingerprint
        for spec, fingerprint in FINGERPRINTS.items():
            assert load_slabs(ranks, spec, ReadOptions()).header.fingerprint == fingerprint
        with pytest.raises(graphbc.GraphbcError, match="line 3001: '5'"):
            load_slabs(ranks, "bad.txt", ReadOptions())
        with pytest.raises(graphbc.GraphbcError, match=r"line 1001: '1 2 0'.* 2 such edges"):
            load_slabs(ranks, "zeros.txt", ReadOptions(weighted=True))


@MPI
def test_loading_in_parallel_gives_the_same_graph():
    on_ranks(3, loading_in_parallel)


@MPI
def test_bad_line_in_the_last_part_ends_every_rank_with_one_message():
    write_inputs()
    assert_refused(cli("mfbc", "bad.txt", "--grid", "2x2", ranks=4), "bad.txt, line 3001")
