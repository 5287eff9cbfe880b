"""Closeness where every rank holds the whole graph, and each thread runs its own searches."""

import functools
from collections.abc import Callable

import numpy as np

from graphbc.analyses.closeness.choice import DistanceMethod, choose_method
from graphbc.analyses.closeness.options import Searches
from graphbc.analyses.closeness.searches import new_searcher
from graphbc.analyses.closeness.totals import Tally
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.kernels.common.arrays import LANES, NO_WEIGHTS, Array
from graphbc.kernels.search import wide_levels
from graphbc.runs.grid_choice import MemoryEstimate
from graphbc.runs.run import Run
from graphbc.search.detours import without_detours
from graphbc.search.graph import SearchGraph, both_ways, renumber_graph
from graphbc.search.lengths import refuse_overflow
from graphbc.search.source_order import order_sources
from graphbc.search.useful_arcs import Arcs, UsefulArcs, scattered
from graphbc.sweep.engine import NO_BATCH, Engine, Worker
from graphbc.sweep.outputs import Per

_SHARED_BYTES_PER_VERTEX = 200  # the orders of the vertices and of the sources, and combining the totals
_TOTALS_BYTES_PER_VERTEX = 64


def memory_required(header: GraphHeader, cutoffs: int) -> MemoryEstimate:
    """For the graph as loaded with its renumbered copies, and for one thread in the largest search."""
    copies, connected = (4 if header.directed else 2) + header.weighted, min(header.vertices, 2 * header.edges)
    shared = (
        copies * header.nbytes
        + (_SHARED_BYTES_PER_VERTEX + 2 * _TOTALS_BYTES_PER_VERTEX * (cutoffs - 1)) * header.vertices
    )
    return MemoryEstimate(shared, (wide_levels.BYTES_PER_VERTEX + _TOTALS_BYTES_PER_VERTEX * cutoffs) * connected + 1)


class WholeEngine(Engine):
    """Its rows are the vertices of the renumbered graph, or those of its hierarchy. Creating it is collective."""

    def __init__(self, run: Run, asked: Searches, tally: Tally, finished: Array) -> None:
        super().__init__(run)
        self._tally, self._by_vertex, memory = (
            tally,
            asked.by_vertex,
            memory_required(run.graph.header, len(asked.cutoffs)),
        )
        graph, method, self._sources, self._is_waiting, self._weights = run.share_arrays(
            lambda: _prepare(run, asked, finished)
        )
        run.fit_threads(memory)
        # A hierarchy sweeps whole components, which is too much for the shorter cutoffs.
        self._cutoffs = np.array(asked.cutoffs[: 1 if method.hierarchy else None])
        self.layers = len(self._cutoffs)
        self._graph, self._method, self._size = graph, method, LANES * method.strips_per_batch
        is_swept = method.search == "distances" and method.distances == "sweeps"
        arcs = Arcs(graph.out, graph.into, np.empty(0, np.int64), method.unit)
        self._useful = UsefulArcs.of_rank(run, arcs, len(self._sources) // LANES * is_swept, memory)
        self._spans = graph.spans(self._sources, np.arange(0, len(self._sources), method.together))
        # The batches are those of a fresh run, so that a resumed one gets the same bits.
        self._batches = np.unique(np.flatnonzero(self._is_waiting) // self._size)
        self._batches = self._batches[scattered(len(self._batches))] if is_swept else self._batches
        number = np.empty(-(-len(self._sources) // self._size), np.int64)
        number[self._batches] = np.arange(len(self._batches))
        self.rows, self.parameters = {"vertex": graph.vertices}, {"search": method.search}
        self.batch_of_source = np.full(graph.vertices, NO_BATCH)
        self.batch_of_source[self._sources[self._is_waiting]] = number[np.flatnonzero(self._is_waiting) // self._size]

    def worker(self, outputs: dict[str, Array], is_interrupted: Callable[[], bool]) -> Worker:
        searcher = functools.cache(
            functools.partial(new_searcher, self._graph, self._method, self._useful, self._cutoffs[0])
        )
        together = self._method.together

        def run_batch(number: int) -> None:
            start = int(self._batches[number]) * self._size
            for first in range(start, min(start + self._size, len(self._sources)), together):
                sources = self._sources[first : first + together][self._is_waiting[first : first + together]]
                if len(sources):
                    weights = self._weights[sources] if self._by_vertex and len(self._weights) else self._weights
                    totals = self._tally.for_batch(outputs, self._cutoffs, weights, together)
                    low, high = self._spans[first // together].tolist()
                    searcher()(sources, low, high, totals)
                    self._tally.keep(totals.by_source, sources, outputs)

        return run_batch

    def slots_of_rows(self, per: Per) -> Array:
        return _vertex_of_rows(self._graph, self._method).astype(np.int64)


def _vertex_of_rows(graph: SearchGraph, method: DistanceMethod) -> Array:
    return graph.order[method.hierarchy.vertex] if method.hierarchy else graph.order


def _prepare(run: Run, asked: Searches, finished: Array) -> tuple[SearchGraph, DistanceMethod, Array, Array, Array]:
    """Also returns the rows of the sources in the order of their batches, whether each waits, and the rows' weights."""
    whole = run.whole
    refuse_overflow(whole.origin, len(whole.vertex), whole.csr.weights.max(initial=0))
    arcs = without_detours(run, whole.csr, whole.directed, int(np.count_nonzero(asked.sources)))
    out, into = both_ways(run, arcs, whole.directed)
    graph = renumber_graph(run, *((into, out) if asked.against_arcs else (out, into)))
    listed = np.flatnonzero(asked.sources[graph.order]).astype(np.uint32)
    sources = order_sources(graph, listed)
    method = choose_method(
        run, graph, sources, asked.cutoffs, run.memory - memory_required(run.graph.header, len(asked.cutoffs)).graph
    )
    if method.search == "wide levels":
        graph.drop_first_steps(run)
        sources = order_sources(graph, listed, method.together) if graph.deep else sources
    is_waiting = ~finished[graph.order[sources]]
    weights = NO_WEIGHTS if asked.weights is None else asked.weights[_vertex_of_rows(graph, method)]
    return graph, method, method.hierarchy.number[sources] if method.hierarchy else sources, is_waiting, weights
