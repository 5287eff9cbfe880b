"""Writing a graph as text that loads back as the same graph: an edge list, or Matrix Market."""

import bz2
import contextlib
import gzip
import lzma
import os
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, UsageError, quote
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.formats.output import PathLike, replacing
from graphbc.formats.text.label_spelling import FORMULA, GRAPHBC_SIGNATURE, as_text, escape
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.runtime.units import counted

_CHUNK_ARCS = 1 << 17
_COMPRESSORS: dict[str, Callable[[Any], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 4, file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb", preset=1),  # noqa: SIM115
}
_UNSUPPORTED_SUFFIXES = {
    ".graph",
    ".metis",
    ".gr",
    ".graphml",
    ".gml",
    ".gexf",
    ".net",
    ".json",
    ".xlsx",
    ".zip",
    ".zst",
    ".npz",
    ".npy",
    ".parquet",
}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]|^$")
_NEEDS_QUOTES = re.compile(r'^[\s#%\ufeff]|\s$|[",;]')


def format_suffix(path: PathLike) -> str:
    """Return the extension that names the format, ignoring any for compression: ".csv" for "g.csv.gz"."""
    stem, suffix = os.path.splitext(os.fspath(path).lower())
    return os.path.splitext(stem)[1] if suffix in _COMPRESSORS else suffix


def names_graph_file(path: PathLike) -> bool:
    """Whether a graph saved under this name is HDF5 rather than text. Raises for a format that we cannot write."""
    suffix = format_suffix(path)
    is_hdf5 = suffix in (".h5", ".hdf5", ".hdf")
    if suffix in _UNSUPPORTED_SUFFIXES or (is_hdf5 and not os.fspath(path).lower().endswith(suffix)):
        raise UsageError(
            f"graphbc cannot write a graph as {quote(os.path.basename(path))}. End the name with .h5 for a graph file, "
            ".txt or .csv for an edge list, or .mtx for Matrix Market; text may add .gz, .bz2 or .xz"
        )
    return is_hdf5


def as_named(
    path: PathLike, header: GraphHeader, vertex: Array, slabs: Iterable[Csr], note: Callable[[str], None]
) -> Iterator[bytes]:
    """Yield the graph as text, in the format that the extension of `path` names. `slabs` are its rows, in order."""
    suffix = format_suffix(path)
    if suffix == ".mtx":
        return _matrix_market(header, vertex, slabs)
    return _edge_list(header, vertex, slabs, suffix, note)


def write_text(path: PathLike, pieces: Iterable[bytes]) -> None:
    """Write `pieces` atomically, compressed if `path` ends in .gz, .bz2 or .xz."""
    _, suffix = os.path.splitext(os.fspath(path).lower())
    compress = _COMPRESSORS.get(suffix, contextlib.nullcontext)
    with replacing(path) as scratch, open(scratch, "wb") as raw, compress(raw) as file:
        for piece in pieces:
            file.write(piece)


def _edge_list(
    header: GraphHeader, vertex: Array, slabs: Iterable[Csr], suffix: str, note: Callable[[str], None]
) -> Iterator[bytes]:
    words, separator = _direction_and_weights(header), "," if suffix == ".csv" else "\t"
    if separator == ",":
        words.append("commas")
    isolated = np.ones(len(vertex), np.bool_)
    if vertex.dtype == object:
        vertex = _spelled(vertex.tolist(), words, for_spreadsheet=suffix in (".csv", ".tsv"))
    yield f"{GRAPHBC_SIGNATURE} {', '.join(words)}\n# Edges: {header.edges}\n".encode()
    for tails, heads, weights in _edges(header, slabs):
        isolated[tails] = isolated[heads] = False
        yield format_rows([vertex[tails], vertex[heads], *weights], separator)
    if count := np.count_nonzero(isolated):
        left_out = counted(int(count), "isolated vertex", "isolated vertices")
        note(f"an edge list cannot hold the graph's {left_out}. A graph file (.h5) keeps them")


