"""Getting at other ranks' lists: in place on this node, from the cache, or by two gets, for the place and the list."""

import itertools

import numpy as np

from graphbc.analyses.lcc.orient import OrientedGraph
from graphbc.analyses.lcc.rma_cache import ListCache
from graphbc.analyses.lcc.triangles import ARCS_PER_SCAN, locate
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr, Scratch, offsets
from graphbc.kernels.common.vertex_table import number_distinct
from graphbc.kernels.lcc.list_scan import ARC, CACHED, FAR, FETCHED, LENGTH, POOL, START, UNKNOWN, Directory
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.window import RmaWindow

BUFFER_ITEMS = 1 << 20  # the most that a chunk fetches, unless one list is longer


class ListFetcher:
    """Creating it is collective. It moves the rank's lists into a window, behind their 64-bit offsets."""

    def __init__(
        self, job: Job, graph: Slabs, oriented: OrientedGraph, cache: ListCache | None, *, in_place: bool
    ) -> None:
        self._cache, self._scratch = cache, Scratch()
        self._bytes_fetched = self._lists_fetched = self._hits = 0
        self._chunk_arcs = ARCS_PER_SCAN
        self._bounds, self._owners = graph.bounds, graph.owners
        self._index_items = 2 * (np.diff(graph.bounds) + 1)  # by rank
        index_items, own = int(self._index_items[graph.team.rank]), oriented.scanned
        self.window = RmaWindow(job, graph.team, index_items + len(own.indices), in_place=in_place)
        indptr, lists = self.window.items[:index_items].view(np.uint64), self.window.items[index_items:]
        indptr[:], lists[:] = own.indptr, own.indices
        moved = Csr(indptr, lists, NO_WEIGHTS)
        self.oriented = oriented._replace(packed=moved) if oriented.packed else oriented._replace(own=moved)
        starts = self.window.near_starts
        list_shift = np.where(starts < 0, FAR, starts + self._index_items)
        index = self.window.near.view(np.uint64)
        self.directory = Directory(
            oriented.ranking.hubs,
            oriented.ranking.position,
            graph.bounds,
            index,
            starts // 2 - graph.bounds[:-1],
            list_shift,
        )

    def fetch(self, arcs: range) -> tuple[range, Array, tuple[Array, Array, Array]]:
        """Get the lists for a first part of `arcs`. Returns that part, its scans, and the pools that they refer to.

        These stay valid until the next call but one.
        """
        arcs = arcs[: self._chunk_arcs]
        scans = locate(self.oriented.own.indices, arcs, self.directory, self._scratch).copy()
        far = np.flatnonzero(scans[:, POOL] == UNKNOWN)
        heads, head_of_scan = number_distinct(scans[far, START])
        places, missed, remote_starts = self._look_up(heads)

        # Heads are numbered by first use, so the arcs before the first list that does not fit need none after it.
        fitting = max(int(np.searchsorted(np.cumsum(places[missed, LENGTH]), BUFFER_ITEMS, "right")), 1)
        if fitting < len(missed):
            cut = int(np.argmax(head_of_scan == missed[fitting]))
            arcs, scans = range(arcs.start, scans[far[cut], ARC]), scans[: far[cut]]
            far, head_of_scan = far[:cut], head_of_scan[:cut]
        self._chunk_arcs = min(len(arcs) * 5 // 4 + 64, ARCS_PER_SCAN)
        missed = missed[:fitting]
        buffer, places[missed, START] = self._get(heads[missed], remote_starts[:fitting], places[missed, LENGTH])
        self._lists_fetched += len(missed)
        self._hits += int(np.count_nonzero(places[: head_of_scan.max(initial=0) + 1, POOL] == CACHED))
        scans[far, POOL:] = places[head_of_scan, POOL:]
        if self._cache:
            self._cache.write(heads[missed], places[missed, LENGTH], buffer, places[missed, START])
        return arcs, scans, (self.window.near, self._cache.items if self._cache else buffer, buffer)

    def _look_up(self, heads: Array) -> tuple[Array, Array, Array]:
        """A row like a scan for each head, which heads the cache lacks, and where their owners keep their lists."""
        places = np.full((len(heads), 4), -1)
        if self._cache:
            places[:, START], places[:, LENGTH] = self._cache.read(heads)
        places[:, POOL] = np.where(places[:, START] < 0, FETCHED, CACHED)
        missed = np.flatnonzero(places[:, START] < 0)
        owners = self._owners(heads[missed])
        words, starts = self._get(heads[missed], 2 * (heads[missed] - self._bounds[owners]), np.full(len(missed), 4))
        first, end = words.view(np.int64).reshape(-1, 2)[starts // 4].T
        places[missed, LENGTH] = end - first
        return places, missed, first + self._index_items[owners]

    def _get(self, heads: Array, remote_starts: Array, lengths: Array) -> tuple[Array, Array]:
        """Fetch a range of items from the owner of each head, in one get per owner. Returns them, and where each is."""
        order = np.argsort(heads)
        owners, remote_starts, lengths = self._owners(heads[order]), remote_starts[order], lengths[order]
        ends = offsets(lengths)
        buffer, starts = np.empty(ends[-1], np.uint32), np.empty(len(heads), np.int64)
        starts[order] = ends[:-1]
        first_of_owner = np.flatnonzero(np.diff(owners, prepend=-1)).tolist()
        for low, high in itertools.pairwise([*first_of_owner, len(heads)]):
            self.window.get(int(owners[low]), remote_starts[low:high], lengths[low:high], buffer[ends[low] :])
        self.window.flush()
        self._bytes_fetched += buffer.nbytes
        return buffer, starts

    def statistics(self) -> dict[str, int]:
        return {
            "hits": self._hits,
            "misses": self._lists_fetched,
            "evictions": self._cache.statistics["evictions"] if self._cache else 0,
            "bytes_fetched": self._bytes_fetched,
            "size": self._cache.size if self._cache else 0,
        }
