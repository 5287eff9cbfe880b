"""Writing a graph, slab by slab through rank 0."""

from collections.abc import Iterator

from graphbc.formats.hdf5 import graph_file
from graphbc.formats.output import PathLike, check_writable
from graphbc.formats.writers import graph_text
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.runtime.job import Job
from graphbc.runtime.relay import relay


def save_graph(job: Job, graph: Slabs, path: PathLike) -> None:
    """In the format that the name asks for. Collective."""
    as_hdf5 = graph_text.names_graph_file(path)

    def write(slabs: Iterator[tuple[Array, Csr]]) -> None:
        check_writable(path, [graph.source_file])
        if as_hdf5:
            graph_file.write_graph(path, graph.header, slabs)
        else:
            graph_text.write_text(
                path, graph_text.as_named(path, graph.header, labels, (rows for _, rows in slabs), job.note)
            )

    with job.profile.phase("write"):
        labels = graph.vertex if as_hdf5 else graph.gather_to_root(graph.vertex)  # a line names any vertex
        relay(job.team, graph.pieces(), write)
