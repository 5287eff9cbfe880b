"""Mapping labels to vertex positions. A vertex's position is the rank of its label in ascending order."""

import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from graphbc.errors import quote
from graphbc.formats.edges import EdgeChunk, EdgeStream, check_vertex_count
from graphbc.formats.text.label_numbering import LabelNumbering
from graphbc.formats.text.label_spelling import as_text, whole_number
from graphbc.graph.building.edge_store import Chunks
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job

MISSING = -1
_TABLE_BYTES = 9  # for each label that could occur


def resolve_labels(job: Job, stream: EdgeStream, chunks: Chunks) -> Array:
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
    _relabel_all(job, chunks, number_positions, name_positions)
    for note in look_alike_notes(stream.origin, labels):
        job.note(note)
    return labels


def look_alike_notes(origin: str, labels: Array) -> list[str]:
    """Hashes take the place of the folded labels, which would double the memory."""

    def folded(label: str) -> str:
        return (label if label.isascii() else unicodedata.normalize("NFKC", label)).casefold().strip()

    texts = labels.tolist() if labels.dtype == object else []
    hashes = np.fromiter(map(hash, map(folded, texts)), np.int64, len(texts))
    order = np.argsort(hashes, kind="stable")
    if not len(alike := np.flatnonzero(hashes[order[1:]] == hashes[order[:-1]])):
        return []
    one, other = (texts[place] for place in order[alike[0] :][:2])
    how = "letter case" if one.casefold() == other.casefold() else "their Unicode form"
    how = "the spaces around them" if one.strip() == other.strip() else how
    more = f", as do {len(alike) - 1:,} more" if len(alike) > 1 else ""
    return [
        f"{origin}: the labels {quote(one)} and {quote(other)} differ only in {how}{more}. They stay two vertices: "
        "if they are one, spell them alike"
    ]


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


def number_integers(job: Job, origin: str, chunks: Chunks) -> Array:
    """Return the distinct integer labels, ascending, and replace them in `chunks` by their positions.

    Chunks of interned names are left alone. Dense labels go through a lookup table, and sparse ones through a hash
    table.
    """
    facts = job.map(lambda index: _describe(chunks[index]), range(len(chunks)))
    if not (integer_chunks := [index for index, (edges, _) in enumerate(facts) if edges]):
        return np.empty(0, np.int64)
    edges, span = sum(edges for edges, _ in facts), max(span for _, span in facts)
    if span <= min(2 * edges + 4096, 2**32, job.memory // _TABLE_BYTES):
        return _number_by_table(job, chunks, integer_chunks, span)
    numbering, edge_bytes = LabelNumbering(), 8 * edges * isinstance(chunks, list)
    for index in integer_chunks:
        chunk = chunks[index]
        check_vertex_count(origin, numbering.count + chunk.ends.size)
        chunks[index] = chunk._replace(
            ends=numbering.intern(chunk.ends.astype(np.int64, copy=False).ravel()).reshape(-1, 2)
        )
        job.require_memory(numbering.nbytes + edge_bytes, f"Numbering the vertices of {origin}")
    labels, positions = sort_distinct(numbering.integers())
    _relabel_all(job, chunks, positions)
    return labels


def _describe(chunk: EdgeChunk) -> tuple[int, int]:
    """Its edges that have integer labels, and the length of a table that those could index."""
    if chunk.interned or not len(chunk.ends):
        return 0, 0
    return len(chunk.ends), int(chunk.ends.max()) + 1 if chunk.ends.dtype == np.uint32 else 2**63


def _number_by_table(job: Job, chunks: Chunks, integer_chunks: list[int], span: int) -> Array:
    present = np.zeros(span, np.bool_)
    job.map(lambda index: present.put(chunks[index].ends, True), integer_chunks)
    if not present.all():
        positions = np.cumsum(present, dtype=np.uint32)
        positions -= 1
        _relabel_all(job, chunks, positions)
    return np.flatnonzero(present)


def _relabel_all(job: Job, chunks: Chunks, of_numbers: Array, of_names: Array | None = None) -> None:
    def relabel_chunk(index: int) -> None:
        chunk = chunks[index]
        if (positions := of_names if chunk.interned else of_numbers) is not None:
            relabel(chunk.ends, positions)
            chunks[index] = chunk

    job.map(relabel_chunk, range(len(chunks)))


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
