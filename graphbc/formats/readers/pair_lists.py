"""Reading a file that lists pairs of vertices, in any layout that an edge list may have."""

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.edge_list import EdgeListReader
from graphbc.formats.text.label_spelling import as_text
from graphbc.formats.text.lines import LineError, check_line_lengths
from graphbc.formats.text.opening import TextInput
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job

_BYTES_PER_PAIR = 100


def read_pairs(job: Job, path: str) -> Array:
    """Return the labels in one flat array, source and target in turn."""
    chunks = []
    with TextInput(path) as text:
        try:
            check_line_lengths(text.head, text.max_line_bytes)
        except LineError as error:
            raise error.with_location(text.name, 0) from None
        stream = EdgeListReader(text, ReadOptions(weighted=False))
        for chunk in stream.chunks(job):
            chunks.append(chunk)
            job.require_memory(
                _BYTES_PER_PAIR * stream.edges_read, f"{text.name}, after {stream.edges_read:,} pairs, already"
            )
    if not stream.edges_read:
        raise GraphbcError(f"{text.name} lists no pairs. It should have two labels a line")
    names = as_text(stream.interned_names(job))
    return np.concatenate([names[chunk.ends] if chunk.interned else chunk.ends for chunk in chunks]).ravel()
