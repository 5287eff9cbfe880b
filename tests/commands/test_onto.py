"""Scores onto the input, several results in one table, and maps."""

import datetime
import os
import uuid
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas
import pyarrow.parquet
import pytest

import graphbc
from launching import assert_refused, cli

# One row against the order of the labels, a longer and an equal repeat, a loop, and one that --drop-below drops.
ROADS = pandas.DataFrame(
    [
        ("Voss", "Bergen", 107, "E16"),
        ("Bergen", "Voss", 140, "by the fjord, slow"),
        ("Voss", "Oslo", 360, None),
        ("Oslo", "Hamar", 130, "E6"),
        ("Hamar", "Oslo", 130, "rail"),
        ("Hamar", "Hamar", 9, "ring"),
        ("Bergen", "Hamar", 2, "an error"),
        ("Hamar", "Lom", 220, "15"),
    ],
    columns=["from", "to", "km", "road"],
)
BY_LENGTH = "--weight", "km", "--drop-below", "5"
ON_THE_PATH = [4, 0, 6, 3, 3, 0, 0, 4]
READERS = {"csv": pandas.read_csv, "tsv": pandas.read_table, "parquet": pandas.read_parquet, "xlsx": pandas.read_excel}
WRITERS = {"csv": "to_csv", "csv.gz": "to_csv", "parquet": "to_parquet", "xlsx": "to_excel"}


def succeed(*words):
    done = cli(*words)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def roads():
    ROADS.to_csv("roads.csv", index=False)
    succeed("brandes", "roads.csv", *BY_LENGTH, "--edges", "-o", "b.h5")
    succeed("closeness", "roads.csv", *BY_LENGTH, "-o", "c.h5")
    succeed("lcc", "roads.csv", "-o", "l.h5")


@pytest.mark.parametrize("written", READERS)
@pytest.mark.parametrize("read", WRITERS)
def test_every_row_keeps_its_place_and_columns_and_gets_its_score(read, written):
    getattr(ROADS, WRITERS[read])(f"roads.{read}", index=False)
    succeed("brandes", f"roads.{read}", *BY_LENGTH, "--edges", "-o", "b.h5")
    succeed("export", "b.h5", "--onto", f"roads.{read}", "-o", f"scored.{written}")
    table = READERS[written](f"scored.{written}")
    assert table.pop("edge_betweenness").tolist() == ON_THE_PATH
    assert table.fillna("").astype(str).equals(ROADS.fillna("").astype(str))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_rows_get_what_to_dict_gives_the_edges_of_a_multigraph(directed, weighted):
    rows = np.random.default_rng(5).integers([0, 0, 1], [25, 25, 4], (150, 3)).tolist()
    Path("g.txt").write_text("".join(f"{tail} {head} {length}\n" for tail, head, length in rows))
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    edges = [(tail, head, graph.add_edge(tail, head, weight=length)) for tail, head, length in rows]
    scores = graphbc.brandes(graph, weighted=weighted, edges=True).to_dict(edges=True)
    succeed("brandes", "g.txt", "--edges", "-o", "b.h5", *["--directed"] * directed, *["--weighted"] * weighted)
    succeed("export", "b.h5", "--onto", "g.txt", "-o", "scored.csv")
    expected = [scores.get((tail, head, key), scores.get((head, tail, key))) for tail, head, key in edges]
    assert pandas.read_csv("scored.csv").edge_betweenness.tolist() == pytest.approx(expected)


def test_scores_of_vertices_go_to_both_ends_of_a_row(roads):
    succeed("export", "b.h5", "c.h5", "--onto", "roads.csv", "--vertices", "-o", "scored.csv")
    table, closeness = pandas.read_csv("scored.csv"), graphbc.load_result("c.h5").to_dict()
    assert table.source_betweenness.tolist() == [3, 0, 3, 4, 3, 3, 0, 3]
    assert table.target_closeness.tolist() == pytest.approx([closeness[town] for town in ROADS.to])
    assert table.target_degree.tolist() == [1, 2, 2, 2, 2, 2, 2, 1]


def test_several_results_make_one_table(roads):
    done = succeed("export", "b.h5", "c.h5", "l.h5", "-o", "all.csv")
    table = pandas.read_csv("all.csv").set_index("vertex")
    for name, column in ("b", "betweenness"), ("c", "closeness"), ("l", "clustering"):
        assert table[column].to_dict() == pytest.approx(graphbc.load_result(f"{name}.h5").to_dict())
    assert table.degree.to_dict() == {"Bergen": 1, "Hamar": 2, "Lom": 1, "Oslo": 2, "Voss": 2}
    assert "other weights" in done.stderr


