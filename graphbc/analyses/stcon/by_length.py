"""Shortest paths by length, on a graph that every rank holds whole.

A few pairs are tried first. What they cost decides whether the rest repay sorted arcs, or a contraction hierarchy.
"""

import functools
from typing import NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.stcon.bidirectional import share_out
from graphbc.analyses.stcon.results import NO_VERTICES, PairResults, StconOptions
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.rearranging import row_tasks
from graphbc.kernels.common import heap
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.hierarchy.contraction import NO_ARC
from graphbc.kernels.stcon import length_search
from graphbc.kernels.stcon.length_search import Answers, Network, Shortcuts
from graphbc.runs.grid_choice import MemoryEstimate
from graphbc.runs.run import Run
from graphbc.runtime.job import Job
from graphbc.search.detours import without_detours
from graphbc.search.graph import both_ways, renumber_graph
from graphbc.search.hierarchy.build import Budget, contract
from graphbc.search.hierarchy.contraction import Contraction, Retired
from graphbc.search.hierarchy.layout import lay_out
from graphbc.search.lengths import refuse_overflow
from graphbc.search.shape import DEEP

_NO_SHORTCUTS = Shortcuts(NO_VERTICES, NO_VERTICES, NO_VERTICES)
_TRIED_PAIRS, _PAIRS_PER_TRIED = 8, 8
_SCANS_PER_SORT, _SCANS_PER_DETOURS = 4, 16  # so many scans of all arcs repay sorting them, or dropping the detours
# Nanoseconds, like all costs in `search/choice.py`: of scanning an arc of a street, and of a pair in a hierarchy.
_PER_ARC, _PER_PAIR = 25, 10_000
_PATH_ROOM = 1 << 16  # vertices, beyond those of the longest path


class _Routes(NamedTuple):
    """What is searched, and how its vertices and lengths map to those of the graph."""

    network: Network
    vertex: Array = NO_VERTICES  # of each of the network's. Empty if they are the graph's own
    number: Array = NO_VERTICES  # the other way round
    scale: float = 1.0


def memory_required(header: GraphHeader) -> MemoryEstimate:
    """For the graph, its transpose, and both with sorted arcs. A hierarchy is built only if there is more."""
    return MemoryEstimate(
        (4 if header.directed else 2) * header.nbytes, length_search.BYTES_PER_VERTEX * header.vertices
    )


def search_pairs(run: Run, pairs: Array, options: StconOptions) -> tuple[PairResults, str]:
    """The results for all `pairs`, on every rank, and the name of the search. Collective."""
    with run.profile.phase("prepare"):
        routes = run.share_arrays(lambda: _prepare(run, pairs, options))
    new_searcher = functools.partial(_PairSearcher, routes, pairs, options)
    results = share_out(run, len(pairs), options, memory_required(run.graph.header), new_searcher)
    return results, "hierarchy" if len(routes.vertex) else "dijkstra"


def _prepare(run: Run, pairs: Array, options: StconOptions) -> _Routes:
    whole = run.whole
    refuse_overflow(whole.origin, len(whole.vertex), whole.csr.weights.max(initial=0))
    out, into = both_ways(run, whole.csr, whole.directed)
    plain, count = _Routes(Network(out, into, False, _NO_SHORTCUTS)), min(_TRIED_PAIRS, len(pairs) // _PAIRS_PER_TRIED)
    if options.one_sided or not count:
        return plain
    spread = pairs[:: len(pairs) // count][:count].copy()
    tried = _PairSearcher(plain, spread, options._replace(paths=False))(0, count)
    scans = tried.arcs_scanned * len(pairs) / count
    if scans < _SCANS_PER_SORT * len(out.indices):
        return plain
    if scans > _SCANS_PER_DETOURS * len(out.indices):
        out, into = both_ways(run, without_detours(run, out, whole.directed, len(pairs)), whole.directed)
    if tried.distance.mean() > DEEP and (routes := _in_hierarchy(run, out, into, len(pairs), _PER_ARC * scans)):
        return routes
    shortest_out = _shortest_first(run, out)
    return _Routes(
        Network(shortest_out, _shortest_first(run, into) if whole.directed else shortest_out, True, _NO_SHORTCUTS)
    )


def _shortest_first(job: Job, graph: Csr) -> Csr:
    result, longest = Csr(graph.indptr, *map(np.empty_like, graph[1:])), int(graph.degrees().max())
    job.map(
        lambda rows: length_search.sort_by_length(graph, *rows, heap.allocate(longest), result), row_tasks(job, graph)
    )
    return result


def _in_hierarchy(run: Run, out: Csr, into: Csr, pairs: int, rival: float) -> _Routes | None:
    """None if building it would cost more than the `rival`, or take too much memory."""
    graph, unit = renumber_graph(run, out, into), LengthUnit.of(out.weights, out.vertices)
    spare_memory = run.memory - memory_required(run.graph.header).graph
    budget = Budget(rival, pairs, spare_memory, _PER_PAIR, 0, length_search.BYTES_PER_VERTEX, 0)
    done = contract(run, graph, np.ones(graph.vertices), unit, budget)
    if not (done and (laid_out := lay_out(done, graph, unit, np.inf))):
        return None
    hierarchy, arcs = laid_out
    # The vertices that have no edge come last.
    vertex = np.append(graph.order[hierarchy.vertex], np.flatnonzero(out.degrees() + into.degrees() == 0))
    number = np.empty_like(vertex)
    number[vertex] = np.arange(len(vertex))
    falling, rising = (
        Csr(
            np.pad(side.indptr, (0, len(vertex) - side.vertices), "edge"), side.indices, side.weights.astype(np.float64)
        )
        for side in (hierarchy.arcs.falling, hierarchy.arcs.rising)
    )
    network = Network(rising, falling, False, _shortcuts(done, arcs))
    return _Routes(network, vertex.astype(np.uint32), number, unit.scale)


def _shortcuts(done: Contraction, arcs: Retired) -> Shortcuts:
    """Where paths tie, a shortcut has several pairs of halves, and any will do."""
    halves, (first, second) = done.halves_among(arcs.arc), np.full((2, len(arcs.arc)), NO_ARC, np.uint32)
    first[halves.shortcut], second[halves.shortcut] = halves.first, halves.second
    return Shortcuts(first, second, arcs.head)


class _PairSearcher:
    """The two sides that one thread reuses from pair to pair."""

    def __init__(self, routes: _Routes, pairs: Array, options: StconOptions) -> None:
        self._routes, self._pairs, self._options, vertices = routes, pairs, options, routes.network.out.vertices
        self._sides = length_search.allocate(vertices), length_search.allocate(vertices)
        self._path = np.empty(vertices + _PATH_ROOM * options.paths, np.uint32)

    def __call__(self, first: int, end: int) -> PairResults:
        (network, vertex, number, scale), options = self._routes, self._options
        pairs = number[self._pairs[first:end]] if len(vertex) else self._pairs[first:end]
        answers = Answers(np.empty(len(pairs)), np.empty(len(pairs), np.int64), self._path, options.paths)
        done, scanned = length_search.connect(network, *self._sides, pairs, options.one_sided, answers)
        hops, lengths = answers.hops[:done], answers.length[:done] / scale
        path = self._path[: (hops.sum() + done) * options.paths]
        path = vertex[path] if len(vertex) else path.copy()
        return PairResults(
            np.arange(first, first + done), hops, path, np.zeros_like(hops), NO_VERTICES, scanned, lengths
        )
