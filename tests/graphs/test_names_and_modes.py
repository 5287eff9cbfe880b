"""--label, --two-mode, and the notes on what a file holds beside its edges."""

import uuid
from pathlib import Path

import networkx as nx
import numpy as np
import pandas
import pyarrow.parquet
import pytest
import scipy.io
import scipy.sparse

import graphbc
from launching import MPI, assert_refused, cli, cli_json
from reading import edges_of, load

pytestmark = pytest.mark.usefixtures("flags_in_messages")

NAMED_PATH = {("Ann", "Bob"), ("Bob", "Cy")}


def notes(name, content, *options):
    if content is not None:
        Path(name).write_text(content)
    done = cli("load", name, *options)
    assert done.returncode == 0, done.stderr
    return "\n".join(line for line in done.stderr.splitlines() if "whether it is directed" not in line)


def graphml(body, keys=""):
    return f'<graphml xmlns:y="urn:y">{keys}<graph edgedefault="undirected">{body}</graph></graphml>'


def people(attribute, names=("Ann", "Bob", "Cy")):
    graph = nx.path_graph([70, 71, 72])
    nx.set_node_attributes(graph, dict(zip(graph, names, strict=True)), attribute)
    return graph


@pytest.mark.parametrize("suffix", ["graphml", "gexf", "gml"])
def test_label_names_the_vertices(suffix):
    write = getattr(nx, f"write_{suffix}")
    write(people("who"), f"g.{suffix}")
    assert edges_of(graphbc.load(f"g.{suffix}", label="who")) == NAMED_PATH
    assert_refused(cli("load", f"g.{suffix}", "--label", "whom"), "no vertex has the attribute 'whom'")
    write(people("who", ["Ann", "Bob", "Ann"]), f"g.{suffix}")
    assert_refused(cli("load", f"g.{suffix}", "--label", "who"), "both called 'Ann'")


@pytest.mark.parametrize(("suffix", "attribute"), [("graphml", "name"), ("graphml", "label"), ("gexf", "label")])
def test_a_note_points_to_the_names(suffix, attribute):
    getattr(nx, f"write_{suffix}")(people(attribute), f"g.{suffix}")
    assert f"--label {attribute}" in notes(f"g.{suffix}", None)
    assert not notes(f"g.{suffix}", None, "--label", attribute)


def test_yeds_labels_lie_among_its_graphics():
    nodes = "".join(
        f'<node id="n{at}"><data key="d"><y:Shape><y:NodeLabel>{name}<y:Model/></y:NodeLabel></y:Shape></data></node>'
        for at, name in enumerate(["Ann", "Bob", "Cy"])
    )
    edges = '<edge source="n0" target="n1"/><edge source="n1" target="n2"/>'
    text = graphml(nodes + edges, '<key id="d" for="node" yfiles.type="nodegraphics"/>')
    assert "--label label" in notes("g.graphml", text)
    assert edges_of(load(text, label="label")) == NAMED_PATH


def test_label_is_refused_where_vertices_have_no_attributes():
    Path("g.txt").write_text("1 2\n")
    assert_refused(cli("load", "g.txt", "--label", "name"), "--label", status=2)


ATTENDED = np.array([[2, 0, 0], [3, 4, 0], [0, 5, 0], [0, 0, 0]])
MEETINGS = {(f"left:{row}", f"right:{column}", ATTENDED[row, column]) for row, column in np.argwhere(ATTENDED)}


@pytest.mark.parametrize("form", ["array", "sparse", "g.npy", "g.npz", "g.txt", "g.csv"])
def test_a_two_mode_matrix(form):
    np.save("g.npy", ATTENDED)
    np.savetxt("g.txt", ATTENDED, "%d")
    scipy.sparse.save_npz("g.npz", sparse := scipy.sparse.csr_array(ATTENDED))
    pandas.DataFrame(ATTENDED).to_csv("g.csv")
    given = {"array": ATTENDED, "sparse": sparse}.get(form, form)
    graph = graphbc.load(
        given, two_mode=True, weighted=True, **{"format": "matrix"} if form in ("g.txt", "g.csv") else {}
    )
    assert (edges_of(graph), len(graph.vertex), graph.directed) == (MEETINGS, 7, False)


def test_two_mode_keeps_the_sides_apart():
    scipy.io.mmwrite("g.mtx", scipy.sparse.coo_array([[1, 1, 0], [0, 1, 0]]))
    assert_refused(cli("load", "g.mtx"), "--two-mode")
    expected = {("left:1", "right:1"), ("left:1", "right:2"), ("left:2", "right:2")}
    assert edges_of(graphbc.load("g.mtx", two_mode=True)) == expected
    assert edges_of(load("1 1\n1 2\n2 2\n", two_mode=True)) == expected
    assert (
        edges_of(graphbc.load(pandas.DataFrame({"source": [1, 1, 2], "target": [1, 2, 2]}), two_mode=True)) == expected
    )
    named = load("who,May,June\nAnn,1,0\nMay,1,1\n", two_mode=True)
    assert edges_of(named) == {("left:Ann", "right:May"), ("left:May", "right:May"), ("left:May", "right:June")}


def test_totals_in_a_two_mode_table_get_a_note():
    assert "'Total' became a vertex" in notes(
        "g.csv", "who,May,June,July,Aug\nAnn,1,0,1,0\nBob,1,1,0,1\nTotal,2,1,1,1\n", "--two-mode"
    )


def test_labels_that_differ_in_spaces_get_a_note(caplog):
    graphbc.load(pandas.DataFrame({"from": ["Voss", " Voss"], "to": ["Lom", "Oslo"]}))
    assert "only in the spaces around them" in caplog.text


