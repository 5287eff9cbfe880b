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
from graphbc.formats.text.label_spelling import OWN_MARK, as_text, escape
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.runtime.units import counted

_ARCS_AT_ONCE = 1 << 17
_COMPRESSORS: dict[str, Callable[[Any], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 4, file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb", preset=1),  # noqa: SIM115
}
_NOT_WRITTEN = {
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
}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]|^$")
_NEEDS_QUOTES = re.compile(r'^[\s#%\ufeff]|\s$|[",]')


def _format_suffix(path: PathLike) -> str:
    """The extension that tells the format, under that of any compression."""
    stem, suffix = os.path.splitext(os.fspath(path).lower())
    return os.path.splitext(stem)[1] if suffix in _COMPRESSORS else suffix


def names_graph_file(path: PathLike) -> bool:
    """Whether a graph saved under this name is HDF5, and not text. Refuses a name that promises another format."""
    suffix = _format_suffix(path)
    is_hdf5 = suffix in (".h5", ".hdf5", ".hdf")
    if suffix in _NOT_WRITTEN or (is_hdf5 and not os.fspath(path).lower().endswith(suffix)):
        raise UsageError(
            f"graphbc cannot write a graph as {quote(os.path.basename(path))}. End the name with .h5 for a graph file, "
            ".txt or .csv for an edge list, or .mtx for Matrix Market; text may add .gz, .bz2 or .xz"
        )
    return is_hdf5


def as_named(
    path: PathLike, header: GraphHeader, vertex: Array, slabs: Iterable[Csr], note: Callable[[str], None]
) -> Iterator[bytes]:
    """The text that suits the name. `slabs` are the rows of the graph, in order."""
    suffix = _format_suffix(path)
    if suffix == ".mtx":
        return _matrix_market(header, vertex, slabs)
    return _edge_list(header, vertex, slabs, "," if suffix == ".csv" else "\t", note)


def write_text(path: PathLike, pieces: Iterable[bytes]) -> None:
    """Compressed, if the name says so."""
    compress = _COMPRESSORS.get(os.path.splitext(os.fspath(path).lower())[1], contextlib.nullcontext)
    with replacing(path) as scratch, open(scratch, "wb") as raw, compress(raw) as file:
        for piece in pieces:
            file.write(piece)


def _edge_list(
    header: GraphHeader, vertex: Array, slabs: Iterable[Csr], separator: str, note: Callable[[str], None]
) -> Iterator[bytes]:
    words = _direction_and_weights(header) + ["commas"] * (separator == ",")
    isolated = np.ones(len(vertex), np.bool_)
    if vertex.dtype == object:
        escaped = any(map(_CONTROL.search, vertex))
        words += ["text labels", "escapes"] if escaped else ["text labels"]
        vertex = as_text([_as_field(escape(label) if escaped else label) for label in vertex])
    yield f"{OWN_MARK} {', '.join(words)}\n# Edges: {header.edges}\n".encode()
    for tails, heads, weights in _edges(header, slabs):
        isolated[tails] = isolated[heads] = False
        yield format_rows([vertex[tails], vertex[heads], *weights], separator)
    if count := np.count_nonzero(isolated):
        left_out = counted(int(count), "isolated vertex", "isolated vertices")
        note(f"an edge list cannot hold the graph's {left_out}. A graph file (.h5) keeps them")


def _matrix_market(header: GraphHeader, vertex: Array, slabs: Iterable[Csr]) -> Iterator[bytes]:
    """The format numbers vertices from 1, so a comment says where our labels start."""
    if vertex.dtype != np.int64 or int(vertex[-1]) - int(vertex[0]) >= len(vertex) or abs(int(vertex[0])) >= 10**18:
        raise GraphbcError(
            "Matrix Market cannot keep this graph's labels. Write an edge list (.txt) or a graph file (.h5)"
        )
    field, symmetry = "real" if header.weighted else "pattern", "general" if header.directed else "symmetric"
    yield (
        f"%%MatrixMarket matrix coordinate {field} {symmetry}\n"
        f"% graphbc: {', '.join(_direction_and_weights(header))}, labels from {vertex[0]}\n"
        f"{header.vertices} {header.vertices} {header.edges}\n"
    ).encode()
    for tails, heads, weights in _edges(header, slabs):
        rows, columns = (tails, heads) if header.directed else (heads, tails)  # the lower triangle
        yield format_rows([rows + 1, columns + 1, *weights], " ")


def format_rows(columns: list[Array], separator: str) -> bytes:
    """A line a row. Floats are written so that they read back the same."""
    if len(columns[0]) and all(column.dtype == np.int64 and column.min() >= 0 for column in columns):
        return _format_naturals(columns, separator)
    rows = zip(*(map(str, column.tolist()) for column in columns), strict=True)
    return "".join([separator.join(row) + "\n" for row in rows]).encode()


def _format_naturals(columns: list[Array], separator: str) -> bytes:
    """A digit of all rows at a time, which is several times faster than a row at a time, and needs no Numba."""
    places: list[Array] = []
    for column in columns:
        rest = column.astype(np.min_scalar_type(column.max()))
        digits: list[Array] = []
        while not digits or rest.any():
            higher = rest // 10
            digit = (rest - 10 * higher).astype(np.uint8) + ord("0")
            digits.append(digit * (rest > 0) if digits else digit)  # a zero byte for a leading zero
            rest = higher
        places += [*reversed(digits), np.full(len(column), ord(separator), np.uint8)]
    places[-1][:] = ord("\n")
    return np.array(places).T.tobytes().translate(None, b"\0")


def _direction_and_weights(header: GraphHeader) -> list[str]:
    return ["directed" if header.directed else "undirected", "weighted" if header.weighted else "unweighted"]


def _as_field(label: str) -> str:
    return '"' + label.replace('"', '""') + '"' if _NEEDS_QUOTES.search(label) else label


def _edges(header: GraphHeader, slabs: Iterable[Csr]) -> Iterator[tuple[Array, Array, list[Array]]]:
    """Each edge once: its ends, and a column of weights if there are any."""
    first_row = 0
    for slab in slabs:
        for low, high in slab.row_ranges(_ARCS_AT_ONCE):
            rows = slab.rows(low, high)
            tails, heads = rows.tails().astype(np.int64) + first_row + low, rows.indices.astype(np.int64)
            keep = header.directed | (tails < heads)
            yield (
                tails[keep],
                heads[keep],
                [_whole_if_possible(rows.weights[keep])] if header.weighted else [],
            )
        first_row += slab.vertices


def _whole_if_possible(weights: Array) -> Array:
    whole = np.all((weights == np.floor(weights)) & (weights <= 2**53))
    return weights.astype(np.int64) if whole else weights
