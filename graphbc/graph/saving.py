"""Saving a graph: the ranks send their slabs in turn to rank 0, which writes the file."""

from collections.abc import Iterator

from graphbc.formats.hdf5 import graph_file
from graphbc.formats.output import PathLike, check_writable
from graphbc.formats.writers import graph_text
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.relay import relay


def save_graph(job: Job, graph: Slabs, path: PathLike) -> None:
    """Write the graph in the format that the extension of `path` names. Collective."""
    as_hdf5 = graph_text.names_graph_file(path)

    def write(slabs: Iterator[tuple[Array, Csr]]) -> None:
        check_writable(path, [graph.source_file])
        if as_hdf5:
            graph_file.write_graph(path, graph.header, slabs)
        else:
            text = graph_text.as_named(path, graph.header, labels, (rows for _, rows in slabs), job.note)
            graph_text.write_text(path, text)

    with job.profile.phase("write"):
        # A line of text may name any vertex, so rank 0 needs all labels to write it.
        labels = graph.vertex if as_hdf5 else graph.gather_to_root(graph.vertex)
        relay(job.team, graph.labelled_row_chunks(), write)
