"""Text as people save it."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import pickle
import threading
import zipfile
from pathlib import Path

import pytest

import graphbc
from graphbc.formats.text import opening
from peers import expected_rows
from reading import edges_of, load

pytestmark = pytest.mark.usefixtures("flags_in_messages")


@pytest.mark.parametrize("row", expected_rows(), ids=lambda row: row["file"])
def test_public_file(real_graphs, row, caplog):
    path, options = real_graphs / row["file"], {"columns": row["options"].split()[1]} if row["options"] else {}
    if not row["vertices"]:
        with pytest.raises(graphbc.GraphbcError, match=row["note"].removeprefix("refused: ")):
            graphbc.load(path)
        return
    graph = graphbc.load(path, **options)
    assert (graph.vertices, graph.edges, graph.directed) == (
        int(row["vertices"]),
        int(row["edges"]),
        row["directed"] == "true",
    )
    assert load(path.read_bytes(), "nameless", **options).fingerprint == graph.fingerprint
    if "suggests --directed" in row["note"]:
        assert "give --directed" in caplog.text
        assert graphbc.load(path, directed=True).edges == 24929
    if "--weighted is refused" in row["note"]:
        with pytest.raises(graphbc.GraphbcError, match=r"line \d+.*above zero"):
            graphbc.load(path, weighted=True)


NUMBERS = {(1, 2, 0.5), (2, 30, 1500.0), (1, 30, 2.25)}
NAMES = {("Ann Lee", "Zoë", 0.5), ("NA", "Zoë", 1500.0), ("NA", "null", 2.25)}
SPELLINGS = [
    (NUMBERS, "1 2 0.5\n2 30 1500\n30 1 2.25"),
    (NUMBERS, "1\t2 .5\r2  30\t1.5e3 # heavy\r\r30\t1\t+2.25\r"),
    (NUMBERS, "1 2 0,5\n2 30 1500\n30 1 2,25\n"),
    (NUMBERS, "1, 2, 0.5\n2 , 30 , 1500\n30,1,2.25\n"),
    (NUMBERS, "1;2;0,5;;\n;;;;\n2;30;1500;;\n30;1;2,25;;\n"),
    (NUMBERS, "1|2|0,5\n2|30|1500,0\n30|1|2,25\n"),
    (NUMBERS, "sep=;\n1;2;0,5\n2;30;1500\n30;1;2,25\n"),
    (NUMBERS, '"1","2","0,5"\n"2","30","1500"\n"30","1","2,25"\n'),
    (NUMBERS, "1.0,2.0,0.5\n2,3e+01,1500\n3.000000000000000000e+01,1.0,2.25\n"),
    (NUMBERS, "My graph\n\nSOURCE TARGET WEIGHT\n1 2 0.5\n2 30 1500\n30 1 2.25\n"),
    (NUMBERS, "Roads from A to B, 2024,,\nx,y,km\n1,2,0.5\n2,30,1500\n30,1,2.25\n"),
    (NUMBERS, "Exported today\n1,2,0.5\n2,30,1500\n30,1,2.25\n"),
    (NUMBERS, "weight,to,from\n0.5,2,1\n1500,30,2\n2.25,1,30\n"),
    (NUMBERS, ",0,1,2\n0,1,2,0.5\n1,2,30,1500\n2,30,1,2.25\n"),
    (NUMBERS, ",a,b,c\n7,1,2,0.5\n3,2,30,1500\n9,30,1,2.25\n"),
    (NUMBERS, '"","from","to","weight"\n"1",1,2,0.5\n"2",2,30,1500\n"3",30,1,2.25\n'),
    (NUMBERS, '"V1" "V2" "V3"\n"1" 1 2 0.5\n"2" 2 30 1500\n"3" 30 1 2.25\n'),
    (NUMBERS, '"from" "to" "weight"\n"4" 1 2 0.5\n"9" 2 30 1500\n"11" 30 1 2.25\n'),
    (NUMBERS, ",1,2,0.5\n,2,30,1500\n,30,1,2.25\n"),
    (NUMBERS, "# id source target length\n9 1 2 0.5\n8 2 30 1500\n7 30 1 2.25\n"),
    (NUMBERS, "Source node\tTarget node\tEdge weight\n1\t2\t0.5\n2\t30\t1500\n30\t1\t2.25\n"),
    (NUMBERS, "Source,Target,Type,Id,Weight\n1,2,Undirected,0,0.5\n2,30,Undirected,1,1500\n30,1,Undirected,2,2.25\n"),
    (NAMES, "Ann Lee,Zoë,0.5\nZoë,NA,1500\nNA,null,2.25\n"),
    (NAMES, '"Ann Lee" Zoë 0.5\nZoë NA 1500\nNA null 2.25\n'),
    (NAMES, "Ann Lee\tZoë\t0,5\nZoë\tNA\t1500\nNA\tnull\t2,25\n"),
    (NAMES, "Friends\nwho;whom;how much\nAnn Lee;Zoë;0,5\nZoë;NA;1500\nNA;null;2,25\n"),
    (NAMES, "0,Ann Lee,Zoë,0.5\n1,Zoë,NA,1500\n2,NA,null,2.25\n"),
]


@pytest.mark.parametrize(("edges", "text"), SPELLINGS)
def test_spelling(edges, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"):
        assert edges_of(load(text.encode(encoding), weighted=True)) == edges
    assert edges_of(load(text.replace("\n", "\r\n"))) == {edge[:2] for edge in edges}


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("007 7\n7 8\n", ["007", "7", "8"]),
        ("7.0 8\n7 9\n", [7, 8, 9]),
        ("7.0 7\n7 7.5\n", ["7", "7.0", "7.5"]),
        ("1e3 1000\n+7 7\n", ["+7", "1000", "1e3", "7"]),
        ("-0 0\n", ["-0", "0"]),
        ("-9223372036854775808 9223372036854775807\n", [-(2**63), 2**63 - 1]),
        ("18446744073709551615 1\n", [1, 2**64 - 1]),
        ("18446744073709551617 1\n", ["1", "18446744073709551617"]),
        ('"a ""b""",c\n"x,y",c\n', ['a "b"', "c", "x,y"]),
        ("東京,Москва\nالقاهرة,東京\n", ["Москва", "القاهرة", "東京"]),
        ("node1,node2\nnode3,node4\n", ["node1", "node2", "node3", "node4"]),
        ("gene1,gene2\nTP53,MDM2\n", ["MDM2", "TP53"]),
        ("A,B\nB,C\n", ["A", "B", "C"]),
        ("#a,#b\n#b,#c\n", ["#a", "#b", "#c"]),
        ("source,target\n#a,b\n# remark\nb,c\n", ["#a", "b", "c"]),
        ("(0,1) (0,2)\n(0,2) (1,2)\n", ["(0,1)", "(0,2)", "(1,2)"]),
        ("a b {'w': 1, 'x': 2}\nb c {}\n", ["a", "b", "c"]),
        ("new york,new jersey\nnew jersey,north dakota\n", ["new jersey", "new york", "north dakota"]),
        ("Lee, A;Wu, B\nWu, B;Roe, C\n", ["Lee, A", "Roe, C", "Wu, B"]),
        ("% bip unweighted\n% 2 2 1\n1 1\n2 1\n", ["left:1", "left:2", "right:1"]),
    ],
)
def test_labels(text, labels):
    assert load(text).vertex.tolist() == labels