def test_two_results_of_one_kind_go_by_their_files_names(roads):
    succeed("brandes", "roads.csv", *BY_LENGTH, "--endpoints", "-o", "ends.h5")
    table = succeed("export", "b.h5", "ends.h5").stdout.splitlines()
    assert table[:2] == ["vertex,degree,betweenness_b,betweenness_ends", "Bergen,1,0.0,4.0"]


def test_another_graph_is_refused(roads):
    ROADS.assign(km=ROADS.km + 1).to_csv("longer.csv", index=False)
    succeed("brandes", "longer.csv", *BY_LENGTH, "-o", "other.h5")
    assert_refused(cli("export", "b.h5", "--onto", "longer.csv", "-o", "x.csv"), "not the graph of b.h5", "roads.csv")
    assert_refused(cli("export", "b.h5", "other.h5", "-o", "x.csv"), "different graphs")
    assert_refused(cli("export", "b.h5", "--onto", "roads.csv", "-o", "roads.csv"), "roads.csv")
    assert_refused(cli("export", "b.h5", "--onto", "roads.csv", "-o", "x.gexf"), "only onto such a file", status=2)
    assert_refused(cli("export", "b.h5", "--plot", "x.png"), "--onto", status=2)
    assert not {"x.csv", "x.gexf", "x.png"} & set(os.listdir())


def test_a_result_of_a_converted_graph_takes_the_options_of_that_step(roads):
    succeed("load", "roads.csv", *BY_LENGTH, "-o", "g.h5")
    succeed("brandes", "g.h5", "--edges", "-o", "r.h5")
    assert_refused(cli("export", "r.h5", "--onto", "roads.csv"), "input options")
    succeed("export", "r.h5", "--onto", "roads.csv", *BY_LENGTH, "-o", "scored.csv")
    assert pandas.read_csv("scored.csv").edge_betweenness.tolist() == ON_THE_PATH


def test_a_two_mode_list():
    Path("loans.csv").write_text("reader,book\n1,1\n2,1\n2,2\n")
    succeed("brandes", "loans.csv", "--two-mode", "--edges", "-o", "b.h5")
    assert succeed("export", "b.h5", "--onto", "loans.csv").stdout.split()[1:] == ["1,1,3.0", "2,1,4.0", "2,2,3.0"]


def test_parquets_columns_keep_their_types():
    ids = pyarrow.array([uuid.UUID(int=number).bytes for number in (1, 2, 3)], pyarrow.uuid())
    days = [datetime.date(2020, 1, day) for day in (1, 2)]
    table = pyarrow.table({"source": ids[:2], "target": ids[1:], "day": days})
    pyarrow.parquet.write_table(table, "g.parquet")
    succeed("brandes", "g.parquet", "--edges", "-o", "b.h5")
    succeed("export", "b.h5", "--onto", "g.parquet", "-o", "scored.parquet")
    assert pyarrow.parquet.read_table("scored.parquet").equals(table.append_column("edge_betweenness", [[2.0, 2.0]]))
    first = succeed("export", "b.h5", "--onto", "g.parquet").stdout.splitlines()[1]
    assert first == f"{uuid.UUID(int=1)},{uuid.UUID(int=2)},2020-01-01,2.0"


def town(kind=nx.Graph):
    graph = kind(nx.relabel_nodes(nx.grid_2d_graph(4, 3), lambda place: f"<{place[0]}> & ={place[1]}"))
    for number, (name, attributes) in enumerate(graph.nodes(data=True)):
        attributes.update(x=float(name[1]), y=float(name[-1]), shops=number)
    for number, (*_, attributes) in enumerate(graph.edges(data=True)):
        attributes.update(length=1.0 + number % 3)
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_xml_gets_new_attributes_and_loses_none(suffix, kind):
    write, read = getattr(nx, f"write_{suffix}"), getattr(nx, f"read_{suffix}")
    write(graph := town(kind), f"g.{suffix}")
    succeed("brandes", f"g.{suffix}", "--weight", "length", "--edges", "-o", "b.h5")
    succeed("export", "b.h5", "--onto", f"g.{suffix}", "-o", f"once.{suffix}")
    succeed("export", "b.h5", "--onto", f"once.{suffix}", "-o", f"twice.{suffix}")
    scored = read(f"twice.{suffix}")
    of_nodes = {name: attributes.pop("betweenness") for name, attributes in scored.nodes(data=True)}
    of_edges = {(tail, head): attributes.pop("edge_betweenness") for tail, head, attributes in scored.edges(data=True)}
    assert of_nodes == pytest.approx(nx.betweenness_centrality(graph, weight="length", normalized=False))
    assert of_edges == pytest.approx(nx.edge_betweenness_centrality(graph, weight="length", normalized=False))
    assert nx.utils.graphs_equal(scored, read(f"g.{suffix}"))
    assert Path(f"twice.{suffix}").read_text().count("betweenness") == Path(f"once.{suffix}").read_text().count(
        "betweenness"
    )
    if suffix == "graphml":
        assert igraph.Graph.Read_GraphML("twice.graphml").vs["betweenness"] == list(of_nodes.values())


