"""Choosing the reader for a file: by its content first, and by its name second."""

import os
import re
from collections.abc import Callable

from graphbc.errors import GraphbcError, UsageError, option, quote
from graphbc.formats import conversions
from graphbc.formats.edges import TABLE_OPTIONS, EdgeStream, ReadOptions
from graphbc.formats.readers.delimited.adjacency_list import AdjacencyListReader
from graphbc.formats.readers.delimited.edge_list import EdgeListReader
from graphbc.formats.readers.matrices.dense_matrix_market import DenseMatrixMarketReader
from graphbc.formats.readers.matrices.numpy_matrix import NumpyMatrixReader
from graphbc.formats.readers.matrices.text_matrix import IncidenceReader, TextMatrixReader
from graphbc.formats.readers.named.gexf import GexfReader
from graphbc.formats.readers.named.gml import GmlReader
from graphbc.formats.readers.named.graphml import GraphMlReader
from graphbc.formats.readers.named.pajek import PajekReader
from graphbc.formats.readers.named.xml_edges import root_format
from graphbc.formats.readers.numbered import matrix_market
from graphbc.formats.readers.numbered.dimacs import PROBLEM_LINE, DimacsReader
from graphbc.formats.readers.numbered.metis import MetisReader, looks_like_metis
from graphbc.formats.readers.two_mode import TwoModeStream
from graphbc.formats.sniff.matrix_shape import find_incidence, find_matrix
from graphbc.formats.sniff.neighbour_rows import looks_like_adjacency_lists, looks_like_sif
from graphbc.formats.sniff.sample import take_sample
from graphbc.formats.sniff.separators import SEPARATORS
from graphbc.formats.text.lines import LineError
from graphbc.formats.text.opening import TextInput

Reader = Callable[[TextInput, ReadOptions], EdgeStream]


def _matrix_market(text: TextInput, options: ReadOptions) -> EdgeStream:
    is_dense = "array" in matrix_market.banner_words(text.head)
    return (DenseMatrixMarketReader if is_dense else matrix_market.MatrixMarketReader)(text, options)


_NUMBERED: dict[str, Reader] = {
    "mtx": _matrix_market,
    "metis": MetisReader,
    "dimacs": DimacsReader,
    "npy": NumpyMatrixReader,
    "npz": NumpyMatrixReader,
}
_NAMED: dict[str, Reader] = {"graphml": GraphMlReader, "gexf": GexfReader, "gml": GmlReader, "pajek": PajekReader}
_LAYOUTS = ("edgelist", "matrix", "adjlist", "sif")  # of delimited text, or of a table
_TABLES = (_LAYOUTS[0], *SEPARATORS, *_LAYOUTS[1:], "parquet", "xlsx")
_WITH_ATTRIBUTES, _ONE_MODE = ("graphml", "gexf", "gml"), (*_NAMED, "metis", "dimacs")
_BINARY = ("npy", "npz", "parquet", "xlsx")


def make_reader(text: TextInput, options: ReadOptions) -> EdgeStream:
    """Return the reader for the format that `options` give, or else for the one detected."""
    _check_format(text, options.format)
    try:
        chosen = options.format or _detect(text, options)
        subject = f"{text.name}, whose format is {chosen}"
        options.refuse(subject, *["label"] * (chosen not in _WITH_ATTRIBUTES), *["two_mode"] * (chosen in _ONE_MODE))
        if chosen in _NAMED:
            return _NAMED[chosen](text, options)
        if chosen in _NUMBERED:
            options.refuse(subject, *TABLE_OPTIONS)
            reader = _NUMBERED[chosen](text, options)
        else:
            text.check_line_lengths(text.head)
            reader = _table_reader(text, options)
        is_two_mode_already = isinstance(reader, EdgeListReader) and reader.preamble.bipartite
        return TwoModeStream(reader) if options.two_mode and not is_two_mode_already else reader
    except LineError as error:
        raise error.with_location(text.name, 0) from None


def _check_format(text: TextInput, asked: str | None) -> None:
    known = (*_TABLES, *_NAMED, *_NUMBERED)
    if asked not in (None, *known):
        raise UsageError(f"{option('format')} takes one of {', '.join(known)}, not {quote(asked)}")
    is_binary = asked in _BINARY or text.signature in _BINARY
    if is_binary and asked not in (None, text.signature) and not (text.is_table and asked in _LAYOUTS):
        raise GraphbcError(
            f"{text.name} is not in the format {asked}, by its first bytes. Leave out {option('format')}"
        )


def _suffix(text: TextInput) -> str:
    return os.path.splitext(re.sub(r"\.(gz|bz2|xz|zip)$", "", text.path.lower()))[1]


def _has_suffix(text: TextInput, *suffixes: str) -> bool:
    return _suffix(text) in suffixes


def _detect(text: TextInput, options: ReadOptions) -> str:
    if text.signature:
        return root_format(text) if text.signature == "xml" else text.signature
    if matrix_market.BANNER.match(text.head):
        return "mtx"
    if PROBLEM_LINE.match(text.head):
        return "dimacs"
    text.notes += conversions.doubts_of_edge_list(text.name, _suffix(text), text.head)
    if options.columns or options.header is not None or options.two_mode:
        return "edgelist"
    if matrix_market.lacks_only_banner(text, has_mtx_suffix=_has_suffix(text, ".mtx")):
        return "mtx"
    return "metis" if looks_like_metis(text, has_metis_suffix=_has_suffix(text, ".graph", ".metis")) else "edgelist"


def _table_reader(text: TextInput, options: ReadOptions) -> EdgeStream:
    """Choose the reader for delimited text, whose lines may be edges, rows of a matrix, or adjacency lists."""
    sample, asked = take_sample(text, options), options.format
    is_open = asked not in _LAYOUTS and not (options.columns or sample.is_known_format)
    is_open &= options.weight is None and not (sample.notation and sample.delimiter != "\t")
    forced = asked == "matrix"
    find = find_incidence if options.two_mode else find_matrix
    shape = find(text.name, sample, options.header, forced=forced) if is_open or forced else None
    if not shape and is_open and options.header is None and not sample.notation:
        if looks_like_sif(sample, has_suffix=_has_suffix(text, ".sif")):
            asked = "sif"
        elif looks_like_adjacency_lists(text.name, text.head, sample, has_suffix=_has_suffix(text, ".adjlist")):
            asked = "adjlist"
    if not shape and asked not in ("adjlist", "sif"):
        return EdgeListReader(text, options, sample)
    for keyword in ("columns", "weight"):
        if getattr(options, keyword) is not None:
            raise UsageError(f"{option(keyword)} does not apply to {text.name}, whose format is {asked}: leave it out")
    if shape:
        return (IncidenceReader if options.two_mode else TextMatrixReader)(text, options, sample, shape)
    return AdjacencyListReader(text, options, sample, is_sif=asked == "sif")
