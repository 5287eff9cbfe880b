"""Choosing the reader for a text file: by its content first, and by its name second."""

import re
from collections.abc import Callable
from typing import Any

from graphbc.errors import UsageError, quote
from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.dimacs import Dimacs, has_problem_line
from graphbc.formats.readers.edge_list import EdgeList
from graphbc.formats.readers.matrix_market import MatrixMarket, has_banner
from graphbc.formats.readers.metis import Metis, looks_like_metis
from graphbc.formats.sniff.separators import SEPARATORS
from graphbc.formats.text.lines import LineError, refuse_long_line
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.parallel_parsing import TextStream

_READERS: dict[str, Callable[[TextInput, ReadOptions], TextStream[Any]]] = {
    "mtx": MatrixMarket,
    "metis": Metis,
    "dimacs": Dimacs,
}
_EDGE_LISTS = ("edgelist", *SEPARATORS)
_SIZES_THEN_PAIRS = re.compile(rb"(?:\s*+%[^\r\n]*+)*+\s*+(\d+)[ \t]+\1[ \t]+\d+\s*[\r\n]\s*\d+[ \t]+\d+[ \t]*[\r\n]")


def read_text(text: TextInput, options: ReadOptions) -> TextStream[Any]:
    if options.format not in (None, *_EDGE_LISTS, *_READERS):
        raise UsageError(f"--format takes one of {', '.join((*_EDGE_LISTS, *_READERS))}, not {quote(options.format)}")
    try:
        chosen = options.format or _detect(text, options)
        if chosen in _EDGE_LISTS:
            refuse_long_line(text.head, text.longest_line)
            return EdgeList(text, options)
        options.forbid_layout(f"{text.name}, whose format is {chosen}")
        return _READERS[chosen](text, options)
    except LineError as error:
        raise error.placed(text.name, 0) from None


def _detect(text: TextInput, options: ReadOptions) -> str:
    name = re.sub(r"\.(gz|bz2|xz|zip)$", "", text.path.lower())
    if has_banner(text.head):
        return "mtx"
    if has_problem_line(text.head):
        return "dimacs"
    if options.columns or options.header is not None:
        return "edgelist"
    if name.endswith(".mtx") and _SIZES_THEN_PAIRS.match(text.head):
        return "mtx"
    return "metis" if looks_like_metis(text, named_so=name.endswith((".graph", ".metis"))) else "edgelist"
