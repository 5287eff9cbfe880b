"""Answers from elsewhere: igraph, and the table of what each public graph must load as."""

import csv
import os
from pathlib import Path

import igraph
import numpy as np


def as_igraph(graph):
    matrix = graph.to_scipy().tocoo()
    keep = graph.directed | (matrix.row < matrix.col)
    peer = igraph.Graph(graph.vertices, np.column_stack([matrix.row[keep], matrix.col[keep]]), graph.directed)
    return peer, matrix.data[keep].tolist() if graph.weighted else None


def expected_rows():
    folder = os.environ.get("GRAPHBC_TEST_DATA")
    if not folder:
        return [{"file": "none"}]
    return list(csv.DictReader((Path(folder) / "expected.tsv").read_text().splitlines(), delimiter="\t"))