@pytest.mark.parametrize(
    ("text", "options", "directed"),
    [
        ("# Directed graph\n0 1\n1 2\n", {}, True),
        ("# Directed graph\n0 1\n1 0\n", {}, False),
        ("# Directed graph\n0 1 1\n1 0 2\n", {}, False),
        ("# Directed graph\n0 1 1\n1 0 2\n", {"weighted": True}, True),
        ("# Directed graph\n0 1\n", {"directed": False}, False),
        ("# Undirected graph\n0 1\n", {}, False),
        ("0 1\n1 0\n", {"directed": True}, True),
        ("% asym\n0 1\n", {}, True),
        ("Source,Target,Type\na,b,Directed\n", {}, True),
    ],
)
def test_direction(text, options, directed):
    assert load(text, **options).directed == directed


def test_formats_that_declare_their_vertices():
    matrix = "%%MatrixMarket matrix coordinate real symmetric\n% remark\n4 4 2\n2 1 1.5\n3 2 2\n"
    metis = "% remark\n4 2 1\n2 1.5\n1 1.5 3 2\n2 2\n\n"
    dimacs = "c remark\np sp 4 4\na 1 2 1.5\na 2 1 1.5\na 2 3 2\na 3 2 2\n"
    for text in (matrix, metis, dimacs):
        graph = load(text, weighted=True)
        assert (graph.vertex.tolist(), edges_of(graph)) == ([1, 2, 3, 4], {(1, 2, 1.5), (2, 3, 2)})
        assert load(text, directed=True).edges == 4
    assert edges_of(load("3 3\n2 3\n1 3\n1 2\n", "triangle.graph")) == {(1, 2), (1, 3), (2, 3)}
    assert edges_of(load("5 7\n7 9\n", "edges.graph")) == {(5, 7), (7, 9)}
    assert edges_of(load("p edge 3 1\ne 1 3\n")) == {(1, 3)}


