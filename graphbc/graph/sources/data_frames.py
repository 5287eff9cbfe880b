"""A DataFrame with a row for each edge, as a stream of edges."""

from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, option, printable, quote
from graphbc.formats.edges import ReadOptions
from graphbc.formats.readers.two_mode import SIDES
from graphbc.formats.sniff import columns as column_names
from graphbc.graph.building.labels import look_alike_notes
from graphbc.graph.sources.in_memory import ArrayStream, is_missing_label
from graphbc.graph.sources.keyed_stream import keyed_stream
from graphbc.kernels.common.arrays import Array


def from_table(table: Any, options: ReadOptions, has_weights: bool) -> ArrayStream:
    """Make a stream of the rows. Named levels of the index count as columns, as `groupby` leaves the ends there."""
    origin, header, index = "the DataFrame", list(map(str, table.columns)), getattr(table, "index", None)
    width = len(header)
    levels = [name for name in getattr(index, "names", ()) if name is not None and str(name) not in header]
    header += map(str, levels)

    def column(place: int) -> Any:
        if place >= width:
            return table.index.get_level_values(levels[place - width])
        return table.iloc[:, place] if hasattr(table, "iloc") else table[header[place]]

    def named(name: str | int, keyword: str) -> int:
        """Find a column by its name or else its number, so "2" is the column of that name if there is one."""
        if header.count(str(name)) == 1:
            return header.index(str(name))
        return column_names.given_column(origin, keyword, str(name), header, len(header))

    given = [named(name, "columns") for name in options.columns or ()]
    weight = given[2:] or ([named(options.weight, "weight")] if options.weight is not None else [])
    if has_weights:
        weight = weight or [place for place, title in enumerate(header) if column_names.is_weight_name(title)]
        if len(weight) != 1 and (weight or not options.repeats):
            raise GraphbcError(
                f"{origin} has no one column that is clearly the weight. Name it with {option('weight')}"
            )
    notes: list[str] = []
    source, target = given[:2] or _guess_ends(header, width, weight, len(table), notes)
    nodes, ends = _in_order_of_appearance(origin, column(source), column(target), index)
    if options.two_mode:
        keys, ends = np.unique((2 * ends + (0, 1)).ravel(), return_inverse=True)
        nodes, ends = [f"{SIDES[key % 2]}:{nodes[key // 2]}" for key in keys.tolist()], ends.reshape(-1, 2)
    weights = np.asarray(column(weight[0])) if has_weights and weight else None
    stream = keyed_stream(origin, nodes, ends, weights, bool(options.directed), options)
    stream.keys.edge_index = index
    stream.notes += notes + look_alike_notes(origin, stream.keys.labels)
    return stream


def _guess_ends(header: list[str], width: int, weight: list[int], rows: int, notes: list[str]) -> list[int]:
    """Find the ends by name, or take the first two columns but the `weight`. Those past `width` are the index."""
    for titles in (header[:width], header):
        found = column_names.find_endpoint_columns(titles) or column_names.find_paired_columns(titles)
        if found and not set(found) & set(weight):
            return list(found)
    columns, levels = [place for place in range(width) if place not in weight], list(range(width, len(header)))
    candidates = levels + columns if len(levels) == 2 or len(columns) < 2 else columns
    if len(candidates) < 2:
        raise GraphbcError("the DataFrame needs two columns for the ends of its edges, besides any weight")
    if len(candidates) > 2:
        source, target = (quote(header[place]) for place in candidates[:2])
        if_square = ", or if it is a matrix, the same labels on both axes" if rows == width else ""
        notes.append(
            f"{source} and {target} were taken for the ends. If they are not, give {option('columns')}{if_square}"
        )
    return candidates[:2]


def _in_order_of_appearance(origin: str, sources: Any, targets: Any, index: Any) -> tuple[list[Any], Array]:
    """The distinct vertices, and each edge's ends as places among them."""
    tails, heads = np.asarray(sources), np.asarray(targets)
    if tails.dtype == heads.dtype and tails.dtype.kind in "iu":
        distinct, first, inverse = np.unique(np.column_stack([tails, heads]).ravel(), True, True)
        order = np.argsort(first)
        return distinct[order].tolist(), np.argsort(order)[inverse].reshape(-1, 2)
    place: dict[Any, int] = {}
    has_times = tails.dtype.kind in "mM" or heads.dtype.kind in "mM"  # which NumPy would turn into integers
    rows = zip(sources, targets, strict=True) if has_times else zip(tails.tolist(), heads.tolist(), strict=True)
    try:
        ends = np.array([place.setdefault(end, len(place)) for row in rows for end in row], np.int64).reshape(-1, 2)
    except TypeError as error:
        raise GraphbcError(f"{origin} has a cell that cannot be a vertex ({error}). Make it a tuple or text") from None
    for number, node in enumerate(place):
        if is_missing_label(node):
            row = int(np.argmax(ends.ravel() == number)) // 2
            name = printable(str(row if index is None else index[row]))
            raise GraphbcError(f"{origin}: row {name} lacks an end ({node}). Drop such rows, or name the vertex")
    return list(place), ends
