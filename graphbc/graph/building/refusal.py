"""Refusing a graph that is too large to build in memory, with what all of it would need."""

import itertools
from collections.abc import Iterable

import numpy as np

from graphbc.errors import OverBudget, is_command_line, option
from graphbc.formats.edges import CHUNK_EDGES, Direction, EdgeChunk, EdgeStream
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.building.edge_store import building_bytes
from graphbc.kernels.common.arrays import distinct
from graphbc.kernels.common.hashing import random_words
from graphbc.runtime.job import INTERPRETER_BYTES, Job
from graphbc.runtime.units import format_size

_KEPT_HASHES, _MARGIN = 1 << 14, 1.03  # so many count the labels to within a percent
_SPARSE_LABEL_BYTES = 128  # of a vertex whose label goes through a hash table


def refuse(job: Job, stream: EdgeStream, edges: int, vertices: int, needed: float) -> OverBudget:
    size, remedy = f"{vertices:,} vertices", f"Raise {option('memory')}"
    if edges:
        size = f"{edges:,} edges"
        remedy += ", or first make a graph file with `graphbc load FILE -o GRAPH.h5`" * is_command_line()
    refusal = OverBudget(
        f"{stream.origin}, with {size}, needs {format_size(needed, up=True)} of memory, "
        f"but the budget is {format_size(job.memory)} per rank",
        remedy,
    )
    directed = stream.direction in (Direction.DIRECTED, Direction.DIRECTED_UNLESS_SYMMETRIC)
    refusal.needed, refusal.graph = needed, GraphHeader(vertices, edges, directed, stream.weighted, "", stream.origin)
    return refusal


def refuse_after_counting(job: Job, stream: EdgeStream, chunks: Iterable[EdgeChunk]) -> OverBudget:
    """Read the `chunks` without keeping them. The least hashes of their labels tell how many those are."""
    edges, greatest, least = 0, 0, np.empty(0, np.uint64)
    most_bytes = job.memory + INTERPRETER_BYTES
    for chunk in itertools.takewhile(lambda _: stream.memory_bytes < most_bytes, chunks):
        labels = chunk.ends.astype(np.int64).ravel().view(np.uint64)
        hashes = random_words(np.uint64(chunk.interned), labels)
        hashes = hashes[hashes < least[-1]] if len(least) == _KEPT_HASHES else hashes
        least = distinct(np.concatenate([least, hashes]))[:_KEPT_HASHES]
        edges, greatest = edges + len(chunk.ends), max(greatest, int(labels.max(initial=0)))
    vertices = len(least) if len(least) < _KEPT_HASHES else int(_MARGIN * len(least) * 2.0**64 / float(least[-1]))
    vertices = vertices if stream.declared_labels is None else len(stream.declared_labels)
    numbering = (8 * edges + _SPARSE_LABEL_BYTES * (vertices + min(edges, CHUNK_EDGES))) * (greatest > 2 * edges)
    needed = max(building_bytes(edges, vertices, stream.has_weights), numbering) + stream.memory_bytes
    return refuse(job, stream, edges, vertices, needed)
