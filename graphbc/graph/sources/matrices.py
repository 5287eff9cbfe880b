"""Adjacency matrices from SciPy, NumPy and pandas, as streams of edges."""

import contextlib
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, option
from graphbc.formats.edges import MAX_VERTICES, ReadOptions
from graphbc.formats.readers.matrices.matrix_cells import SINGLE_ROUNDING, six_digits_doubt, two_mode_remedy
from graphbc.formats.readers.two_mode import SIDES
from graphbc.formats.sniff.columns import find_endpoint_columns
from graphbc.graph.sources.in_memory import ArrayStream
from graphbc.graph.sources.keyed_stream import keyed_stream
from graphbc.kernels.common.arrays import ROUNDING, Array, offsets


def is_labelled_matrix(table: Any, options: ReadOptions) -> bool:
    """Whether a DataFrame has the same labels on both axes, unless it is just two edges with unnamed columns."""
    columns = list(table.columns)
    if options.columns or options.weight in list(map(str, columns)) or not hasattr(table, "index"):
        return False
    if options.two_mode:  # a table of edges has at most three columns of numbers, and its rows have no names
        are_numbers = all(getattr(kind, "kind", "O") in "biuf" for kind in table.dtypes)
        return (
            are_numbers
            and not find_endpoint_columns(list(map(str, columns)))
            and (len(columns) > 3 or table.index.dtype.kind not in "iu")
        )
    return len(columns) == len(table) and set(columns) == set(table.index) and columns != [0, 1]


def _cells(matrix: Any, origin: str) -> Any:
    import scipy.sparse

    try:
        cells = scipy.sparse.coo_array(matrix)
    except (TypeError, ValueError) as error:
        raise GraphbcError(f"{origin} must be a square matrix of numbers: {error}") from None
    if cells.ndim != 2 or cells.shape[0] != cells.shape[1] or cells.shape[0] > MAX_VERTICES:
        raise GraphbcError(
            f"{origin} has the shape {cells.shape}, which is not square or is too large. If its rows are edges, give "
            f"their columns to Graph.from_edges. {two_mode_remedy()}"
        )
    return cells


def _is_symmetric(rows: Any, rounding: float) -> bool:
    """For a CSR matrix with sorted rows and no repeats."""
    columns = rows.tocsc()
    if not (np.array_equal(rows.indptr, columns.indptr) and np.array_equal(rows.indices, columns.indices)):
        return False
    differ = np.flatnonzero(rows.data != columns.data)
    return not len(differ) or (
        rows.dtype.kind == "f" and np.allclose(rows.data[differ], columns.data[differ], rounding, 0)
    )


def from_scipy(matrix: Any, directed: bool, weighted: bool) -> ArrayStream:
    cells = _cells(matrix, "from_scipy: the matrix")
    stream = ArrayStream(
        "from_scipy", cells.row, cells.col, cells.data if weighted else None, directed, range(cells.shape[0])
    )
    if directed and np.any(cells.row != cells.col) and _is_symmetric(cells.tocsr(), ROUNDING):
        stream.notes.append(
            "from_scipy read a symmetric matrix as a directed graph, which doubles betweenness. If it is undirected, "
            "give directed=False"
        )
    return stream


def _plain_numbers(matrix: Any) -> Any:
    """A dense matrix in a type that SciPy takes, with its rows in the order of its columns and no mask."""
    with contextlib.suppress(TypeError, ValueError):  # `_cells` words the refusal
        if hasattr(matrix, "columns"):
            return matrix.reindex(matrix.columns).to_numpy(np.float64, na_value=np.nan)
        if isinstance(matrix, np.ndarray) and matrix.dtype.kind in "biuf":
            kind = np.promote_types(matrix.dtype, np.float32) if matrix.dtype.kind == "f" else matrix.dtype
            return np.ma.filled(matrix, 0).astype(kind.newbyteorder("="), copy=False)
    return matrix


