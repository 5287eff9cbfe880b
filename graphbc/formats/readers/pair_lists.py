"""Files that list pairs of vertices, in any spelling that an edge list may have."""

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.edge_list import EdgeList
from graphbc.formats.text.label_spelling import as_text
from graphbc.formats.text.lines import LineError, refuse_long_line
from graphbc.formats.text.opening import TextInput
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job

_BYTES_PER_PAIR = 100


def read_pairs(job: Job, path: str) -> Array:
    """The labels as they are spelled, source and target in turn."""
    chunks = []
    with TextInput(path) as text:
        try:
            refuse_long_line(text.head, text.longest_line)
        except LineError as error:
            raise error.placed(text.name, 0) from None
        stream = EdgeList(text, ReadOptions(weighted=False))
        for chunk in stream.chunks(job):
            chunks.append(chunk)
            job.require_memory(
                _BYTES_PER_PAIR * stream.edges_read, f"{text.name}, after {stream.edges_read:,} pairs, already"
            )
    if not stream.edges_read:
        raise GraphbcError(f"{text.name} lists no pairs. It should have two labels a line")
    names = as_text(stream.names_met(job))
    return np.concatenate([names[chunk.ends] if chunk.named else chunk.ends for chunk in chunks]).ravel()