def test_a_file_of_osmnx_has_only_text_which_is_all_that_it_reads():
    graph = nx.MultiDiGraph([(1, 2, {"length": "5.5"}), (1, 2, {"length": "9"}), (2, 3, {"length": "2"})], crs="4326")
    nx.write_graphml(graph, "g.graphml")
    succeed("brandes", "g.graphml", "--weight", "length", "--edges", "-o", "b.h5")
    succeed("export", "b.h5", "--onto", "g.graphml", "-o", "scored.graphml")
    scores = nx.get_edge_attributes(nx.read_graphml("scored.graphml"), "edge_betweenness")
    assert scores == {("1", "2", 0): "2.0", ("1", "2", 1): "0.0", ("2", "3", 0): "2.0"}


def test_xml_as_a_table_of_its_nodes():
    nx.write_graphml(graph := town(), "g.graphml")
    succeed("lcc", "g.graphml", "-o", "l.h5")
    succeed("export", "l.h5", "--onto", "g.graphml", "-o", "nodes.parquet")
    table = pandas.read_parquet("nodes.parquet")
    assert (table.id.tolist(), table.shops.tolist()) == (list(graph), list(range(12)))
    assert table.triangles.tolist() == [0] * 12


def test_a_workbook_keeps_labels_as_text():
    labels = ["=SUM(A1)", "#N/A", "007", "1e5", "bell\a"]
    graphbc.brandes(graphbc.Graph.from_edges(labels[:-1], labels[1:])).save("scores.xlsx")
    rows = list(openpyxl.load_workbook("scores.xlsx").active.iter_rows(min_row=2))
    assert {label.data_type for label, _ in rows} == {"s"}
    assert {label.value: score.value for label, score in rows} == dict(
        zip([*labels[:-1], r"bell\x07"], [0, 3, 4, 3, 0], strict=True)
    )


def test_a_name_of_another_format_gets_a_note(roads):
    assert "x.geojson is CSV" in succeed("export", "c.h5", "-o", "x.geojson").stderr
    assert "x.graphml is HDF5" in succeed("lcc", "roads.csv", "-o", "x.graphml").stderr
    assert "whatever its name" not in succeed("lcc", "roads.csv", "-o", "x.result").stderr


def test_maps_from_files(roads):
    nx.write_graphml(town(), "g.graphml")
    Path("g.csv").write_text("from,to,from_lon,from_lat,to_lon,to_lat\na,b,5.3,60.4,6.4,60.6\nb,c,6.4,60.6,10.7,59.9\n")
    for name in "g.graphml", "g.csv":
        succeed("brandes", name, "--edges", "-o", "r.h5")
        succeed("export", "r.h5", "--onto", name, "--plot", f"{name}.svg")
        assert "LineCollection" in Path(f"{name}.svg").read_text()
    succeed("show", "r.h5", "--onto", "g.csv", "--plot", "map.png")
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    assert_refused(cli("export", "b.h5", "--onto", "roads.csv", "--plot", "none.png"), "no coordinates")


def test_the_plot_of_a_graph_with_coordinates_is_its_map():
    graph = town()
    dots = graphbc.brandes(graph).plot().axes[0].collections[-1]
    drawn = dict(zip(map(tuple, dots.get_offsets().tolist()), dots.get_array().tolist(), strict=True))
    scores = nx.betweenness_centrality(graph, normalized=False)
    assert drawn == pytest.approx({(at["x"], at["y"]): scores[name] for name, at in graph.nodes(data=True)})
    lines = graphbc.brandes(graph, edges=True).plot().axes[0].collections[-1]
    drawn = {
        frozenset(f"<{x:.0f}> & ={y:.0f}" for x, y in ends): score
        for ends, score in zip(lines.get_segments(), lines.get_array().tolist(), strict=True)
    }
    scores = nx.edge_betweenness_centrality(graph, normalized=False)
    assert drawn == pytest.approx({frozenset(edge): score for edge, score in scores.items()})