def test_options_settle_the_reading():
    assert edges_of(load("a,b,c,d\n1,2,3,4\n", columns=["D", 2, "c"])) == {(2, 4, 3.0)}
    assert edges_of(load("x,y\nu,v\n", header=True)) == {("u", "v")}
    assert edges_of(load("source,target\nu,v\n", header=False)) == {("source", "target"), ("u", "v")}
    assert edges_of(load("a|b,c|d\n", format="csv")) == {("a|b", "c|d")}
    assert edges_of(load("0 1 4\n1 0 2\n", invert_weights=True)) == {(0, 1, 0.25)}


def zipped(*names, content=b"0 1\n"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


LONG = "".join(f"{i} {i * 7919 % 5000}\n" for i in range(5000)).encode()
PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda content: zipped("a.txt", "__MACOSX/._a", content=content)]


@pytest.mark.parametrize("pack", PACKERS)
def test_archives_by_content_also_through_a_pipe(pack):
    expected = load(LONG).fingerprint
    assert load(pack(LONG)).fingerprint == expected
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[pack(LONG)], daemon=True).start()
    assert graphbc.load("pipe").fingerprint == expected
    with pytest.raises(graphbc.GraphbcError, match=r"graph\.txt.*cut off"):
        load(pack(LONG)[:-30])


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
def test_blocks_change_neither_the_graph_nor_line_numbers(monkeypatch, end):
    text = (LONG + b"7 seven\n" + LONG).replace(b"\n", end)
    expected = load(text)
    monkeypatch.setattr(opening, "BLOCK_BYTES", 997)
    assert load(text).fingerprint == expected.fingerprint
    with pytest.raises(graphbc.GraphbcError, match="line 10002: '5'"):
        load(text + b"5" + end + b'"' + end)


