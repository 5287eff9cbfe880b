"""From labels to positions in ascending label order, and back from what users type."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import MOST_VERTICES, EdgeChunk, EdgeStream
from graphbc.formats.text.label_numbering import Numbering
from graphbc.formats.text.label_spelling import as_text
from graphbc.formats.text.label_spelling import whole_number
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job

MISSING = -1


def resolve_labels(job: Job, stream: EdgeStream, chunks: list[EdgeChunk]) -> Array:
    """The ascending labels. Replaces those in `chunks` by their positions."""
    if isinstance(stream.declared, range):
        return np.arange(stream.declared.start, stream.declared.stop)
    if stream.declared is not None:
        return stream.declared
    numbers = number_integers(job, stream.origin, chunks)
    if not stream.spelled:
        return numbers
    spelled = stream.spell(job, numbers)
    labels, positions = sort_distinct(spelled)
    of_names, of_numbers = np.split(positions, [len(spelled) - len(numbers)])
    job.map(lambda chunk: rename(chunk.ends, of_names if chunk.named else of_numbers), chunks)
    return labels


def sort_distinct(labels: Array) -> tuple[Array, Array]:
    """The distinct labels in ascending order, and where each of `labels` stands among them."""
    if labels.dtype == object:  # Python's sort is much faster on strings than NumPy's
        order = np.array(sorted(range(len(labels)), key=labels.tolist().__getitem__), np.int64)
    else:
        order = np.argsort(labels)
    ordered = labels[order]
    fresh = np.concatenate([[True], ordered[1:] != ordered[:-1]])[: len(labels)]
    positions = np.empty(len(labels), np.uint32)
    positions[order] = np.cumsum(fresh) - 1
    return ordered[fresh], positions


def number_integers(job: Job, origin: str, chunks: list[EdgeChunk]) -> Array:
    """The distinct integers of the chunks that are not named, ascending. Replaces them by their positions."""
    plain = [index for index, chunk in enumerate(chunks) if not chunk.named]
    if not plain:
        return np.empty(0, np.int64)
    ends = [chunks[index].ends for index in plain]
    if all(part.dtype == np.uint32 for part in ends):
        span = int(max(job.map(np.max, ends))) + 1
        if span <= 2 * sum(map(len, ends)) + 4096:
            return _number_by_table(job, ends, span)
    held = sum(part.nbytes for part in ends)
    del ends
    numbering = Numbering()
    for index in plain:
        if numbering.count + chunks[index].ends.size > MOST_VERTICES:
            raise GraphbcError(f"{origin} has more than the limit of {MOST_VERTICES:,} vertices")
        numbers = numbering.number(chunks[index].ends.astype(np.int64, copy=False).ravel())
        chunks[index] = chunks[index]._replace(ends=numbers.reshape(-1, 2))
        job.require_memory(numbering.nbytes + held, f"Numbering the vertices of {origin}")
    labels, positions = sort_distinct(numbering.integers())
    job.map(lambda index: rename(chunks[index].ends, positions), plain)
    return labels


def _number_by_table(job: Job, ends: list[Array], span: int) -> Array:
    present = np.zeros(span, np.bool_)
    job.map(lambda part: present.put(part, True), ends)
    if not present.all():
        positions = np.cumsum(present, dtype=np.uint32)
        positions -= 1
        job.map(lambda part: rename(part, positions), ends)
    return np.flatnonzero(present)


def rename(ends: Array, positions: Array) -> None:
    ends[...] = positions.take(ends)


def find_labels(vertex: Array, wanted: Iterable[Any]) -> Array:
    """The position of each wanted label in `vertex`, or `MISSING`. 7, 7.0 and "7" all find the number 7."""
    if vertex.dtype == object:
        keys, valid = as_text([label if isinstance(label, str) else str(label) for label in wanted]), True
    elif isinstance(wanted, np.ndarray) and wanted.dtype == vertex.dtype:
        keys, valid = wanted, True
    else:
        limits = np.iinfo(vertex.dtype)
        numbers = [whole_number(str(label)) for label in wanted]
        fits = [number is not None and limits.min <= number <= limits.max for number in numbers]
        keys = np.array([number if fit else 0 for number, fit in zip(numbers, fits, strict=True)], vertex.dtype)
        valid = np.array(fits, np.bool_)  # type: ignore[assignment]
    if not len(vertex):
        return np.full(len(keys), MISSING)
    consecutive = vertex.dtype == np.int64 and int(vertex[-1]) - int(vertex[0]) < len(vertex)
    positions = np.clip(keys - vertex[0] if consecutive else np.searchsorted(vertex, keys), 0, len(vertex) - 1)
    return np.where(valid & (vertex[positions] == keys), positions, MISSING)
