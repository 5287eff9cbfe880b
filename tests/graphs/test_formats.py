"""Each format, as NetworkX, igraph, pandas, NumPy and SciPy really write it."""

import gzip
import sys
import zipfile
from pathlib import Path

import igraph
import networkx
import numpy as np
import openpyxl
import pandas
import pytest
import scipy.io
import scipy.sparse

import graphbc
from graphbc.formats.readers.named import named_edges, xml_edges
from graphbc.formats.text import opening
from reading import edges_of, load


def peer_graph(directed, names=("Ann Lee", "Zoë & <Co>", "007", "#tag", "alone")):
    graph = networkx.gnm_random_graph(40, 90, seed=2, directed=directed)
    for place, (_, _, attributes) in enumerate(graph.edges(data=True)):
        attributes.update(weight=place % 7 + 0.25 if place % 2 else place + 1, km=1 / (place + 3))
    graph.add_node(40)
    return networkx.relabel_nodes(
        graph, {v: f"v{v}" for v in graph} | dict(zip(range(41 - len(names), 41), names, strict=True))
    )


def assert_same(path, peer, attribute=None, **options):
    found = graphbc.load(path, **options)
    expected = graphbc.Graph.from_networkx(peer, attribute)
    assert (found.vertex.tolist(), edges_of(found)) == (expected.vertex.tolist(), edges_of(expected))
    assert found.fingerprint == expected.fingerprint


@pytest.mark.filterwarnings("ignore:Edge attribute")
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", ["graphml", "gexf", "gml", "pajek"])
def test_as_networkx_writes_it(kind, directed, caplog, monkeypatch):
    peer = peer_graph(directed)
    getattr(networkx, f"write_{kind}")(peer, "nameless")
    Path("packed").write_bytes(gzip.compress(Path("nameless").read_bytes()))
    assert_same("nameless", peer)
    assert_same("packed", peer, "weight", weighted=True)
    monkeypatch.setattr(opening, "BLOCK_BYTES", 37)
    assert_same("nameless", peer, "weight", weighted=True, format=kind)
    if kind != "pajek":
        assert_same("nameless", peer, "km", weight="km")
    assert not caplog.text


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", ["graphml", "graphmlz", "gml", "pajek", "ncol"])
def test_as_igraph_writes_it(kind, directed):
    peer = peer_graph(directed, ("x", "y"))
    graph = igraph.Graph.from_networkx(peer, vertex_attr_hashable="name")
    graph.es["weight"] = [float(weight) for weight in graph.es["weight"]]
    graph.write("nameless", format=kind)
    if kind == "ncol":
        peer.remove_node("y")
    assert_same("nameless", peer, "weight", weighted=True, **{"directed": directed} if kind == "ncol" else {})


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_lists_as_networkx_writes_them(delimiter, caplog):
    peer = peer_graph(False, ("x", "y"))
    networkx.write_adjlist(peer, "lists", delimiter=delimiter)
    assert_same("lists", peer)
    assert_same(load("".join(f"{line}\n" for line in networkx.generate_adjlist(peer, delimiter))), peer)
    peer.remove_node("y")
    networkx.write_edgelist(peer, "edges", delimiter=delimiter)
    assert_same("edges", peer)
    assert_same("edges", peer, "weight", weighted=True)
    assert_same("edges", peer, "km", weight="km")
    assert not caplog.text
    networkx.write_multiline_adjlist(peer, "multiline", delimiter=delimiter)
    with pytest.raises(graphbc.GraphbcError, match="multiline"):
        graphbc.load("multiline")


def test_streets_as_osmnx_writes_them(real_graphs):
    peer = networkx.read_graphml(real_graphs / "road/piedmont.graphml", node_type=int)
    for _, _, attributes in peer.edges(data=True):
        attributes["length"] = float(attributes["length"])
    assert_same(real_graphs / "road/piedmont.graphml", peer, "length", weight="length")


@pytest.mark.parametrize("writer", ["to_parquet", "to_excel"])
@pytest.mark.parametrize("index", [False, True])
def test_tables_as_pandas_writes_them(writer, index, caplog):
    peer = peer_graph(False)
    peer.remove_node("alone")
    frame = networkx.to_pandas_edgelist(peer).assign(note="two\nlines").sample(frac=1, random_state=1)
    name = f"g.{writer.replace('to_', '').replace('excel', 'xlsx')}"
    getattr(frame.assign(shape=[[1, 2]] * len(frame)), writer)(name, index=index)
    assert_same(name, peer)
    assert_same(load(gzip.compress(Path(name).read_bytes()), weighted=True), peer, "weight")
    getattr(networkx.to_pandas_adjacency(peer), writer)(name)
    assert_same(name, peer, "weight", weighted=True)
    assert not caplog.text


def test_the_sheet_is_chosen_by_its_name_or_with_a_note(caplog):
    book = openpyxl.Workbook()
    book.active.append(["A cover sheet"])
    for title, rows in (("Nodes", [("x", "y"), ("y", "z")]), ("Ties", [("Survey",), (), ("From", "To"), (1, 2.0)])):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("g.xlsx")
    assert edges_of(graphbc.load("g.xlsx")) == {("x", "y"), ("y", "z")}
    assert "2 sheets" in caplog.text
    sheet.title = "Edges"
    book.save("g.xlsx")
    assert edges_of(graphbc.load("g.xlsx")) == {(1, 2)}