@MPI
def test_two_mode_on_ranks():
    Path("g.txt").write_text("".join(f"{number % 7} {number % 11}\n" for number in range(30)))
    assert cli_json("load", "g.txt", "--two-mode", ranks=2)["vertices"] == 18


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 1 1\n1 0 1\n1 1 0\n0 0 1\n1 0 0\n0 1 0\n", "--two-mode"),
        ("from,to\nLom,Voss\nLOM,Oslo\n", "LOM"),
        ("from,to\nTroms\u00e5,Voss\nTromsa\u030a,Oslo\n", "Troms"),
        ("from,to\n9.87654E+17,5\n5,6\n", "9.87654E+17"),
        (graphml('<node id="a"/><node id="b"/><edge source="a" target="B"/>'), "does not declare, such as 'B'"),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 3 ] ]", "does not declare, such as '3'"),
        ("%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 2 0\n2 1 4\n", "1 zero"),
        ("p sp 2 1\na 1 2 70\n", "--weighted"),
    ],
)
def test_notes(text, words):
    assert words in notes("g.txt", text)


def test_the_remedy_for_stored_zeros_works():
    text = "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 0\n3 2 4\n"
    remedy = notes("g.mtx", text).split("give ")[1].split()
    assert cli_json("load", "g.mtx", *remedy)["edges"] == 1


WITH_LENGTHS = {
    "g.csv": "from,to,length\na,b,2.5\nb,c,4\n",
    "g.txt": "10 20 2.5\n20 30 4\n",
    "g.mtx": "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 2.5\n3 2 4\n",
    "g.matrix": "0 2.5 0\n2.5 0 4\n0 4 0\n",
    "g.net": "*Vertices 3\n*Edges\n1 2 2.5\n2 3 4\n",
    "g.graph": "3 2 1\n2 2\n1 2 3 4\n2 4\n",
    "g.gr": "p sp 3 2\na 1 2 2\na 2 3 4\n",
} | {
    f"g.{suffix}": "\n".join(getattr(nx, f"generate_{suffix}")(nx.Graph([(1, 2, {"km": 2.5}), (2, 3, {"km": 4.0})])))
    for suffix in ("graphml", "gexf", "gml")
}


@pytest.mark.parametrize("name", WITH_LENGTHS)
def test_every_format_names_its_unused_weights_and_the_option_works(name):
    Path(name).write_text(WITH_LENGTHS[name])
    assert "--weight" in cli("load", name).stdout
    (note,) = [line for line in cli("brandes", name, "--cutoff", "5").stderr.splitlines() if "hops" in line]
    remedy = note[note.index("--weight") :].split()
    remedy = remedy[:1] if remedy[0].startswith("--weighted") else remedy[:2]
    assert cli_json("brandes", name, "--cutoff", "5", *remedy)["top"][0]["betweenness"] == 0


@pytest.mark.parametrize("keys", ["", '<key id="km" for="node" attr.name="km" attr.type="double"/>'])
def test_graphml_weights_under_a_key_that_is_not_the_edges(keys):
    text = graphml('<edge source="a" target="b"><data key="km">7</data></edge>', keys)
    assert edges_of(load(text, weight="km")) == {("a", "b", 7)}
    with pytest.raises(graphbc.GraphbcError, match="miles"):
        load(text, weight="miles")


def test_a_graph_inside_an_edge_has_its_own_weights():
    inner = '<graph><edge source="c" target="d"><data key="w">3</data></edge></graph>'
    outer = f'<edge source="a" target="b">{inner}<data key="w">8</data></edge>'
    text = graphml(outer, '<key id="w" for="edge" attr.name="weight"/>')
    assert edges_of(load(text, weighted=True)) == {("a", "b", 8), ("c", "d", 3)}


def test_gml_whose_first_edge_has_no_weight():
    text = "graph [ multigraph 1 edge [ source 1 target 2 ] edge [ source 01 target +2 weight 4 ] ]"
    assert edges_of(load(text, repeats="sum", weighted=True)) == {(1, 2, 5)}


@pytest.mark.parametrize("before", ["Friends in class\n", "*Partition age\n*Vertices 3\n7\n7\n8\n*Network class\n"])
def test_pajek_after_a_title_or_a_partition(before):
    text = f'{before}*Vertices 3\n1 "Ann"\n2 "B&#111;b"\n3 "Cy"\n*Edges\n1 2\n2 3\n'
    assert edges_of(load(text)) == NAMED_PATH


def test_a_matrix_under_two_titles():
    assert edges_of(load("Calls\nin May\n0 1 0 0\n1 0 0 1\n0 0 0 1\n0 1 1 0\n")) == {(0, 1), (1, 3), (2, 3)}


@pytest.mark.parametrize("kind", [pyarrow.uuid(), pyarrow.binary(16)])
def test_parquet_with_uuids(kind):
    ids = [uuid.UUID(int=number << 100 | 255) for number in range(3)]
    column = pyarrow.array([each.bytes for each in ids], kind)
    pyarrow.parquet.write_table(pyarrow.table({"source": column[:2], "target": column[1:]}), "g.parquet")
    assert graphbc.load("g.parquet").vertex.tolist() == list(map(str, ids))


def test_a_partitioned_folder_of_parquet():
    table = pandas.DataFrame({"source": ["Ann", "Bob"], "target": ["Bob", "Cy"], "year": [2020, 2021]})
    table.to_parquet("calls", partition_cols=["year"])
    Path("calls/_SUCCESS").touch()
    assert edges_of(graphbc.load("calls")) == NAMED_PATH
    assert edges_of(graphbc.load("calls", weight="year")) == {("Ann", "Bob", 2020), ("Bob", "Cy", 2021)}