def _rows(matrix: Any) -> Any:
    """A CSR matrix with sorted rows and no repeats, which may be the caller's own."""
    import scipy.sparse

    if (
        getattr(matrix, "format", None) == "csr"
        and matrix.shape == matrix.shape[:1] * 2
        and matrix.has_canonical_format
    ):
        return matrix
    if type(matrix) is np.ndarray and matrix.dtype.kind in "biuf" and matrix.shape == (len(matrix),) * 2:
        is_stored = matrix != 0  # SciPy's own conversion takes several times as long
        columns = np.broadcast_to(np.arange(len(matrix), dtype=np.int32), matrix.shape)[is_stored]
        return scipy.sparse.csr_array((matrix[is_stored], columns, offsets(is_stored.sum(axis=1))), matrix.shape)
    return _cells(matrix, "the matrix").tocsr(copy=True)


def _edge_rows(matrix: Any, zeros_are_edges: bool, notes: list[str]) -> Any:
    """The cells that are edges. Only a sparse matrix can store a zero."""
    rows = _rows(_plain_numbers(matrix))
    is_edge = np.isfinite(rows.data)
    if not is_edge.all():
        notes.append("the matrix has cells that are NaN or infinite, which were read as no edge")
    if not zeros_are_edges and not rows.data.all():
        if np.any((rows.data == 0) & (rows.tocoo().row != rows.indices)):
            notes.append("the matrix stores zeros, which were read as no edge")
        is_edge &= rows.data != 0
    if is_edge.all():
        return rows
    return type(rows)((rows.data[is_edge], rows.indices[is_edge], offsets(is_edge)[rows.indptr]), rows.shape)


def _doubt_of_direction(rows: Any, tails: Array) -> list[str]:
    if not (np.any(tails < rows.indices) and np.any(tails > rows.indices)):
        return [
            "the matrix is triangular, and was read as directed. "
            f"If it is half of one, give {option('directed', False)}"
        ]
    if _is_symmetric(rows, SINGLE_ROUNDING):
        return [six_digits_doubt("the matrix")]
    return []


def _joining_two_modes(matrix: Any) -> tuple[Any, list[str]]:
    """The square matrix whose arcs lead from the rows of this one to its columns, and the names of both."""
    import scipy.sparse

    try:
        cells = scipy.sparse.coo_array(
            matrix.to_numpy(np.float64) if hasattr(matrix, "columns") else _plain_numbers(matrix)
        )
        rows, columns = cells.shape
    except (TypeError, ValueError) as error:
        raise GraphbcError(f"the matrix must be a table of numbers: {error}") from None
    sides = getattr(matrix, "axes", (range(rows), range(columns)))
    square = scipy.sparse.coo_array((cells.data, (cells.row, cells.col + rows)), (rows + columns,) * 2)
    return square, [f"{side}:{label}" for side, labels in zip(SIDES, sides, strict=True) for label in labels]


def from_matrix(matrix: Any, options: ReadOptions, has_weights: bool) -> ArrayStream:
    notes: list[str] = []
    nodes = list(matrix.columns) if hasattr(matrix, "columns") else None
    if options.two_mode:
        matrix, nodes = _joining_two_modes(matrix)
    if nodes and len(set(nodes)) < len(nodes):
        raise GraphbcError("the matrix has two columns with the same label. Rename or merge them")
    rows = _edge_rows(matrix, has_weights and not options.invert_weights, notes)
    tails, heads = np.repeat(np.arange(rows.shape[0], dtype=rows.indices.dtype), np.diff(rows.indptr)), rows.indices
    directed = bool(options.directed) if options.two_mode else not _is_symmetric(rows, ROUNDING)
    if directed and options.directed is None:
        notes += _doubt_of_direction(rows, tails)
    if options.weighted is None and not has_weights and np.any(rows.data[tails != heads] != 1):
        notes.append(f"the values of the matrix were ignored. If they are lengths, give {option('weighted', True)}")
    listed = slice(None) if directed else tails <= heads
    ends, weights = np.column_stack([tails[listed], heads[listed]]), rows.data[listed].copy() if has_weights else None
    stream = keyed_stream("the matrix", nodes or range(rows.shape[0]), ends, weights, directed, options)
    stream.notes += notes
    return stream
