"""Run by test_fuzzing.py, in a process where Numba checks every index."""

import csv
import io
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphbc
from graphbc.formats.text.lines import Lines, dialect
from graphbc.kernels.parse import numerals

STARTS = [
    b"", b"%%MatrixMarket matrix coordinate real general\n3 3 2\n", b"p sp 3 2\n", b"3 2 11\n", b"% bip\n% 2 2 2\n",
    b"# graphbc edge list: directed, weighted, text labels, escapes\n",
    b"Source,Target,Type,Weight\n", b"\xff\xfe", b"\x1f\x8b\x08",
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
        "format": st.sampled_from(["csv", "metis", "mtx", "dimacs", "spaces"]),
    },
)


def test_bounds_are_checked():
    with pytest.raises(IndexError):
        numerals.read_integers(
            np.frombuffer(b"1", np.uint8), np.array([[0, 9]], np.int32), np.zeros(1, np.int32), np.empty(1, np.int64)
        )


@settings(max_examples=4000)
@given(
    st.sampled_from(STARTS),
    st.binary() | st.lists(st.sampled_from(TOKENS), max_size=60).map(b"".join),
    st.just({}) | OPTIONS,
)
def test_any_bytes_give_a_graph_or_a_refusal(start, rest, options):
    Path("fuzz").write_bytes(start + rest)
    try:
        graph = graphbc.load("fuzz", threads=1, memory="64M", **options)
    except graphbc.GraphbcError as error:
        assert str(error).isprintable()
    else:
        graph.to_scipy().check_format()


@settings(max_examples=1500)
@given(
    st.floats(0, exclude_min=True, allow_infinity=False).map(repr)
    | st.from_regex(r"[0-9]{1,25}\.[0-9]{0,25}([eE][+-]?[0-9]{1,2})?", fullmatch=True)
)
def test_weights_round_as_python_does(text):
    if 0 < float(text) < math.inf:
        assert Lines(f"{text}\n".encode(), dialect()).lengths(np.zeros(1, np.int32), invert=False)[0] == float(text)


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


ANY_TEXT = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0")) | st.text(' #%",\t\\x0a7\ufeff\n')


@settings(max_examples=400)
@given(
    edge_lists(ANY_TEXT) | edge_lists(st.integers(0, 2**64 - 1)),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["g.txt", "g.csv.gz", "g.h5"]),
)
def test_what_we_write_loads_back(edges, directed, weighted, name):
    if edges := [edge for edge in edges if edge[0] != edge[1]]:
        tails, heads, weights = zip(*edges, strict=True)
        graph = graphbc.Graph.from_edges(tails, heads, weights if weighted else None, directed)
        graph.save(name)
        assert graphbc.load(name).fingerprint == graph.fingerprint