@pytest.mark.parametrize(
    ("writer", "name", "library"), [("to_parquet", "g.parquet", "pyarrow"), ("to_excel", "g.xlsx", "openpyxl")]
)
def test_a_missing_library_is_named(monkeypatch, writer, name, library):
    getattr(pandas.DataFrame({"source": [1], "target": [2]}), writer)(name)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(graphbc.GraphbcError, match=rf"{library}.*graphbc\[formats\]"):
        graphbc.load(name)


def matrices(size):
    """With whether each is directed."""
    cells = (
        np.random.default_rng(size).integers(1, 9, (size, size))
        / 4
        * (np.random.default_rng(1).random((size, size)) < 0.5)
    )
    np.fill_diagonal(cells, 0)
    cells[0, 1], cells[1, 0] = 0.5, 1.5
    return [(cells, True), (np.triu(cells), False), (np.triu(cells) + np.triu(cells).T, False)]


MATRIX_WRITERS = {
    "savetxt": np.savetxt,
    "commas": lambda path, cells: np.savetxt(path, cells, "%g", ","),
    "pandas": lambda path, cells: pandas.DataFrame(cells).to_csv(path),
    "pandas without index": lambda path, cells: pandas.DataFrame(cells).to_csv(path, index=False),
    "german": lambda path, cells: pandas.DataFrame(cells).to_csv(path, sep=";", decimal=","),
    "mmwrite": lambda path, cells: scipy.io.mmwrite(path, cells),
    "npy": np.save,
    "npy by columns": lambda path, cells: np.save(path, np.asfortranarray(cells, ">f4")),
    "savez": np.savez_compressed,
    **{
        kind: lambda path, cells, kind=kind: scipy.sparse.save_npz(path, scipy.sparse.coo_array(cells).asformat(kind))
        for kind in ("csr", "csc", "coo")
    },
}


@pytest.mark.parametrize("writer", MATRIX_WRITERS)
def test_matrices_without_names(writer, caplog):
    for size in (3, 4, 7, 40, 330):
        for cells, directed in matrices(size):
            with open("nameless", "wb") as file:
                MATRIX_WRITERS[writer](file, cells)
            for weighted in (False, True):
                expected = graphbc.Graph.from_scipy(cells, directed, weighted)
                assert graphbc.load("nameless", weighted=weighted).fingerprint == expected.fingerprint, (size, directed)
    assert not caplog.text


TRIANGLE = {("a", "b", 1.0), ("a", "c", 2.0), ("b", "c", 3.0)}


@pytest.mark.parametrize(
    "text",
    [
        "who,a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n",
        ",a,b,c\nc,2,3,0\na,0,1,2\nb,1,0,3\n",
        '"a" "b" "c"\n"a" 0 1 2\n"b" 1 0 3\n"c" 2 3 0\n',
        "a,b,c\n0,1,2\n1,0,3\n2,3,0\n",
        "# a,b,c\n0,1,2\n1,0,3\n2,3,0\n",
        "a 0 1 2\nb 1 0 3\nc 2 3 0\n",
        "Distances in km\n\n\ta\tb\tc\na\t-\t\t\nb\t1\t-\t\nc\t2\t3\t-\n",
        ";a;b;c\na;;1;2\nb;;;3\nc;;;\n",
        ",a,b,c\na,NA,1,2\nb,1,NA,3\nc,2,3,NA\n",
    ],
)
def test_matrices_with_names(text, caplog):
    assert edges_of(load(text, weighted=True)) == TRIANGLE
    assert not caplog.text


def test_the_rows_name_a_matrix_whose_columns_r_has_respelled():
    assert load(",X1st,b.b\n1st,0,1\nb b,1,0\n").vertex.tolist() == ["1st", "b b"]


GRAPHML = '<graphml><key id="w" for="edge" attr.name="weight"><default>4</default></key>'
GRAPHML += '<graph edgedefault="undirected">{}</graph></graphml>'


@pytest.mark.parametrize(
    "text",
    [
        GRAPHML.format(
            '<edge source="1" target="2"/><edge source="2" target="3" directed="true"><data key="w">1</data></edge>'
        ),
        '<g:gexf xmlns:g="x"><g:graph><g:edges><g:edge source="1" target="2" weight="4"/>'
        '<g:edge source="2" target="3" type="directed"/></g:edges></g:graph></g:gexf>',
        "*Network n\n*Vertices 3\n*Edges\n1 2 4 c Blue\n*Arcslist\n2 3\n*Partition p\n*Vertices 3\n1\n1\n2\n",
        "*vertices 3\n*matrix\n0 4 0\n4 0 1\n0 0 0\n",
    ],
)
def test_an_undirected_edge_among_arcs_is_two(text):
    assert edges_of(load(text, weighted=True)) == {(1, 2, 4), (2, 1, 4), (2, 3, 1)}
    assert edges_of(load(text, weighted=True, directed=False)) == {(1, 2, 4), (2, 3, 1)}


