"""Reading a file that lists pairs of vertices, in any layout that an edge list may have."""

import re

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.delimited.edge_list import EdgeListReader
from graphbc.formats.readers.label_lists import Reading, with_unguarded
from graphbc.formats.sniff.sample import take_sample
from graphbc.formats.text.label_spelling import as_text
from graphbc.formats.text.opening import TextInput
from graphbc.runtime.job import Job

_BYTES_PER_PAIR = 100
_ITEM = r"""(?:np\.\w+\()?('[^']*'|"[^"]*"|[^,()'"]+)\)?"""
_TUPLE = re.compile(rf"[(\[]{_ITEM}, {_ITEM}[)\]]")
_SERIES_OF_TUPLES = re.compile(rb'[^\r\n,]*[\r\n]+"[(\[][^\r\n]*[)\]]"[\r\n]')


def read_pairs(job: Job, path: str) -> list[Reading]:
    """Each way to read the file, as one flat list of labels: source and target in turn."""
    chunks, options = [], ReadOptions(weighted=False, format="edgelist")
    with TextInput(path) as text:
        text.check_line_lengths(text.head)
        if _SERIES_OF_TUPLES.match(text.head):
            lines = b"".join(text.blocks(0)).decode(errors="replace").splitlines()
            cells = [line[1:-1].replace('""', '"') for line in lines if line.startswith('"')]
            return _tuples(cells) or [Reading(lines)]
        stream = EdgeListReader(text, options, take_sample(text, options))
        stream.layout.doubtful_row = None  # pairs need not recur, and a header would be refused as no vertex
        for chunk in stream.chunks(job):
            chunks.append(chunk)
            job.require_memory(
                _BYTES_PER_PAIR * stream.edges_read, f"{text.name}, after {stream.edges_read:,} pairs, already"
            )
    if not stream.edges_read:
        raise GraphbcError(f"{text.name} lists no pairs. It should have two labels a line")
    names = as_text(stream.interned_names(job))
    labels = np.concatenate([names[chunk.ends] if chunk.interned else chunk.ends for chunk in chunks]).ravel()
    return with_unguarded([Reading(labels), *_tuples(labels[1::2].tolist())]) if len(names) else [Reading(labels)]


def _tuples(cells: list[str]) -> list[Reading]:
    """The pairs in a Series of tuples, as pandas writes one."""
    labels: list[str] = []
    for cell in cells:
        if not (found := _TUPLE.fullmatch(str(cell))):
            return []
        labels += (item[1:-1] if item[0] in "'\"" else item for item in found.groups())
    return [Reading(labels)]
