"""Reading a graph file, and validating it, because kernels index its arrays without bounds checks."""

import numpy as np

from graphbc.errors import printable
from graphbc.formats.hdf5 import graph_file, hdf5_file
from graphbc.graph.degrees import of_file
from graphbc.graph.distributed.slabs import Slabs, more_ranks
from graphbc.graph.whole import ARCS_PER_TASK, hash_slab, make_fingerprint
from graphbc.kernels.graph import fingerprint
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team


def read_graph_file(job: Job, team: Team, path: str) -> Slabs:
    """Have each rank of the `team` read and validate its slab. Collective."""
    name = printable(path)
    with team.propagate_errors(), hdf5_file.reading(path, hdf5_file.GRAPH) as file:
        header = graph_file.read_header(file)
        size = header.arcs * (12 if header.weighted else 4) + 40 * header.vertices
        if team.is_single:
            job.require_memory(size, name, graph=lambda: of_file(path, header._replace(origin=name)))
        else:
            job.require_memory(size // team.size, f"A rank's share of {name}", more_ranks())
        first = graph_file.balanced_split_point(file, team.rank / team.size) if team.rank else 0
        end = graph_file.balanced_split_point(file, (team.rank + 1) / team.size)
        csr, vertex = graph_file.read_rows(file, first, end), graph_file.read_labels(file, first, end)
        ranges = csr.row_ranges(ARCS_PER_TASK)
        if any(job.map(lambda rows: fingerprint.count_invalid_arcs(csr, header.vertices, first, *rows), ranges)):
            raise ValueError("a row of 'indices' is out of order, or names itself or a vertex that does not exist")
    with hdf5_file.reporting_damage(name):
        _, upward, downward = sums = hash_slab(job, team, vertex, csr, first)
    actual = make_fingerprint(sums, header.directed, header.weighted)
    with team.propagate_errors(), hdf5_file.reporting_damage(name):
        if not header.directed and upward != downward:
            raise ValueError("it is undirected, but an arc lacks its reverse")
        if header.fingerprint not in ("", actual):
            raise ValueError("its content does not match its fingerprint")
    header, bounds = header._replace(origin=name, fingerprint=actual), np.array([0, *team.allgather(end)])
    return Slabs(team, header, bounds, vertex, csr, {"format": "graph file"})