def test_labels_that_do_not_tell_vertices_apart_give_way_to_ids(caplog):
    graph = load('graph [ node [ id 1 label "a" ] node [ id 2 label "a" ] edge [ source 1 target 2 ] ]')
    assert edges_of(graph) == {(1, 2)}
    assert "go by their ids" in caplog.text


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ('<?xml version="1.0"?><!DOCTYPE graphml [<!ENTITY a "aaaa">]><graphml/>', {}, "entity 'a'"),
        ('<?xml version="1.0"?><!DOCTYPE gexf [<!ENTITY a SYSTEM "secret.txt">]><gexf>&a;</gexf>', {}, "entity 'a'"),
        ('<!DOCTYPE graphml SYSTEM "secret.txt"><graphml>&a;</graphml>', {}, "entity 'a'"),
        (GRAPHML.format("<a>" * 200), {}, "limit of 100"),
        ("graph [ " + "a [ " * 200, {}, "limit of 100"),
        (GRAPHML.format('\n<edge source="1" target="2"/>')[:-12], {}, "line 2.*cut off"),
        ("graph [\n node [ id 1 ]\n", {}, "line 3.*cut off"),
        (GRAPHML.format('<edge source="1"/>'), {}, "lacks its 'target'"),
        (GRAPHML.format("<hyperedge/>"), {}, "hyperedge"),
        (GRAPHML.format("</graph><graph>"), {}, "second graph"),
        (GRAPHML.format(""), {"weight": "km"}, "no attribute 'km'.*'weight'"),
        (
            GRAPHML.format('\n<edge source="1" target="2"><data key="w">-1</data></edge>'),
            {"weighted": True},
            "line 2.*'-1'",
        ),
        (
            "graph [ edge [ source 1 target 2 value 1 ]\nedge [ source 2 target 3 ] ]",
            {"weighted": True},
            "line 2.*no weight",
        ),
        ('<gexf><graph><edge source="1" target="2"/></graph></gexf>', {"weighted": True}, "no edge has a weight"),
        ("*Vertices 2\n*Arcs\n1 3\n", {}, "line 3.*1 to 2"),
        ("*Vertices 4000000000\n", {}, "of memory"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nx,0,1,0\n", {}, "same names"),
        ("0 2\n1 0\n0 1\n", {"format": "matrix"}, "no adjacency matrix"),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n1\n", {}, "cut off"),
        ("a pp b\nb pp\n", {"format": "sif"}, "line 2.*no target"),
        ("a b c\n", {"format": "adjlist", "weighted": True}, "no weights"),
        ("0 1\n", {"format": "parquet"}, "not in the format parquet"),
        (b"PAR1\x15" + bytes(100), {}, "damaged"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_refusal(content, options, message):
    Path("secret.txt").write_text('<!ENTITY a "secret">')
    with pytest.raises(graphbc.GraphbcError, match=message) as refusal:
        load(content, **options)
    assert "graph.txt" in str(refusal.value)


@pytest.mark.parametrize(
    "start", ['<graphml><graph><node id="', "<graphml><!-- ", '<graphml><key id="w"><default>', 'graph [ label "']
)
def test_an_endless_token_is_refused(monkeypatch, start):
    monkeypatch.setattr(opening, "BLOCK_BYTES", 1000)
    for module in (xml_edges, sys.modules["graphbc.formats.readers.named.gml"]):
        monkeypatch.setattr(module, "MAX_TOKEN_BYTES", named_edges.MAX_TOKEN_BYTES // 1024)
    with pytest.raises(graphbc.GraphbcError, match="longer than the limit"):
        load(start + "x" * 100_000)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def test_nothing_is_unpickled():
    cells = np.array([[Trap()]])
    np.save("dense.npy", cells)
    np.savez("sparse.npz", format="csr", shape=(1, 1), data=cells[0], indices=[0], indptr=[0, 1])
    for name in ("dense.npy", "sparse.npz"):
        with pytest.raises(graphbc.GraphbcError, match="pickle"):
            graphbc.load(name)
    assert not Path("sprung").exists()


def test_a_sparse_matrix_with_indices_outside_it_is_refused():
    np.savez("g.npz", format="csr", shape=(2, 2), data=[1.0], indices=[10**6], indptr=[0, 1, 1])
    with pytest.raises(graphbc.GraphbcError, match="damaged"):
        graphbc.load("g.npz")


def test_a_workbook_that_declares_entities_is_refused():
    pandas.DataFrame({"source": [1], "target": [2]}).to_excel("g.xlsx")
    with zipfile.ZipFile("g.xlsx") as sound, zipfile.ZipFile("bad.xlsx", "w") as bad:
        for name in sound.namelist():
            declaration = b'<!DOCTYPE w [<!ENTITY a "a">]><worksheet'
            bad.writestr(name, sound.read(name).replace(b"<worksheet", declaration))
    with pytest.raises(graphbc.GraphbcError, match="Entities"):
        graphbc.load("bad.xlsx")
