"""What graphbc does not read is refused by name, and the conversion that the message prints works."""

import json
import os
import re
import sys
from pathlib import Path

import networkx as nx
import pytest

import graphbc
from launching import assert_refused, cli, run
from reading import edges_of

pytestmark = pytest.mark.usefixtures("flags_in_messages")

PATH = nx.path_graph(["ann", "bob", "cy", "di"])
FOREIGN = {
    "g.dl": ("UCINET", "DL n=4\nformat=edgelist1\nlabels embedded:\ndata:\nann bob\nbob cy\ncy di\n"),
    "matrix.dl": ("UCINET", "dl n=4 format=fullmatrix\ndata:\n0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0\n"),
    "lists.dl": ("UCINET", "dl n=4, format=nodelist1\ndata:\n2 1 3\n3 4\n"),
    "g.lgl": ("LGL", "# bob\nann 1\ncy 3\n# cy\ndi 2\n"),
    "g.tgf": ("TGF", "1 Ann\n2 Bob\n3 Cy\n4 Di\n#\n1 2\n2 3\n3 4\n"),
    "g.gdf": ("GDF", "nodedef>name VARCHAR\nann\nbob\ncy\ndi\nedgedef>node1,node2\nann,bob\nbob,cy\ncy,di\n"),
    "g.vna": (
        "VNA",
        "*Node data\nID age\nann 30\nbob 41\n*Tie data\nfrom to talk\nann bob 1\nbob cy 2\ncy di 1\n"
        "*Tie properties\nFROM TO size\nann di 1\n",
    ),
    "it's $HOME.dot": ("DOT", "graph {\nann -- bob -- cy;\ncy -- di\n}\n"),
    "links.json": ("JSON", json.dumps(nx.node_link_data(PATH, edges="links"))),
    "edges.json": ("JSON", json.dumps(nx.node_link_data(PATH, edges="edges"))),
    "pairs.json": ("JSON", json.dumps(list(PATH.edges))),
    "rows.json": ("JSON", json.dumps([{"from": tail, "to": head} for tail, head in PATH.edges])),
    "g.cyjs": ("Cytoscape", json.dumps(nx.cytoscape_data(PATH))),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_refused_by_name(name):
    Path(name).write_text(FOREIGN[name][1])
    assert_refused(cli("load", name), FOREIGN[name][0], "does not read")


@pytest.mark.slow
@pytest.mark.parametrize("name", FOREIGN)
def test_the_printed_conversion_works(name):
    Path(name).write_text(FOREIGN[name][1])
    command = re.search(r": ((python -c|awk) .*)", cli("load", name).stderr)[1]
    done = run(["bash", "-c", command], env={"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"})
    assert done.returncode == 0, done.stderr
    converted = graphbc.load("graph.h5" if os.path.exists("graph.h5") else "edges.txt")
    assert nx.is_isomorphic(nx.Graph(list(edges_of(converted))), PATH)


@pytest.mark.parametrize("name", FOREIGN)
def test_never_silent_under_another_name(name):
    Path("g.txt").write_text(FOREIGN[name][1])
    done = cli("load", "g.txt")
    assert FOREIGN[name][0] in done.stderr or done.returncode == 1


@pytest.mark.parametrize(
    "text",
    [
        "NODES\na 1.5 2.5\nb 0.5 1.5\nc 1 1\nLINKS\na b\nb c\n",
        "[vertices]\n1\n2\n3\n[edges]\n1 2\n2 3\n",
        "LEDA.GRAPH\nstring\nint\n-2\n3\n|{a}|\n|{b}|\n|{c}|\n2\n1 2 0 |{4}|\n2 3 0 |{3}|\n",
        "33D32945 STP File\nSECTION Graph\nNodes 3\nEdges 2\nE 1 2 5\nE 2 3 4\nEND\nEOF\n",
        '(tlp "2.3"\n(nodes 0 1 2)\n(edge 0 0 1)\n(edge 1 1 2)\n)\n',
        "t # 0\nv 0 1\nv 1 2\nv 2 1\ne 0 1 0\ne 1 2 0\n",
        "1 2\n2 3\n3 4\n\n1 0.5 0.5 red\n2 0.1 0.2 blue\n",
        "id,name,age\n1,Ann,30\n2,Bob,41\n3,Cy,9\nsource,target\n1,2\n2,3\n",
        "1 2\n2 3\n" * 2000 + "Positions\n1 0.5 0.5\n",
        "1 2\n2 3\n" * 2000 + "1 3 4 5 6\n2 7 8\n",
    ],
    ids=lambda text: text[:12] + text[-6:],
)
def test_lines_that_form_no_table_are_never_read_silently(text):
    Path("g.txt").write_text(text)
    done = cli("load", "g.txt")
    assert [line for line in done.stderr.splitlines() if "whether it is directed" not in line], done.stdout
