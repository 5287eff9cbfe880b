"""The scores of several results of one graph, under names that do not clash."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from graphbc.errors import GraphbcError, UsageError, printable
from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.hdf5.declared_tables import EDGE, PAIR, tables_of
from graphbc.formats.hdf5.result_file import StoredResult, read_result
from graphbc.graph.building.labels import MISSING, find_labels, sort_distinct
from graphbc.kernels.common.arrays import Array, distinct

_READING = "directed", "weighted", "weight", "columns", "invert_weights", "repeats", "drop_below", "zero_as"


class Scored(NamedTuple):
    """A result, and the columns of its tables by their names in the export."""

    name: str
    stored: StoredResult
    of_vertices: dict[str, Array]
    of_edges: dict[str, Array]

    def at(self, labels: Array) -> dict[str, Array]:
        """The vertices' columns in the order of these `labels`, with NaN for any that the result does not list."""
        rows = find_labels(self.stored.datasets["vertex"], labels)
        if np.all(rows != MISSING):
            return {name: column[rows] for name, column in self.of_vertices.items()}
        return {name: np.append(column, np.nan)[rows] for name, column in self.of_vertices.items()}


def read_scored(paths: Sequence[str]) -> list[Scored]:
    """A column that several results have gets the name of its file added, as in betweenness_cars."""
    results = [_read(path) for path in paths]
    uses = Counter(name for result in results for name in (*result.of_vertices, *result.of_edges))
    stems = [os.path.splitext(os.path.basename(path))[0] for path in paths]
    stems = stems if len(set(stems)) == len(stems) else [str(number + 1) for number in range(len(stems))]

    def renamed(columns: dict[str, Array], stem: str) -> dict[str, Array]:
        return {f"{name}_{stem}" if uses[name] > 1 else name: column for name, column in columns.items()}

    return [
        Scored(name, stored, renamed(of_vertices, stem), renamed(of_edges, stem))
        for (name, stored, of_vertices, of_edges), stem in zip(results, stems, strict=True)
    ]


def _read(path: str) -> Scored:
    with hdf5_file.reading(path, hdf5_file.RESULT) as file:
        stored = read_result(file)
        tables = tables_of(stored.command, stored.datasets)
        columns = [{name: stored.datasets[name] for name in table.values + table.by_cutoff} for table in tables]
    if tables[0].keys == PAIR:
        raise UsageError(f"{printable(path)} is about pairs, and has no scores of vertices or edges. Export it alone")
    return Scored(printable(path), stored, columns[0], columns[1] if len(columns) > 1 else {})


def side_by_side(results: list[Scored], edges: bool | None, note: Callable[[str], None]) -> dict[str, Array]:
    """One table: of the edges if that is asked for or all results have their scores, and else of the vertices."""
    for other in results[1:]:
        _check_same_graph(results[0], other, note)
    if edges or (edges is None and all(result.of_edges for result in results)):
        return _of_edges(results, note)
    if edges is None and any(result.of_edges for result in results):
        note("these are the vertices' scores. --edges exports those of the edges")
    labels = sort_distinct(np.concatenate([result.stored.datasets["vertex"] for result in results]))[0]
    degrees = next((found for result in results if (found := _degrees(result, labels)) is not None), None)
    if degrees is None:
        note("these results do not hold the degrees. They come with --onto, or a result of lcc or of brandes --edges")
    columns = {"vertex": labels} | ({} if degrees is None else {"degree": degrees})
    return columns | {name: column for result in results for name, column in result.at(labels).items()}


def _check_same_graph(one: Scored, other: Scored, note: Callable[[str], None]) -> None:
    """One file may have been read with its weights for one analysis, and without for another."""
    first, second = one.stored, other.stored
    if first.provenance["fingerprint"] == second.provenance["fingerprint"]:
        return
    is_read_apart = any(str(first.parameters.get(name)) != str(second.parameters.get(name)) for name in _READING)
    fewer, more = sorted((first.datasets["vertex"], second.datasets["vertex"]), key=len)
    has_same_vertices = first.summary["vertices"] == second.summary["vertices"] and fewer.dtype == more.dtype
    if len(more) == first.summary["vertices"]:
        has_same_vertices = has_same_vertices and MISSING not in find_labels(more, fewer)
    is_one_file = os.path.basename(first.summary["graph"]) == os.path.basename(second.summary["graph"])
    if not (is_read_apart and has_same_vertices and is_one_file):
        raise GraphbcError(f"{one.name} and {other.name} are results of different graphs. Export each alone")
    note(f"{one.name} and {other.name} come from one file, which was read with other weights or another direction")


def _of_edges(results: list[Scored], note: Callable[[str], None]) -> dict[str, Array]:
    if not (scoring := [result for result in results if result.of_edges]):
        raise UsageError("no result has scores of edges: `graphbc brandes --edges` computes them")
    ends = {name: scoring[0].stored.datasets[name] for name in EDGE}
    for result in results:
        if not result.of_edges:
            note(f"{result.name} has no scores of edges, and was left out")
        elif not all(np.array_equal(result.stored.datasets[name], ends[name]) for name in EDGE):
            raise GraphbcError(f"{scoring[0].name} and {result.name} have different edges. Join them with --onto")
    return ends | {name: column for result in scoring for name, column in result.of_edges.items()}


def _degrees(result: Scored, labels: Array) -> Array | None:
    datasets = result.stored.datasets
    if "degree" in datasets:
        return datasets["degree"]
    if not result.of_edges:
        return None
    tails, heads = (find_labels(labels, datasets[end]) for end in EDGE)
    return count_neighbours(tails, heads, len(labels))


def count_neighbours(tails: Array, heads: Array, vertices: int) -> Array:
    """Whatever the direction of the arcs, as `lcc` counts them."""
    pairs = distinct(np.minimum(tails, heads).astype(np.uint64) << 32 | np.maximum(tails, heads).astype(np.uint64))
    return np.bincount(pairs.view(np.uint32), minlength=vertices)
