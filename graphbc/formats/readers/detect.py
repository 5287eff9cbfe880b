"""Choosing the reader for a text file: by its content first, and by its name second."""

import re
from collections.abc import Callable
from typing import Any

from graphbc.errors import UsageError, quote
from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.dimacs import DimacsReader, has_problem_line
from graphbc.formats.readers.edge_list import EdgeListReader
from graphbc.formats.readers.matrix_market import MatrixMarketReader, has_banner
from graphbc.formats.readers.metis import MetisReader, looks_like_metis
from graphbc.formats.sniff.separators import SEPARATORS
from graphbc.formats.text.lines import LineError, check_line_lengths
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.parallel_parsing import TextReader

_READERS: dict[str, Callable[[TextInput, ReadOptions], TextReader[Any]]] = {
    "mtx": MatrixMarketReader,
    "metis": MetisReader,
    "dimacs": DimacsReader,
}
_EDGE_LISTS = ("edgelist", *SEPARATORS)
_SIZES_THEN_PAIRS = re.compile(rb"(?:\s*+%[^\r\n]*+)*+\s*+(\d+)[ \t]+\1[ \t]+\d+\s*[\r\n]\s*\d+[ \t]+\d+[ \t]*[\r\n]")


def make_reader(text: TextInput, options: ReadOptions) -> TextReader[Any]:
    """Return the reader for the format that `options` give, or else for the one detected."""
    if options.format not in (None, *_EDGE_LISTS, *_READERS):
        raise UsageError(f"--format takes one of {', '.join((*_EDGE_LISTS, *_READERS))}, not {quote(options.format)}")
    try:
        chosen = options.format or _detect(text, options)
        if chosen in _EDGE_LISTS:
            check_line_lengths(text.head, text.max_line_bytes)
            return EdgeListReader(text, options)
        options.refuse_text_options(f"{text.name}, whose format is {chosen}")
        return _READERS[chosen](text, options)
    except LineError as error:
        raise error.with_location(text.name, 0) from None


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
    if looks_like_metis(text, has_metis_suffix=name.endswith((".graph", ".metis"))):
        return "metis"
    return "edgelist"