def _spelled(labels: list[str], words: list[str], *, for_spreadsheet: bool) -> Array:
    """Escape and quote the labels. Each step that a reader must undo is added to the `words` of the first line."""
    words.append("text labels")
    if any(map(_CONTROL.search, labels)):
        words.append("escapes")
        labels = list(map(escape, labels))
    if for_spreadsheet and any(map(FORMULA.match, labels)):
        words.append("apostrophes")
        labels = ["'" + label if label.startswith("'") or FORMULA.match(label) else label for label in labels]
    return as_text(list(map(_quote_if_needed, labels)))


def _matrix_market(header: GraphHeader, vertex: Array, slabs: Iterable[Csr]) -> Iterator[bytes]:
    """Matrix Market numbers vertices from 1, so labels must be consecutive, and a comment records the first."""
    if vertex.dtype != np.int64 or int(vertex[-1]) - int(vertex[0]) >= len(vertex) or abs(int(vertex[0])) >= 10**18:
        raise GraphbcError(
            "Matrix Market cannot keep this graph's labels. Write an edge list (.txt) or a graph file (.h5)"
        )
    field = "real" if header.weighted else "pattern"
    symmetry = "general" if header.directed else "symmetric"
    yield (
        f"%%MatrixMarket matrix coordinate {field} {symmetry}\n"
        f"% graphbc: {', '.join(_direction_and_weights(header))}, labels from {vertex[0]}\n"
        f"{header.vertices} {header.vertices} {header.edges}\n"
    ).encode()
    for tails, heads, weights in _edges(header, slabs):
        rows, columns = (tails, heads) if header.directed else (heads, tails)  # the lower triangle
        yield format_rows([rows + 1, columns + 1, *weights], " ")


def format_rows(columns: list[Array], separator: str) -> bytes:
    """Format the columns as one line per row. Floats are written so that they read back the same."""
    if len(columns[0]) and all(column.dtype == np.int64 and column.min() >= 0 for column in columns):
        return _format_nonnegative_integers(columns, separator)
    rows = zip(*(map(str, column.tolist()) for column in columns), strict=True)
    return "".join([separator.join(row) + "\n" for row in rows]).encode()


def _format_nonnegative_integers(columns: list[Array], separator: str) -> bytes:
    """Compute one digit of all rows at a time: several times faster than row by row, and it needs no Numba."""
    characters: list[Array] = []
    for column in columns:
        rest = column.astype(np.min_scalar_type(column.max()))
        digits: list[Array] = []
        while not digits or rest.any():
            higher = rest // 10
            digit = (rest - 10 * higher).astype(np.uint8) + ord("0")
            digits.append(digit * (rest > 0) if digits else digit)  # a leading zero becomes a zero byte, deleted below
            rest = higher
        characters += [*reversed(digits), np.full(len(column), ord(separator), np.uint8)]
    characters[-1][:] = ord("\n")
    return np.array(characters).T.tobytes().translate(None, b"\0")


def _direction_and_weights(header: GraphHeader) -> list[str]:
    return ["directed" if header.directed else "undirected", "weighted" if header.weighted else "unweighted"]


def _quote_if_needed(label: str) -> str:
    return '"' + label.replace('"', '""') + '"' if _NEEDS_QUOTES.search(label) else label


def _edges(header: GraphHeader, slabs: Iterable[Csr]) -> Iterator[tuple[Array, Array, list[Array]]]:
    """Yield each edge once, in chunks: the tails, the heads, and a list that holds the weights if there are any."""
    first_row = 0
    for slab in slabs:
        for low, high in slab.row_ranges(_CHUNK_ARCS):
            rows = slab.rows(low, high)
            tails = rows.tails().astype(np.int64) + first_row + low
            heads = rows.indices.astype(np.int64)
            keep = slice(None) if header.directed else tails < heads
            weights = [_as_integers_if_exact(rows.weights[keep])] if header.weighted else []
            yield tails[keep], heads[keep], weights
        first_row += slab.vertices


def _as_integers_if_exact(weights: Array) -> Array:
    whole = np.all((weights == np.floor(weights)) & (weights <= 2**53))
    return weights.astype(np.int64) if whole else weights
