"""Contracting a graph, round by round, with its least connected vertices first.

A round's vertices depend on the graph alone, so threads change neither the hierarchy nor the work that is counted.
"""

from typing import NamedTuple

import numpy as np

from graphbc.graph.rearranging import in_degrees
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.hierarchy import contraction, witnesses
from graphbc.kernels.hierarchy.contraction import NO_ARC, Candidates, Core, Halves
from graphbc.runtime.job import Job

_WANTED_SHARE = 0.3  # of the vertices, that may leave in a round. Fewer make fewer shortcuts, in more rounds
_CANDIDATES_PER_TASK = 1 << 15


class Retired(NamedTuple):
    """Arcs that have left the core with one of their ends, and so belong to the hierarchy."""

    arc: Array
    tail: Array
    head: Array
    length: Array
    paths: Array


class Size(NamedTuple):
    vertices: int
    arcs: int

    @property
    def degree(self) -> float:
        return self.arcs / max(self.vertices, 1)


class Round(NamedTuple):
    """A round that has been chosen and not yet run."""

    leaving: Array  # flags
    candidates: int


class Contraction:
    """Call `next_round` and `run` until the core has no vertices."""

    def __init__(self, job: Job, graph: Csr, multiplicity: Array, tolerance: float, margin: float) -> None:
        """Lengths merge within a relative `tolerance`. An arc is dropped if a way is shorter by more than `margin`.

        Between those two, whether lengths tie depends on the rest of a path, so both arcs stay.
        """
        self._job, self._tolerance, self._margin = job, tolerance, margin
        self.arcs = len(graph.indices)  # that have ever had a number
        self.core = Core(graph, multiplicity[graph.indices], np.arange(self.arcs, dtype=np.uint32))
        self._vertex = np.arange(graph.vertices, dtype=np.uint32)  # those of the core
        self.round_of = np.zeros(graph.vertices, np.int64)
        self.retired: list[Retired] = []
        self.halves: list[Halves] = []
        self.sizes = [Size(graph.vertices, self.arcs)]  # of the core, at first and after each round
        self.most_paths = float(multiplicity.max())  # that any arc stands for
        self.scanned = 0  # arcs, in the searches for witnesses

    def next_round(self) -> Round:
        graph = self.core.graph
        shortcuts = np.minimum(graph.degrees() * in_degrees(graph), 2**16 - 1).astype(np.uint16)  # at the most
        order = np.argsort(shortcuts, kind="stable").astype(np.uint32)
        wanted = order[: np.count_nonzero(shortcuts <= shortcuts[order[int(_WANTED_SHARE * len(order))]])]
        blocked, leaving = np.zeros((2, graph.vertices), np.bool_)
        return Round(leaving, contraction.choose_vertices(graph, wanted, blocked, leaving))

    def run(self, chosen: Round) -> None:
        self._retire(chosen.leaving)
        listed = self._list_candidates(chosen)
        self._merge(listed, self._flag_needed(listed), ~chosen.leaving)

    def halves_among(self, arcs: Array) -> Halves:
        """Numbered anew, so that arc i is `arcs[i]`. Those of shortcuts that a witness beat later are left out."""
        new = np.full(self.arcs, NO_ARC, np.uint32)
        new[arcs] = np.arange(len(arcs))
        halves = Halves(*(new[np.concatenate(column)] for column in zip(*self.halves, strict=True)))
        return Halves(*(column[halves.shortcut != NO_ARC] for column in halves))

    def _retire(self, leaving: Array) -> None:
        core, vertex, tails = self.core, self._vertex, self.core.graph.tails()
        arcs = np.flatnonzero(leaving[tails] | leaving[core.graph.indices])
        ends = vertex[tails[arcs]], vertex[core.graph.indices[arcs]]
        self.round_of[vertex[leaving]] = len(self.retired)
        self.retired.append(Retired(core.arc[arcs], *ends, core.graph.weights[arcs], core.paths[arcs]))

    def _list_candidates(self, chosen: Round) -> Candidates:
        room = chosen.candidates + 1
        listed = Candidates(_empty_graph(len(chosen.leaving), room), *np.empty((2, room), np.uint32))
        contraction.list_candidates(self.core.graph, chosen.leaving, listed)
        return listed

    def _flag_needed(self, listed: Candidates) -> Array:
        graph, count = self.core.graph, int(listed.graph.indptr[-1])
        needed = np.ones(count, np.bool_)

        def search(rows: tuple[int, int]) -> int:
            distance, heads = np.zeros(graph.vertices), np.empty(graph.vertices + 1, np.uint32)
            return witnesses.flag_needed(graph, listed, *rows, self._margin, distance, heads, needed)

        per_task = max(count // self._job.threads + 1, _CANDIDATES_PER_TASK)
        self.scanned += sum(self._job.map(search, listed.graph.row_ranges(per_task)))
        return needed

    def _merge(self, listed: Candidates, needed: Array, stays: Array) -> None:
        staying, room = np.flatnonzero(stays), int(np.count_nonzero(needed))
        renumbered, latest = np.cumsum(stays, dtype=np.uint32) - np.uint32(1), np.full(len(stays), -1)
        merged = Core(_empty_graph(len(staying), room), np.empty(room), np.empty(room, np.uint32))
        halves = Halves(*np.empty((3, room), np.uint32))
        self.arcs, pairs = contraction.merge_candidates(
            self.core, listed, needed, staying, renumbered, self._tolerance, self.arcs, latest, merged, halves
        )
        graph = merged.graph.rows(0, len(staying))
        self.core = Core(graph, merged.paths[: len(graph.indices)], merged.arc[: len(graph.indices)])
        self.halves.append(Halves(*(column[:pairs].copy() for column in halves)))
        self._vertex = self._vertex[staying]
        self.sizes.append(Size(len(staying), len(graph.indices)))
        self.most_paths = float(self.core.paths.max(initial=self.most_paths))


def _empty_graph(vertices: int, arcs: int) -> Csr:
    return Csr(np.empty(vertices + 1, np.uint64), np.empty(arcs, np.uint32), np.empty(arcs))