MATRIX = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1\n0 1\n2 3\n", {}, "line 1: '1' is too short"),
        ("a b\nc d\nNew York e\n", {}, "line 3.*3 fields"),
        ("a,b\n,c\n", {}, "line 2.*empty label"),
        ('a,b\n"c,d\n', {}, "line 2.*quote"),
        ("0 1 1\n1 2\n", {"weighted": True}, "line 2.*no weight"),
        ("0 1 1\n1 2 1e999\n", {"weighted": True}, "line 2.*finite"),
        ("0 1 1\n1 2 1e-320\n", {"invert_weights": True}, "line 2.*finite"),
        ('0,1,"1,234"\n', {"weighted": True}, "line 1.*'1,234'"),
        ("0,1,2\n1,2,3\n2,3,1,5\n", {"weighted": True}, "line 3.*4 fields"),
        ("from,to,x,y\n0,1,2,3\n", {"weighted": True}, "--columns 1,2,NAME"),
        ("from,to\n0,1\n", {"columns": "a,b"}, "no column 'a'.*'from', 'to'"),
        ("a|b,c|d\n", {}, "--format csv or --format pipes"),
        ("Source,Target,Type\na,b,Directed\nb,c,Undirected\n", {}, "--directed or --undirected"),
        ("0,1,1,0,1\n1,0,1,0,0\n1,1,0,1,1\n", {}, "looks like a matrix"),
        ("2 3 4 5 6 7\n1 3\n1 2 4\n1 3 5 7\n", {}, "adjacency lists"),
        ("", {}, "no edges"),
        ("source,target\n", {}, "no edges"),
        (b"caf\xe9 caf\xc3\xa9\n", {}, "UTF-8"),
        (LONG + b"1 \x002\n", {}, "line 5001.*zero byte"),
        ("a " + "b" * 70_000, {}, "line 1.*limit"),
        ("% sym\n% 3 2 2\n1 2\n", {}, "1 entry, but its size line promises 3"),
        (MATRIX + "3 3 2\n1 2\n", {}, "1 entry, but its size line promises 2"),
        (MATRIX + "3 3 1\n1 4\n", {}, "line 3.*1 to 3"),
        (MATRIX + "3 3 1\n1 2\n", {"weighted": True}, "pattern"),
        (MATRIX + "3 3 1\n1 2\n", {"columns": "1,2"}, "does not apply"),
        (MATRIX + f"{10**12} {10**12} 1\n1 2\n", {}, "line 2.*limit"),
        (MATRIX + f"3 3 {10**12}\n1 2\n", {}, "of memory"),
        (MATRIX + f"{4 * 10**9} {4 * 10**9} 1\n1 2\n", {"memory": "1G"}, "of memory"),
        ("p sp 3 2\na 1 2 1\nx 1 2 1\n", {}, "line 3.*start with 'a'"),
        ("4 3\n2\n1 3\n", {"format": "metis"}, "cut off"),
        ("<!DOCTYPE html>\n<html>", {}, "HTML page"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:ab\n", {}, "Git LFS"),
        ('<?xml version="1.0"?>\n<rss/>', {}, "XML, but neither"),
        (pickle.dumps([1, 2]), {}, "pickle"),
        ('{"nodes": []}', {}, "JSON"),
        (zipped("[Content_Types].xml", "xl/workbook.xml"), {}, "xlsx"),
        (zipped("a", "b"), {}, "zip of 2 files"),
        (bytes(range(256)), {}, "binary"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_refusal(content, options, message):
    with pytest.raises(graphbc.GraphbcError, match=message) as refusal:
        load(content, **options)
    assert "graph.txt" in str(refusal.value)


def test_folder_and_missing_file():
    for path, message in ((".", "is a folder"), ("nowhere.txt", "no such file")):
        with pytest.raises(graphbc.GraphbcError, match=message):
            graphbc.load(path)


@pytest.mark.parametrize(
    ("start", "filler", "message"),
    [
        (b"", b"0 1\n", "of memory"),
        (b"", b"x", "limit"),
        (b"", b"# more\n", "no edges"),
        (b"0 1\n", b" " * 63 + b"\n", "no edges"),
    ],
)
def test_endless_input_is_refused(start, filler, message):
    def pour():
        with contextlib.suppress(BrokenPipeError), open("pipe", "wb", buffering=0) as pipe:
            pipe.write(gzip.compress(start))
            member = gzip.compress(filler * (2**20 // len(filler)))
            for _ in range(2000):
                pipe.write(member)

    os.mkfifo("pipe")
    threading.Thread(target=pour, daemon=True).start()
    with pytest.raises(graphbc.GraphbcError, match=message):
        graphbc.load("pipe", memory="64M")
