"""Reading a graph file, and validating it, because kernels index its arrays without bounds checks."""

import os

from graphbc.errors import printable
from graphbc.formats.hdf5 import graph_file, hdf5_file
from graphbc.formats.output import PathLike
from graphbc.graph.whole import WholeGraph, hash_arcs, hash_labels, make_fingerprint
from graphbc.kernels.common.arrays import Csr
from graphbc.kernels.graph import fingerprint
from graphbc.runtime.job import Job

_ARCS_PER_TASK = 1 << 20


def read_graph_file(job: Job, path: PathLike) -> WholeGraph:
    name = printable(os.fspath(path))
    with job.profile.phase("read"), hdf5_file.reading(path, hdf5_file.GRAPH) as file:
        header = graph_file.read_header(file)
        job.require_memory(header.arcs * (12 if header.weighted else 4) + 40 * header.vertices, name)
        csr = graph_file.read_rows(file, 0, header.vertices)
        vertex = graph_file.read_labels(file, 0, header.vertices)
        sums = (hash_labels(vertex, 0), *check_rows(job, csr, 0, header.vertices))
        actual = check_fingerprint(header, sums)
    return WholeGraph(vertex, csr, header.directed, header.weighted, name, {"format": "graph file"}, actual)


def check_rows(job: Job, csr: Csr, first_row: int, vertices: int) -> tuple[int, int]:
    """Raise if a row is invalid. Otherwise return the two sums of `hash_arcs`."""
    ranges = csr.row_ranges(_ARCS_PER_TASK)
    if any(job.map(lambda rows: fingerprint.count_invalid_arcs(csr, vertices, first_row, *rows), ranges)):
        raise ValueError("a row of 'indices' is out of order, or names itself or a vertex that does not exist")
    return hash_arcs(job, csr, first_row)


def check_fingerprint(header: graph_file.GraphHeader, sums: tuple[int, ...]) -> str:
    """Check the hash sums of the labels and arcs against the header, and return the fingerprint that they give."""
    _, upward, downward = sums
    if not header.directed and upward != downward:
        raise ValueError("it is undirected, but an arc lacks its reverse")
    actual = make_fingerprint(sums, header.directed, header.weighted)
    if header.fingerprint not in ("", actual):
        raise ValueError("its content does not match its fingerprint")
    return actual
