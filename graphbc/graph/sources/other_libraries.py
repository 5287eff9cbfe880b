"""NetworkX and igraph graphs, matrices and DataFrames, as streams of edges that remember the caller's own keys.

None of those libraries is imported for it: a caller who has such an object has done that.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, UsageError, quote
from graphbc.formats.edges import MAX_VERTICES, ReadOptions
from graphbc.formats.sniff import columns as column_names
from graphbc.graph.caller_keys import CallerKeys
from graphbc.graph.sources.in_memory import ArrayStream, is_missing_label, sort_labels
from graphbc.kernels.common.arrays import Array


def is_foreign(source: Any) -> bool:
    return any(hasattr(source, name) for name in ("adj", "get_edgelist", "shape"))


def from_foreign(source: Any, options: ReadOptions) -> ArrayStream:
    """The options say which weights to read. Those that change the graph take effect as the stream is built."""
    is_table = hasattr(source, "columns") and not _is_labelled_matrix(source)
    for option, value in {"--format": options.format, "--header": options.header}.items():
        if value is not None:
            raise UsageError(f"{option} does not apply to a graph in memory: leave it out")
    if options.columns and not is_table:
        raise UsageError("--columns applies only to a table of edges: leave it out")
    has_weights = bool(options.weighted) or options.drop_below is not None
    if is_table:
        stream = _from_table(source, options, has_weights)
    elif hasattr(source, "shape"):
        stream = _from_matrix(source, options, has_weights)
    else:
        counts_edges = options.repeats and options.weight is None and not _has_attribute(source, "weight")
        weight = (options.weight or "weight") if has_weights and not counts_edges else None
        convert = from_networkx if hasattr(source, "adj") else from_igraph
        stream = convert(source, weight, options)
    stream.weighted = bool(options.weighted)
    return stream


def _has_attribute(graph: Any, name: str) -> bool:
    if hasattr(graph, "adj"):
        return any(name in attributes for *_, attributes in graph.edges(data=True))
    return name in graph.es.attributes()


def _stream(
    origin: str, nodes: Sequence[Any], ends: Array, weights: Any, directed: bool, options: ReadOptions | None
) -> ArrayStream:
    """Without `options` it is for a `Graph.from_` method, which refuses vertices that make no distinct labels."""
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
    stream.keys = CallerKeys(nodes, labels[positions], ends, weights, directed, are_labels_places=are_labels_places)
    if are_labels_places:
        stream.notes.append(f"some vertices of {origin} read alike as text, so `vertex` and files number them from 0")
    return stream


def from_networkx(graph: Any, weight: str | None, options: ReadOptions | None = None) -> ArrayStream:
    origin = "the NetworkX graph" if options else "from_networkx"
    if not hasattr(graph, "adj"):
        raise GraphbcError(f"from_networkx takes a NetworkX graph, not {type(graph).__name__}")
    place = {node: place for place, node in enumerate(graph.nodes)}
    edges = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    ends = np.array([place[end] for edge in edges for end in edge[:2]], np.int64).reshape(-1, 2)
    for u, v, *_, attributes in edges if weight is not None else ():
        if weight not in attributes:
            raise GraphbcError(f"{origin}: the edge from {quote(u)} to {quote(v)} has no {quote(weight)}")
    weights = None if weight is None else [edge[-1][weight] for edge in edges]
    stream = _stream(origin, list(place), ends, weights, graph.is_directed(), options)
    stream.keys.edge_keys = [edge[2] for edge in edges] if graph.is_multigraph() else None
    return stream


def from_igraph(graph: Any, weight: str | None, options: ReadOptions | None = None) -> ArrayStream:
    origin = "the igraph graph" if options else "from_igraph"
    if not hasattr(graph, "get_edgelist"):
        raise GraphbcError(f"from_igraph takes an igraph graph, not {type(graph).__name__}")
    if weight is not None and weight not in graph.es.attributes() and (graph.ecount() or not options):
        raise GraphbcError(f"{origin}: the edges have no attribute {quote(weight)}")
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    if options and (None in names or len(set(names)) < len(names)):
        names = range(graph.vcount())
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    weights = None if weight is None else graph.es[weight] if len(ends) else []
    stream = _stream(origin, names, ends, weights, graph.is_directed(), options)
    stream.keys.has_ids = all(isinstance(name, str) for name in names) and bool(options)
    if np.any(stream.keys.labels[:-1] > stream.keys.labels[1:]):
        stream.notes.append("a result's arrays are sorted by name. For the order of `vs`, use to_pandas() or to_dict()")
    if graph.has_multiple() and not (options and options.repeats):
        stream.notes.append("parallel edges count as one, where igraph counts each as another path")
    return stream


def _is_labelled_matrix(table: Any) -> bool:
    """As `networkx.to_pandas_adjacency` makes one. A table of two edges with unnamed columns is none."""
    columns = list(table.columns)
    return hasattr(table, "index") and len(columns) == len(table) and columns == list(table.index) and columns != [0, 1]


def _cells(matrix: Any, origin: str) -> Any:
    import scipy.sparse

    try:
        cells = scipy.sparse.coo_array(matrix)
    except (TypeError, ValueError) as error:
        raise GraphbcError(f"{origin} must be a square matrix of numbers: {error}") from None
    if cells.ndim != 2 or cells.shape[0] != cells.shape[1] or cells.shape[0] > MAX_VERTICES:
        raise GraphbcError(
            f"{origin} has the shape {cells.shape}, which is not square or is too large. If its rows are edges, give "
            "their columns to Graph.from_edges"
        )
    return cells


def _is_symmetric(cells: Any) -> bool:
    return not (cells.tocsr() != cells.T.tocsr()).nnz


def from_scipy(matrix: Any, directed: bool, weighted: bool) -> ArrayStream:
    cells = _cells(matrix, "from_scipy: the matrix")
    stream = ArrayStream(
        "from_scipy", cells.row, cells.col, cells.data if weighted else None, directed, range(cells.shape[0])
    )
    if directed and np.any(cells.row != cells.col) and _is_symmetric(cells):
        stream.notes.append(
            "from_scipy read a symmetric matrix as a directed graph, which doubles betweenness. If it is undirected, "
            "give directed=False"
        )
    return stream


def _from_matrix(matrix: Any, options: ReadOptions, has_weights: bool) -> ArrayStream:
    is_labelled, notes = hasattr(matrix, "columns"), []
    cells = _cells(matrix.to_numpy() if is_labelled else matrix, "the matrix").tocsr(copy=True)
    cells.sum_duplicates()
    if (is_missing := ~np.isfinite(cells.data)).any():
        cells.data[is_missing] = 0
        notes.append("the matrix has cells that are NaN or infinite, which were read as no edge")
    cells.eliminate_zeros()
    directed, cells = not _is_symmetric(cells), cells.tocoo()
    if directed and options.directed is None and not (np.any(cells.row < cells.col) and np.any(cells.row > cells.col)):
        notes.append("the matrix is triangular, and was read as directed. If it is half of one, give --undirected")
    if options.weighted is None and not has_weights and np.any(cells.data[cells.row != cells.col] != 1):
        notes.append("the values of the matrix were ignored. If they are lengths, give --weighted")
    listed = slice(None) if directed else cells.row <= cells.col
    ends, weights = np.column_stack([cells.row, cells.col])[listed], cells.data[listed] if has_weights else None
    nodes = list(matrix.columns) if is_labelled else range(cells.shape[0])
    stream = _stream("the matrix", nodes, ends, weights, directed, options)
    stream.notes += notes
    return stream


def _from_table(table: Any, options: ReadOptions, has_weights: bool) -> ArrayStream:
    origin, header, notes = "the DataFrame", list(map(str, table.columns)), []

    def column(place: int) -> Array:
        return np.asarray(table.iloc[:, place] if hasattr(table, "iloc") else table[header[place]])

    def named(name: str | int, option: str) -> int:
        """A column that is called 2 goes before the second."""
        if header.count(str(name)) == 1:
            return header.index(str(name))
        return column_names.given_column(origin, option, str(name), header, len(header))

    if len(header) < 2:
        raise GraphbcError(f"{origin} needs two columns, for the ends of its edges")
    given = [named(name, "--columns") for name in options.columns or ()]
    found = given[:2] or column_names.find_endpoint_columns(header) or column_names.find_paired_columns(header)
    if not found and len(header) > 2:
        notes.append(f"{quote(header[0])} and {quote(header[1])} were taken for the ends. If not, give --columns")
    source, target = found or (0, 1)
    weights = None
    if has_weights:
        candidates = given[2:] or ([named(options.weight, "--weight")] if options.weight is not None else [])
        candidates = candidates or [place for place, title in enumerate(header) if column_names.is_weight_name(title)]
        if len(candidates) != 1 and (candidates or not options.repeats):
            raise GraphbcError(f"{origin} has no one column that is clearly the weight. Name it with --weight")
        weights = column(candidates[0]) if candidates else None
    nodes, ends = _in_order_of_appearance(origin, column(source), column(target))
    stream = _stream(origin, nodes, ends, weights, bool(options.directed), options)
    stream.keys.edge_index = getattr(table, "index", None)
    stream.notes += notes
    return stream


def _in_order_of_appearance(origin: str, tails: Array, heads: Array) -> tuple[list[Any], Array]:
    """The distinct vertices, and each edge's ends as places among them."""
    if tails.dtype == heads.dtype and tails.dtype.kind in "iu":
        distinct, first, inverse = np.unique(np.column_stack([tails, heads]).ravel(), True, True)
        order = np.argsort(first)
        return distinct[order].tolist(), np.argsort(order)[inverse].reshape(-1, 2)
    place: dict[Any, int] = {}
    rows = zip(*(list(end) if end.dtype.kind in "mM" else end.tolist() for end in (tails, heads)), strict=True)
    try:
        ends = np.array([place.setdefault(end, len(place)) for row in rows for end in row], np.int64).reshape(-1, 2)
    except TypeError as error:
        raise GraphbcError(f"{origin} has a cell that cannot be a vertex ({error}). Make it a tuple or text") from None
    for number, node in enumerate(place):
        if is_missing_label(node):
            row = int(np.argmax(ends.ravel() == number)) // 2
            raise GraphbcError(f"{origin}: row {row:,} lacks an end ({node}). Drop such rows, or name the vertex")
    return list(place), ends
