"""Choosing vertices: by their labels, or at random."""

import numbers
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graphbc.errors import GraphbcError, UsageError, option, quote
from graphbc.formats.output import PathLike
from graphbc.formats.readers.label_lists import Reading, read_labels
from graphbc.formats.text.opening import display_name
from graphbc.graph.building.labels import MISSING
from graphbc.graph.caller_keys import CallerKeys
from graphbc.kernels.common.arrays import Array, distinct
from graphbc.kernels.common.hashing import random_words, stream_key
from graphbc.runs.run import Run
from graphbc.runtime.mpi.team import on_all_ranks
from graphbc.runtime.units import counted

Labels = Iterable[Any] | PathLike


class LabelList(NamedTuple):
    """Labels as the user gave them, read before the graph so that a wrong path or a bad line is reported early."""

    readings: list[Reading]  # the likeliest first
    origin: str

    @property
    def most(self) -> int:
        return max(len(reading.labels) for reading in self.readings)

    @property
    def as_text(self) -> list[str]:
        """The labels as strings, for a result's parameters."""
        return list(map(str, self.readings[0].labels))

    def positions(self, run: Run) -> Array:
        """Find the vertices, by the first reading whose labels all exist, and drop the other readings. Collective."""
        failures = []
        for reading in self.readings:
            positions = run.graph.find(reading.labels)
            if not len(missing := np.flatnonzero(positions == MISSING)):
                if reading.doubt:
                    run.note(f"{self.origin} {reading.doubt}")
                self.readings[:] = [reading]
                return positions
            failures.append((missing, reading))
        missing, reading = min(failures, key=lambda failure: len(failure[0]))
        place = f"{self.origin}, line {reading.lines[missing[0]]}" if reading.lines else self.origin
        more = f", nor {len(missing) - 1:,} more of these labels" if len(missing) > 1 else ""
        is_first = reading.lines and missing.tolist() == [0] and len(reading.labels) > 1
        remedy = "Use the labels of its file" if run.graph.source_file else "Use the graph's own labels"
        remedy += f". For weights, give {option('target_weights')}" if reading.has_numbers and not reading.lines else ""
        remedy += ", or if that is a header, name it 'vertex'" if is_first else ""
        raise on_all_ranks(
            GraphbcError(f"{place}: the graph has no vertex {quote(reading.labels[missing[0]])}{more}. {remedy}")
        )

    def flags(self, run: Run) -> Array:
        """Per vertex of this rank's slab, whether it is listed. Collective."""
        positions, flags = self.positions(run), np.zeros(len(run.graph.vertex), np.bool_)
        if self.readings[0].has_numbers:
            options = option("target_weights")
            options = options if run.command == "closeness" else f"{option('source_weights')} or {options}"
            run.note(f"the numbers in {self.origin} were not used: it only lists vertices. For weights, give {options}")
        if repeats := len(positions) - len(distinct(positions)):
            run.note(f"{self.origin} has {counted(repeats, 'repeat')}; each vertex counts once")
        flags[run.graph.own(positions)] = True
        return flags


@dataclass(frozen=True)
class ChosenSources:
    flags: Array  # per vertex of this rank's slab. Each source has an edge
    count: int  # on all ranks
    candidates: int  # the vertices that have an edge
    kind: str  # "all", "sampled" or "given"
    drawn_from: int  # the sources that a sample stands for

    @classmethod
    def of(cls, run: Run, listed: Array | None, samples: int | None, weights: Array | None = None) -> "ChosenSources":
        """Those flagged as `listed`, or so many `samples`, or else all. With `weights`, each has one. Collective."""
        connected = run.graph.has_edge()
        flags = connected if listed is None else connected & listed
        flags = flags if weights is None else flags & (weights > 0)
        count, candidates = run.team.allreduce_sum(np.count_nonzero(flags), np.count_nonzero(connected))
        chosen = cls(flags, count, candidates, "all" if listed is None else "given", count)
        return chosen.sampled(run, samples) if samples else chosen

    def sampled(self, run: Run, count: int, purpose: str = "sources") -> "ChosenSources":
        """Draw `count` of these sources at random, or keep all if there are no more than that. Collective."""
        if count >= self.count:
            return self
        return ChosenSources(
            sample(run, self.flags, count, purpose), count, self.candidates, "sampled", self.drawn_from
        )


def read_label_list(run: Run, given: Labels | None, keyword: str) -> LabelList | None:
    """Collective."""
    return None if given is None else run.team.on_root(lambda: label_list(given, keyword, run.keys))


def label_list(given: Labels, keyword: str, keys: CallerKeys | None) -> LabelList:
    """A string or a path names a file of labels. Anything else may list the caller's own vertices."""
    if keys and isinstance(given, str) and not os.path.exists(given) and given in keys.nodes:
        raise UsageError(f"{keyword} takes a list of vertices, such as [{quote(given)}], or the path of a file of them")
    if str(getattr(given, "dtype", "")).startswith("bool"):
        raise UsageError(f"{keyword} takes vertices, and not a mask of them. Select with it, as in graph.vertex[mask]")
    if isinstance(given, str | os.PathLike):
        return LabelList(read_labels(os.fspath(given), keyword.removesuffix("s")), display_name(os.fspath(given)))
    if not isinstance(given, Iterable) and type(given).__name__ != "VertexSeq":  # igraph's, which has no __iter__
        raise UsageError(f"{keyword} takes a list of labels, or the path of a file of them, not {quote(given)}")
    has_numbers = _looks_like_weights(given)
    if keys:
        given = keys.labels_of(given, keyword)
    labels = given if isinstance(given, np.ndarray) and given.ndim == 1 else list(given)
    return LabelList([Reading(labels, has_numbers=has_numbers)], keyword)


def _looks_like_weights(given: Any) -> bool:
    """Whether it is a dict of numbers, or a Series of them whose index is more than row numbers."""
    if isinstance(given, Mapping):
        return any(isinstance(value, numbers.Real) for value in given.values())
    is_series = hasattr(given, "items") and hasattr(given, "dtype")
    return is_series and given.dtype.kind in "iuf" and bool(given.index.name or given.index.dtype.kind not in "iu")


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
