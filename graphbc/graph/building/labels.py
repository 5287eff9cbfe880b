"""Mapping labels to vertex positions. A vertex's position is the rank of its label in ascending order."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from graphbc.formats.edges import EdgeChunk, EdgeStream, check_vertex_count
from graphbc.formats.text.label_numbering import LabelNumbering
from graphbc.formats.text.label_spelling import as_text, whole_number
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job

MISSING = -1


def resolve_labels(job: Job, stream: EdgeStream, chunks: list[EdgeChunk]) -> Array:
    """Return all labels in ascending order, and replace the labels in `chunks` by their positions."""
    if isinstance(stream.declared_labels, range):
        return np.arange(stream.declared_labels.start, stream.declared_labels.stop)
    if stream.declared_labels is not None:
        return stream.declared_labels
    numbers = number_integers(job, stream.origin, chunks)
    if not stream.needs_decoding:
        return numbers
    decoded = stream.decode_labels(job, numbers)
    labels, positions = sort_distinct(decoded)
    name_positions, number_positions = np.split(positions, [len(decoded) - len(numbers)])
    job.map(lambda chunk: relabel(chunk.ends, name_positions if chunk.interned else number_positions), chunks)
    return labels


def sort_distinct(labels: Array) -> tuple[Array, Array]:
    """Return the distinct labels in ascending order, and the position of each of `labels` among them."""
    if labels.dtype == object:  # Python's sort is much faster on strings than NumPy's
        order = np.array(sorted(range(len(labels)), key=labels.tolist().__getitem__), np.int64)
    else:
        order = np.argsort(labels)
    ordered = labels[order]
    is_first = np.concatenate([[True], ordered[1:] != ordered[:-1]])[: len(labels)]
    positions = np.empty(len(labels), np.uint32)
    positions[order] = np.cumsum(is_first) - 1
    return ordered[is_first], positions


def number_integers(job: Job, origin: str, chunks: list[EdgeChunk]) -> Array:
    """Return the distinct integer labels, ascending, and replace them in `chunks` by their positions.

    Chunks of interned names are left alone. Dense labels go through a lookup table, and sparse ones through a hash
    table.
    """
    integer_chunks = [index for index, chunk in enumerate(chunks) if not chunk.interned]
    if not integer_chunks:
        return np.empty(0, np.int64)
    ends = [chunks[index].ends for index in integer_chunks]
    if all(part.dtype == np.uint32 for part in ends):
        span = int(max(job.map(np.max, ends))) + 1
        if span <= 2 * sum(map(len, ends)) + 4096:
            return _number_by_table(job, ends, span)
    edge_bytes = sum(part.nbytes for part in ends)
    del ends
    numbering = LabelNumbering()
    for index in integer_chunks:
        check_vertex_count(origin, numbering.count + chunks[index].ends.size)
        numbers = numbering.intern(chunks[index].ends.astype(np.int64, copy=False).ravel())
        chunks[index] = chunks[index]._replace(ends=numbers.reshape(-1, 2))
        job.require_memory(numbering.nbytes + edge_bytes, f"Numbering the vertices of {origin}")
    labels, positions = sort_distinct(numbering.integers())
    job.map(lambda index: relabel(chunks[index].ends, positions), integer_chunks)
    return labels


def _number_by_table(job: Job, ends: list[Array], span: int) -> Array:
    present = np.zeros(span, np.bool_)
    job.map(lambda part: present.put(part, True), ends)
    if not present.all():
        positions = np.cumsum(present, dtype=np.uint32)
        positions -= 1
        job.map(lambda part: relabel(part, positions), ends)
    return np.flatnonzero(present)


def relabel(ends: Array, positions: Array) -> None:
    ends[...] = positions.take(ends)


def find_labels(vertex: Array, wanted: Iterable[Any]) -> Array:
    """Return the position of each wanted label in `vertex`, or `MISSING`. 7, 7.0 and "7" all find the number 7."""
    keys, valid = _as_keys(wanted, vertex.dtype)
    if not len(vertex):
        return np.full(len(keys), MISSING)
    consecutive = vertex.dtype == np.int64 and int(vertex[-1]) - int(vertex[0]) < len(vertex)
    positions = keys - vertex[0] if consecutive else np.searchsorted(vertex, keys)
    positions = np.clip(positions, 0, len(vertex) - 1)
    return np.where(valid & (vertex[positions] == keys), positions, MISSING)


def _as_keys(labels: Iterable[Any], dtype: np.dtype[Any]) -> tuple[Array, Array | bool]:
    """Convert `labels` to `dtype`. Also returns which of them could be converted, or True for all."""
    if dtype == np.dtype(object):
        return as_text([label if isinstance(label, str) else str(label) for label in labels]), True
    if isinstance(labels, np.ndarray) and labels.dtype == dtype:
        return labels, True
    limits = np.iinfo(dtype)
    numbers = [whole_number(str(label)) for label in labels]
    fits = [number is not None and limits.min <= number <= limits.max for number in numbers]
    keys = np.array([number if fit else 0 for number, fit in zip(numbers, fits, strict=True)], dtype)
    return keys, np.array(fits, np.bool_)
