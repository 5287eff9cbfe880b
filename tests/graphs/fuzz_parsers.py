"""Run by test_fuzzing.py, in a process where Numba checks every index."""

import csv
import functools
import io
from pathlib import Path

import networkx
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import graphbc
from graphbc.formats.text.lines import Lines, dialect
from graphbc.kernels.parse import numerals

STARTS = [
    b"", b"%%MatrixMarket matrix coordinate real general\n3 3 2\n", b"p sp 3 2\n", b"3 2 11\n", b"% bip\n% 2 2 2\n",
    b"# graphbc edge list: directed, weighted, text labels, escapes\n",
    b"Source,Target,Type,Weight\n", b"\xff\xfe", b"\x1f\x8b\x08",
    b"%%MatrixMarket matrix array real symmetric\n2 2\n", b"3 2 100\n", b"% sym dynamic\n", b",a,e\na,0,1\n",
    b"0 1 0\n1 0 1\n", b"a -> e\na -> 1\n", b"(1, 2)\n(2, 3)\n", b"a e  1 e\n", b"1 2 {'weight': 1}\n", b"a: e\n",
]  # fmt: skip
TOKENS = [bytes([byte]) for byte in b'0123 \t\n\n\r,;|"#%.-e{a\xef\xbb\xbf\x00'] + [
    b"1 2\n",
    b"a 1 2 3\n",
    b"9" * 20,
    b"\xef\xbb\xbf",
]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "weighted": st.just(True),
        "header": st.booleans(),
        "columns": st.sampled_from(["2,3", "a,e"]),
        "format": st.sampled_from(["csv", "metis", "mtx", "dimacs", "spaces", "matrix", "adjlist", "sif"]),
        "repeats": st.sampled_from(["sum", "mean"]),
        "drop_below": st.sampled_from([-1, 2]),
    },
)


def test_bounds_are_checked():
    with pytest.raises(IndexError):
        numerals.read_integers(
            np.frombuffer(b"1", np.uint8), np.array([[0, 9]], np.int32), np.zeros(1, np.int32), np.empty(1, np.int64)
        )


@settings(max_examples=2000)
@given(
    st.sampled_from(STARTS),
    st.binary() | st.lists(st.sampled_from(TOKENS), max_size=60).map(b"".join),
    st.just({}) | OPTIONS,
)
def test_any_bytes_give_a_graph_or_a_refusal(start, rest, options):
    assert_graph_or_refusal(start + rest, options)


def assert_graph_or_refusal(content, options):
    Path("fuzz").write_bytes(content)
    try:
        graph = graphbc.load("fuzz", threads=1, memory="64M", **options)
    except graphbc.GraphbcError as error:
        assert str(error).isprintable()
    else:
        graph.to_scipy().check_format()


@functools.cache
def sound_files():
    graph, files = networkx.DiGraph([("a", "b b", {"weight": 1.5}), ("b b", "é", {"weight": 2.0})]), []
    matrix, frame = networkx.to_scipy_sparse_array(graph), networkx.to_pandas_edgelist(graph)
    writers = [
        functools.partial(getattr(networkx, f"write_{name}"), graph) for name in ("graphml", "gexf", "gml", "pajek")
    ]
    writers += [lambda file: np.save(file, matrix.toarray()), lambda file: scipy.sparse.save_npz(file, matrix, False)]
    for write in (*writers, frame.to_parquet, frame.to_excel):
        write(buffer := io.BytesIO())
        files.append(buffer.getvalue())
    return [*files, b"*Vertices 3 1\n*Matrix\n0 1\n*Arcslist\n1 2 3\n*Edges\n1 2 c Blue\n"]


PIECES = [b"", b"[", b"]", b'"', b"<", b">", b"&", b"&#0;", b"\n", b" ", b"*", b"0", b"9" * 12, b"-", b"\xff", b"\0"]
SPLICES = st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES))


@settings(max_examples=1200)
@given(st.integers(0, 8), st.lists(SPLICES, min_size=1, max_size=3), st.booleans())
def test_a_damaged_file_gives_a_graph_or_a_refusal(which, splices, weighted):
    content = sound_files()[which]
    for share, removed, added in splices:
        at = int(share * len(content))
        content = content[:at] + added + content[at + removed :]
    assert_graph_or_refusal(content, {"weighted": weighted})


@settings(max_examples=1500)
@given(
    st.floats(0, exclude_min=True, allow_infinity=False).map(repr)
    | st.from_regex(r"[0-9]{1,25}\.[0-9]{0,25}([eE][+-]?[0-9]{1,2})?", fullmatch=True)
)
def test_weights_round_as_python_does(text):
    assert Lines(f"{text}\n".encode(), dialect()).numbers(np.zeros(1, np.int32))[0] == float(text)


NAMES = st.text(st.characters(exclude_categories=["Cs", "Cc", "Z", "Cf"]), min_size=1, max_size=12).map(
    lambda name: f"n {name}"
)
WEIGHTS = st.floats(1e-9, 1e9)


def edge_lists(labels):
    return st.lists(st.tuples(labels, labels, WEIGHTS), min_size=1, max_size=12)


@settings(max_examples=600)
@given(
    edge_lists(st.integers(-(2**63), 2**63 - 1) | st.integers(0, 9)) | edge_lists(NAMES),
    st.sampled_from(" \t,;|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.booleans(),
)
def test_any_spelling_reads_back(edges, delimiter, quoting, end, encoding, header):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=end)
    marks_in_labels = any(mark in str(edges).replace(", ", "") for mark in ",;|")
    writer.writerows([("Source", "target", "WEIGHT")] * (header or marks_in_labels) + edges)
    Path("fuzz").write_bytes(text.getvalue().encode(encoding))
    expected = graphbc.Graph.from_edges(*zip(*edges, strict=True))
    assert graphbc.load("fuzz", weighted=True).fingerprint == expected.fingerprint


ANY_TEXT = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0")) | st.text(
    " #%\",;='\t\\x0a7\ufeff\n"
)


@settings(max_examples=400)
@given(
    edge_lists(ANY_TEXT) | edge_lists(st.integers(0, 2**64 - 1)),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["g.txt", "g.csv.gz", "g.tsv", "g.h5"]),
)
def test_what_we_write_loads_back(edges, directed, weighted, name):
    if edges := [edge for edge in edges if edge[0] != edge[1]]:
        tails, heads, weights = zip(*edges, strict=True)
        graph = graphbc.Graph.from_edges(tails, heads, weights if weighted else None, directed)
        graph.save(name)
        assert graphbc.load(name).fingerprint == graph.fingerprint
