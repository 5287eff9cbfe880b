"""A stream of edges that remembers the caller's own vertices and edges."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import ReadOptions
from graphbc.graph.caller_keys import CallerKeys
from graphbc.graph.sources.in_memory import ArrayStream, sort_labels
from graphbc.kernels.common.arrays import Array


def keyed_stream(
    origin: str, nodes: Sequence[Any], ends: Array, weights: Any, directed: bool, options: ReadOptions | None
) -> ArrayStream:
    """Make the stream. Vertices that read alike as text are numbered, or refused if there are no `options`."""
    are_labels_places = False
    try:
        labels, positions = sort_labels(origin, nodes)
    except GraphbcError:
        if options is None:
            raise
        labels, positions, are_labels_places = np.arange(len(nodes)), np.arange(len(nodes)), True
    tails, heads = positions[ends].T
    stream = ArrayStream(origin, tails, heads, weights, directed, labels, options.weight_rule if options else None)
    stream.symmetric = not directed and options is not None
    ranking = stream.ranking_of_parallels()
    stream.keys = CallerKeys(nodes, labels[positions], ends, ranking, directed, are_labels_places=are_labels_places)
    if are_labels_places:
        stream.notes.append(f"some vertices of {origin} read alike as text, so `vertex` and files number them from 0")
    return stream
