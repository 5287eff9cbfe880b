"""Loading a file from its content, and looking at what was read."""

from pathlib import Path

import graphbc


def load(content, name="graph.txt", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return graphbc.load(name, **options)


def edges_of(graph):
    matrix, label = graph.to_scipy().tocoo(), graph.vertex.tolist()
    arcs = zip(matrix.row, matrix.col, matrix.data, strict=True)
    return {
        (label[u], label[v], w) if graph.weighted else (label[u], label[v])
        for u, v, w in arcs
        if graph.directed or u < v
    }
