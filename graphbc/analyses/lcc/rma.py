"""Triangles in a partitioned graph, with no rounds (Vella's thesis, §5.4).

Each rank counts the triangles on its own arcs, and reads the lists of their heads from whoever holds
them. Its main thread fetches for the next chunk of arcs while the other threads count the last.
"""

import itertools
from concurrent.futures import Future, wait

import numpy as np

from graphbc.analyses.common.run import Run
from graphbc.analyses.lcc.orient import Ranked
from graphbc.analyses.lcc.rma_cache import ListCache
from graphbc.analyses.lcc.triangles import Counter
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.kernels.lcc import triangle_count
from graphbc.runtime.window import RmaWindow

BUFFER_ITEMS = 1 << 19
BYTES_PER_VERTEX = 64  # the tables over all vertices: ranks, lengths and places of lists

_MOST_ARCS = 1 << 16  # in a chunk
_POLL = 0.0005  # seconds


class Fetcher:
    """Knows where every list lies, and brings those of a chunk into one of two buffers behind the own lists."""

    def __init__(self, graph: Slabs, ranked: Ranked, cache: ListCache | None) -> None:
        self._cache, self.bytes_fetched, self.lists_fetched = cache, 0, 0
        self.length, self._degree = ranked.by_rank(ranked.length), ranked.by_rank(ranked.degree)
        owner = np.repeat(np.arange(graph.team.size, dtype=np.int32), np.diff(graph.bounds))
        ends = offsets(ranked.length)
        self._owner, self._home = ranked.by_rank(owner), ranked.by_rank(ends[:-1] - ends[graph.bounds][owner])
        self._is_own, self._listed = self._owner == graph.team.rank, np.zeros(len(owner), np.bool_)
        self._start = self._home.astype(np.uint64)  # in this rank's window, as of the last chunk
        self._own_items, self._room = len(ranked.own.indices), max(BUFFER_ITEMS, int(self.length.max()))
        self.window = RmaWindow(graph.team, self._own_items + 2 * self._room)
        self.window.items[: self._own_items] = ranked.own.indices

    def fetch(self, heads: Array, turn: int) -> Array:
        """Where the lists of as many `heads` as fit the buffer now lie."""
        wanted = np.empty(len(heads), np.uint32)
        covered, count = triangle_count.plan_fetch(heads, self.length, self._is_own, self._room, self._listed, wanted)
        wanted, base = wanted[:count], self._own_items + turn % 2 * self._room
        buffer = self.window.items[base : base + self._room]
        starts, end = self._cache.read(wanted, self.length[wanted], buffer) if self._cache else (np.full(count, -1), 0)
        missed = np.flatnonzero(starts < 0)
        missed = missed[np.lexsort([self._home[wanted[missed]], self._owner[wanted[missed]]])]
        keys = wanted[missed]
        starts[missed] = end + self._get(keys, buffer[end:])
        if self._cache:
            self._cache.write(keys, self.length[keys], self._degree[keys].astype(np.float32), buffer, starts[missed])
        self._start[wanted] = base + starts
        return self._start.take(heads[:covered])

    def _get(self, keys: Array, buffer: Array) -> Array:
        """One get for each owner of `keys`, which come owner by owner. Returns where their lists start."""
        owners, lengths = self._owner[keys], self.length[keys]
        starts = offsets(lengths)
        for low, high in itertools.pairwise([*np.flatnonzero(np.diff(owners, prepend=-1)).tolist(), len(keys)]):
            self.window.get(int(owners[low]), self._home[keys[low:high]], lengths[low:high], buffer[starts[low] :])
        self.window.flush()
        self.bytes_fetched, self.lists_fetched = (
            self.bytes_fetched + 4 * int(starts[-1]),
            self.lists_fetched + len(keys),
        )
        return starts[:-1]


def count_partitioned(run: Run, graph: Slabs, ranked: Ranked, definition: int, cache: ListCache | None) -> Array:
    """What this rank's arcs add to the totals. Copies split each rank's arcs among them. Collective."""
    fetcher, own = Fetcher(graph, ranked, cache), ranked.own
    counter = Counter(
        triangle_count.Lists(own, ranked.rank[graph.first :], fetcher.length, fetcher.window.items), definition
    )
    arc, last = (len(own.indices) * part // run.grid.copies for part in (run.grid.copy_index, run.grid.copy_index + 1))
    first, counting = arc, [list[Future[None]](), list[Future[None]]()]
    with fetcher.window.exposed(run.team):
        try:
            for turn in itertools.count():
                _finish(fetcher.window, counting[turn % 2])
                if arc == last:
                    break
                starts = fetcher.fetch(own.indices[arc : min(arc + _MOST_ARCS, last)], turn)
                parts = run.ranges(len(starts), 64)
                counting[turn % 2] = [run.pool.submit(counter.count, arc + part.start, starts[part]) for part in parts]
                arc += len(starts)
                run.report("count", (arc - first) * graph.header.edges // (last - first), graph.header.edges, "edges")
        finally:
            _finish(fetcher.window, counting[0] + counting[1])  # the threads read the window
    _record(run, fetcher, cache)
    return counter.totals()


def _finish(window: RmaWindow, counting: list[Future[None]]) -> None:
    while wait(counting, _POLL).not_done:
        window.make_progress()
    for task in counting:
        task.result()


def _record(run: Run, fetcher: Fetcher, cache: ListCache | None) -> None:
    found = cache.statistics if cache else {"hits": 0, "evictions": 0}
    figures = {
        "hits": found["hits"],
        "misses": fetcher.lists_fetched,
        "evictions": found["evictions"],
        "bytes_fetched": fetcher.bytes_fetched,
        "size": cache.size if cache else 0,
    }
    by_rank = run.team.allgather(figures)
    run.profile.details["cache"] = {name: np.array([rank[name] for rank in by_rank]) for name in figures}
