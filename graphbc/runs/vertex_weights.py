"""Weights of vertices, such as people or jobs: from a file, a dict or a Series, or a vertex attribute."""

import math
import numbers
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from graphbc.errors import GraphbcError, UsageError, option, quote
from graphbc.formats.output import PathLike
from graphbc.formats.readers.label_lists import Reading, with_unguarded
from graphbc.formats.readers.weight_lists import read_weight_rows
from graphbc.formats.text.opening import display_name
from graphbc.graph.sources.other_libraries import vertex_attribute
from graphbc.kernels.common.arrays import Array, distinct
from graphbc.runs.digests import digest
from graphbc.runs.run import Run
from graphbc.runs.vertex_selection import LabelList, label_list
from graphbc.runtime.mpi.team import on_all_ranks
from graphbc.runtime.units import counted

Weights = Mapping[Any, float] | PathLike

_LIGHTEST, _HEAVIEST = 1e-140, 1e140  # so that a double holds the product of two sums of them. Less counts as 0


class WeightList(NamedTuple):
    """Weights as the user gave them, read before the graph so that a bad line is reported early."""

    labels: LabelList  # whose readings may leave out the first row, as a header
    weights: Array
    fault_of_first: str = ""  # the refusal, if that row proves to be no header

    def for_slab(self, run: Run) -> Array:
        """Per vertex of this rank's slab, its weight. One that is not listed weighs 0. Collective."""
        positions, origin = self.labels.positions(run), self.labels.origin
        if self.fault_of_first and len(positions) == len(self.weights):
            raise on_all_ranks(GraphbcError(self.fault_of_first))
        if repeats := len(positions) - len(distinct(positions)):
            run.note(f"{origin} has {counted(repeats, 'repeat')}; the weights of a vertex were added up")
        weights = self.weights[len(self.weights) - len(positions) :]
        if not np.any(weights >= _LIGHTEST):
            run.note(f"{origin} gives no vertex any weight, so all scores are 0")
        is_own = (run.graph.owners(positions) == run.team.rank) & (weights >= _LIGHTEST)
        return np.bincount(positions[is_own] - run.graph.first, weights[is_own], len(run.graph.vertex)).astype(float)


def describe_weights(run: Run, weights: Array) -> str:
    """The number and the hash of the slabs' `weights`, as text for a run's identity. Collective."""
    (count,) = run.team.allreduce_sum(np.count_nonzero(weights))
    return f"{count:,} weights, of hash {digest(run.team, run.graph.first, weights)}"


def read_weight_list(run: Run, given: Weights | None, keyword: str) -> WeightList | None:
    """Collective."""
    return None if given is None else run.team.on_root(lambda: _weight_list(run, given, keyword))


def _weight_list(run: Run, given: Any, keyword: str) -> WeightList:
    if isinstance(given, str) and (by_vertex := vertex_attribute(run.callers_graph, given)):
        if lacking := len(run.keys.nodes) - len(by_vertex) if run.keys else 0:
            run.note(f"{counted(lacking, 'vertex', 'vertices')} without the attribute {quote(given)} got the weight 0")
        return _from_items(run, by_vertex, keyword)
    if isinstance(given, str) and run.keys and not os.path.exists(given):
        raise GraphbcError(
            f"{keyword}: {quote(given)} is neither a file, nor an attribute of the vertices of a NetworkX or igraph "
            "graph that is given straight to the analysis"
        )
    if isinstance(given, str | os.PathLike):
        return _from_file(os.fspath(given))
    if not hasattr(given, "items") or hasattr(given, "columns"):
        raise UsageError(
            f"{option(keyword)} takes a dict or a Series by vertex, the name of a vertex attribute, or the path of a "
            f"file, not a {type(given).__name__}. For an array, give dict(zip(vertices, weights))"
        )
    return _from_items(run, given, keyword)


def _from_items(run: Run, by_vertex: Any, keyword: str) -> WeightList:
    items = list(by_vertex.items())
    for vertex, value in items:
        if fault := _fault(value if isinstance(value, numbers.Number | np.bool_) else math.nan, value):
            raise GraphbcError(f"{keyword}: the vertex {quote(vertex)} {fault}")
    labels = label_list([vertex for vertex, _ in items], keyword, run.keys)
    return WeightList(labels, np.array([value for _, value in items], np.float64))


def _from_file(path: str) -> WeightList:
    rows, name = read_weight_rows(path), display_name(path)
    faults = [
        (fault := _fault(weight, field)) and f"{name}, line {line} {fault}"
        for weight, field, line in zip(rows.weights, rows.fields, rows.lines, strict=True)
    ]
    for fault in filter(None, faults[rows.may_have_header :]):
        raise GraphbcError(fault)
    readings = [Reading(rows.labels[first:], rows.lines[first:]) for first in range(1 + rows.may_have_header)]
    return WeightList(LabelList(with_unguarded(readings), name), np.array(rows.weights), faults[0])


def _fault(weight: Any, given: object) -> str:
    """Why this is no weight, or nothing if it is one."""
    if not np.iscomplexobj(weight) and weight == weight and 0 <= weight <= _HEAVIEST:
        return ""
    if isinstance(given, str) and not given:
        return "has no weight. Give a number after each label, or leave out the vertices that weigh nothing"
    return f"has the weight {quote(given)}. Give a number from 0 to {_HEAVIEST:g}"
