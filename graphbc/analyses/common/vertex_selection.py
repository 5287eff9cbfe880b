"""Choosing vertices: by their labels, or at random."""

import os
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from graphbc.analyses.common.run import Run
from graphbc.errors import GraphbcError, UsageError, quote
from graphbc.formats.output import PathLike
from graphbc.formats.readers.label_lists import read_labels
from graphbc.formats.text.opening import display_name
from graphbc.graph.building.labels import MISSING
from graphbc.kernels.common.arrays import Array, distinct
from graphbc.kernels.common.hashing import random_words, stream_key
from graphbc.runtime.units import counted

Labels = Iterable[Any] | PathLike

_HEADERS = {
    "vertex",
    "vertices",
    "node",
    "nodes",
    "id",
    "label",
    "name",
    "source",
    "sources",
    "target",
    "targets",
}


class LabelList(NamedTuple):
    """Labels as the user gave them, read before the graph so that a wrong path or a bad line is reported early."""

    labels: Any
    origin: str
    lines: list[int] | None = None

    def checked(self, positions: Array) -> Array:
        """`positions` of the labels, without that of a header row. Refuses a label that the graph lacks."""
        missing = np.flatnonzero(positions == MISSING)
        if self.lines and len(positions) > 1 and positions[0] == MISSING and self.labels[0].casefold() in _HEADERS:
            positions, missing = positions[1:], missing[1:]
        if len(missing):
            place = f"{self.origin}, line {self.lines[missing[0]]}" if self.lines else self.origin
            more = f", nor {len(missing) - 1:,} more of these labels" if len(missing) > 1 else ""
            raise GraphbcError(
                f"{place}: the graph has no vertex {quote(self.labels[missing[0]])}{more}. Use the labels of its file"
            )
        return positions

    def positions(self, run: Run) -> Array:
        """Collective."""
        found = run.graph.find(self.labels)
        with run.team.propagate_errors():
            return self.checked(found)

    def flags(self, run: Run) -> Array:
        """Per vertex of this rank's slab, whether it is listed. Collective."""
        positions, flags = self.positions(run), np.zeros(len(run.graph.vertex), np.bool_)
        if repeats := len(positions) - len(distinct(positions)):
            run.note(f"{self.origin} has {counted(repeats, 'repeat')}; each vertex counts once")
        flags[run.graph.own(positions)] = True
        return flags


def label_list(given: Labels, option: str) -> LabelList:
    """A string or a path names a file of labels."""
    if isinstance(given, str | os.PathLike):
        by_line = read_labels(os.fspath(given))
        return LabelList(list(by_line.values()), display_name(os.fspath(given)), list(by_line))
    if not isinstance(given, Iterable):
        raise UsageError(f"{option} takes a list of labels, or the path of a file of them, not {quote(given)}")
    return LabelList(given if isinstance(given, np.ndarray) and given.ndim == 1 else list(given), option)


def sample(run: Run, candidates: Array, count: int, purpose: str) -> Array:
    """`count` of the flagged `candidates`, however they are spread over the slabs. Collective.

    Each candidate gets a random key, and a binary search finds the bound that exactly `count` keys are under.
    """
    places = np.flatnonzero(candidates)
    random_keys = random_words(stream_key(run.seed, purpose), places + run.graph.first)
    ordered, bound = np.sort(random_keys), 0
    for bit in reversed(range(64)):
        (under,) = run.team.allreduce_sum(int(np.searchsorted(ordered, np.uint64(bound | 1 << bit))))
        if under <= count:
            bound |= 1 << bit
        if under == count:
            break
    chosen = np.zeros_like(candidates)
    chosen[places[random_keys < np.uint64(bound)]] = True
    return chosen
