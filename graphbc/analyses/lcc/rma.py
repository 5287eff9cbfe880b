"""Counting triangles in a partitioned graph with one-sided MPI, and no synchronised rounds (Vella's thesis, §5.4).

Each rank counts the triangles on its own arcs, and gets the lists of their heads from the ranks that own
them. Its main thread fetches the lists for the next chunk of arcs while the other threads count the last.
"""

import itertools
from concurrent.futures import Future, wait

import numpy as np

from graphbc.analyses.common.run import Run
from graphbc.analyses.lcc.orient import OrientedGraph
from graphbc.analyses.lcc.rma_cache import ListCache
from graphbc.analyses.lcc.triangles import Counter
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.kernels.lcc import triangle_count
from graphbc.runtime.window import RmaWindow

BUFFER_ITEMS = 1 << 19  # the least size of each of the two buffers for fetched lists
BYTES_PER_VERTEX = 64  # for the tables over all vertices: new ids, and the lengths and locations of lists

_MAX_CHUNK_ARCS = 1 << 16
_POLL_SECONDS = 0.0005


class _ListFetcher:
    """Fetches other ranks' lists. Its window holds this rank's own lists, then two buffers that chunks use in turn."""

    def __init__(self, graph: Slabs, oriented: OrientedGraph, cache: ListCache | None) -> None:
        self._cache = cache
        self.bytes_fetched = self.lists_fetched = 0
        owner = np.repeat(np.arange(graph.team.size, dtype=np.int32), np.diff(graph.bounds))
        starts = offsets(oriented.length)

        # These tables are indexed by new id.
        self.length = oriented.by_new_id(oriented.length)
        self._degree = oriented.by_new_id(oriented.degree)
        self._owner = oriented.by_new_id(owner)
        self._is_own = self._owner == graph.team.rank
        self._remote_start = oriented.by_new_id(starts[:-1] - starts[graph.bounds][owner])  # in the owner's window
        self._local_start = self._remote_start.astype(np.uint64)  # in this rank's window, as of the last chunk
        self._listed = np.zeros(len(owner), np.bool_)  # scratch space for `plan_fetch`

        self._own_items = len(oriented.own.indices)
        self._buffer_items = max(BUFFER_ITEMS, int(self.length.max()))
        self.window = RmaWindow(graph.team, self._own_items + 2 * self._buffer_items)
        self.window.items[: self._own_items] = oriented.own.indices

    def fetch(self, heads: Array, chunk: int) -> Array:
        """Fetch the lists of as many `heads` as fit the chunk's buffer. Returns where in the window each starts."""
        wanted = np.empty(len(heads), np.uint32)
        covered, count = triangle_count.plan_fetch(
            heads, self.length, self._is_own, self._buffer_items, self._listed, wanted
        )
        wanted = wanted[:count]
        base = self._own_items + chunk % 2 * self._buffer_items
        buffer = self.window.items[base : base + self._buffer_items]
        if self._cache:
            starts, end = self._cache.read(wanted, self.length[wanted], buffer)
        else:
            starts, end = np.full(count, -1), 0
        missed = np.flatnonzero(starts < 0)
        missed = missed[np.lexsort([self._remote_start[wanted[missed]], self._owner[wanted[missed]]])]
        keys = wanted[missed]
        starts[missed] = end + self._get(keys, buffer[end:])
        if self._cache:
            self._cache.write(keys, self.length[keys], self._degree[keys].astype(np.float32), buffer, starts[missed])
        self._local_start[wanted] = base + starts
        return self._local_start.take(heads[:covered])

    def _get(self, keys: Array, buffer: Array) -> Array:
        """Fetch the lists of `keys`, which are sorted by owner, in one get per owner. Returns where they start."""
        owners, lengths = self._owner[keys], self.length[keys]
        starts = offsets(lengths)
        first_of_owner = np.flatnonzero(np.diff(owners, prepend=-1)).tolist()
        for low, high in itertools.pairwise([*first_of_owner, len(keys)]):
            self.window.get(
                int(owners[low]), self._remote_start[keys[low:high]], lengths[low:high], buffer[starts[low] :]
            )
        self.window.flush()
        self.bytes_fetched += 4 * int(starts[-1])
        self.lists_fetched += len(keys)
        return starts[:-1]


def count_partitioned(
    run: Run, graph: Slabs, oriented: OrientedGraph, definition: int, cache: ListCache | None
) -> Array:
    """This rank's part of `TriangleCounter.totals`. The copies of the graph split each rank's arcs. Collective."""
    own = oriented.own
    fetcher = _ListFetcher(graph, oriented, cache)
    lists = triangle_count.OrientedLists(own, oriented.new_id[graph.first :], fetcher.length, fetcher.window.items)
    counter = Counter(lists, definition)
    first = len(own.indices) * run.grid.copy_index // run.grid.copies
    last = len(own.indices) * (run.grid.copy_index + 1) // run.grid.copies
    arc = first
    counting: list[list[Future[None]]] = [[], []]  # the tasks that read each of the two buffers
    with fetcher.window.exposed(run.team):
        try:
            for chunk in itertools.count():
                _wait_for(fetcher.window, counting[chunk % 2])
                if arc == last:
                    break
                starts = fetcher.fetch(own.indices[arc : min(arc + _MAX_CHUNK_ARCS, last)], chunk)
                parts = run.ranges(len(starts), 64)
                counting[chunk % 2] = [run.pool.submit(counter.count, arc + part.start, starts[part]) for part in parts]
                arc += len(starts)
                run.report("count", (arc - first) * graph.header.edges // (last - first), graph.header.edges, "edges")
        finally:
            _wait_for(fetcher.window, counting[0] + counting[1])  # the window must outlive their reads
    _record_cache_statistics(run, fetcher, cache)
    return counter.totals()


def _wait_for(window: RmaWindow, counting: list[Future[None]]) -> None:
    """Wait for the `counting` tasks, and meanwhile let MPI serve other ranks' gets."""
    while wait(counting, _POLL_SECONDS).not_done:
        window.make_progress()
    for task in counting:
        task.result()


def _record_cache_statistics(run: Run, fetcher: _ListFetcher, cache: ListCache | None) -> None:
    statistics = cache.statistics if cache else {"hits": 0, "evictions": 0}
    figures = {
        "hits": statistics["hits"],
        "misses": fetcher.lists_fetched,
        "evictions": statistics["evictions"],
        "bytes_fetched": fetcher.bytes_fetched,
        "size": cache.size if cache else 0,
    }
    gathered = run.team.allgather(figures)
    run.profile.details["cache"] = {name: np.array([rank[name] for rank in gathered]) for name in figures}
