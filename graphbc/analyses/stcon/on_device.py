"""s-t connectivity on a device that holds the whole graph: the host's side of `kernels/opencl/stcon.cl`."""

from typing import Any

import numpy as np

from graphbc.analyses.common.run import Run
from graphbc.analyses.stcon.results import NO_VERTICES, PairResults, StconOptions, gather_results
from graphbc.graph import on_device
from graphbc.graph.distributed.redistribute import reversed_rows, unweighted
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.runtime.device import Device
from graphbc.runtime.schedule import run_tasks

MOST_PAIRS = 4096  # at once
VISITS_PER_PAIR = 2048  # that there is room for on average. A batch that needs more is halved

_COUNTERS = WORK, NEXT_OPEN, GROWING, VISITS, OVERFLOW = range(5)  # the first three start from 0 in each round
_WIDTH = 32
_DEPTH, _MEETING, _SEARCH_FIELDS = 0, 4, 5  # in a `Search`
_NONE = 2**32 - 1
_ZERO = np.uint32(0)


class _NoRoom(Exception):
    """A batch has more visits than the device has room for."""


def search_pairs(run: Run, device: Device, pairs: Array, options: StconOptions) -> PairResults:
    """The results for all `pairs`, on every rank. Collective."""
    with run.profile.phase("prepare"):
        out, into = run.share_arrays(lambda: _both_directions(run))
        size = min(MOST_PAIRS, -(-len(pairs) // run.team.size)) or 1
        with run.team.propagate_errors(), device.reporting_errors():
            search = _PairSearch(device, out, into, size)
    parts: list[PairResults] = []

    def work(task: int) -> None:
        waiting = np.arange(task * size, min((task + 1) * size, len(pairs)))
        while len(waiting):
            batch = waiting[: search.most_pairs]
            try:
                with device.reporting_errors():
                    parts.append(search.run(pairs[batch], batch, options))
                waiting = waiting[len(batch) :]
            except _NoRoom:
                search.most_pairs = len(batch) // 2  # one pair always has room

    with run.profile.phase("search"):
        tasks = -(-len(pairs) // size)
        run_tasks(
            run, tasks, [work], lambda done: run.report("search", min(done * size, len(pairs)), len(pairs), "pairs")
        )
    with run.profile.phase("combine"):
        return gather_results(run.team, parts)


def _both_directions(run: Run) -> tuple[Csr, Csr]:
    out = unweighted(run.whole.csr)
    return out, reversed_rows(run, run.graph.on_root_alone()) if run.whole.directed else out


class _PairSearch:
    def __init__(self, device: Device, out: Csr, into: Csr, most_pairs: int) -> None:
        self._device, self._words = device, out.vertices // 16 + 1
        graph = [*on_device.buffer_sizes(out, into), 4 * out.vertices, 4 * out.vertices]
        self._one_pairs_room = 2 * max(out.vertices, *map(on_device.count_chunks, (out, into)))
        while most_pairs > 1 and not device.has_room([*graph, *self._sizes(most_pairs).values()]):
            most_pairs //= 2
        device.require_room([*graph, *self._sizes(most_pairs).values()], "Use --device cpu")
        self.most_pairs, self._room = most_pairs, self._room_for(most_pairs)
        self._kernels = device.build(
            "stcon", WIDTH=_WIDTH, WORK=WORK, NEXT_OPEN=NEXT_OPEN, GROWING=GROWING, VISITS=VISITS, OVERFLOW=OVERFLOW
        )
        self._arcs = on_device.upload(device, out, into)
        self._degrees = [device.upload(arcs.degrees().astype(np.uint32)) for arcs in (out, into)]
        self._mean_chunk = len(out.indices) / max(self._arcs[0].chunks, 1)
        self._buffers = {name: device.allocate(size) for name, size in self._sizes(most_pairs).items()}
        device.fill(self._buffers["visited"], _ZERO)

    def _room_for(self, pairs: int) -> int:
        """For so many visits, and as many chunks of work: far too few for their counters to wrap around."""
        return max(self._one_pairs_room, min(pairs * VISITS_PER_PAIR, pairs * self._one_pairs_room, 1 << 26), 2 * pairs)

    def _sizes(self, pairs: int) -> dict[str, int]:
        room = self._room_for(pairs)
        by_visit = {"visits": 12 * room, "open": 4 * room, "next_open": 4 * room, "work": 8 * room}
        by_search = {"searches": 8 * _SEARCH_FIELDS * pairs, "numbers": 8 * pairs, "middle": 8 * pairs}
        return by_visit | by_search | {"visited": 4 * self._words * pairs, "counters": 4 * len(_COUNTERS)}

    def _launch(self, kernel: str, most_items: int, *arguments: Any) -> None:
        given = (self._buffers[each] if isinstance(each, str) else each for each in arguments)
        self._device.launch(self._kernels[kernel], most_items, *given)

    def _read(self, buffer: str, shape: int | tuple[int, int]) -> Array:
        return self._device.read(self._buffers[buffer], shape, np.uint32)

    def run(self, pairs: Array, numbers: Array, options: StconOptions) -> PairResults:
        self._device.counts["batches"] += 1
        visits, chunks = self._search(pairs, None, options.one_sided)
        searches = self._read("searches", (pairs.size, _SEARCH_FIELDS)).astype(np.int64).reshape(-1, 2, _SEARCH_FIELDS)
        distance = np.where(searches[..., _MEETING].min(axis=1) < _NONE, searches[..., _DEPTH].sum(axis=1), -1)
        path = self._trace_paths(visits, searches[:, 0, _DEPTH], distance) if options.paths else NO_VERTICES
        self._launch("forget", visits, "visits", visits, "visited", self._words)
        sizes, matching = self._matching_sets(pairs, distance) if options.matching_set else (0 * distance, NO_VERTICES)
        return PairResults(numbers, distance, path, sizes, matching, round(chunks * self._mean_chunk))

    def _search(self, pairs: Array, depths: Array | None, one_sided: bool) -> tuple[int, int]:
        """Until the sides meet, or to these `depths`. Returns the number of visits, and of chunks that were listed."""
        device, buffers, chunks = self._device, self._buffers, 0
        state = "visited", self._words, "searches", "visits", "next_open", self._room, "counters"
        device.fill(buffers["counters"], _ZERO)
        device.write(buffers["numbers"], pairs.ravel().astype(np.uint32))
        self._launch("start", pairs.size, "numbers", pairs.size, *self._degrees, *state)
        if depths is not None:
            device.write(buffers["numbers"], depths.astype(np.uint32))
        open_visits = pairs.size
        while True:
            buffers["open"], buffers["next_open"] = buffers["next_open"], buffers["open"]
            device.fill(buffers["counters"], _ZERO, 0, GROWING + 1)
            if depths is None:
                self._launch("plan_until_met", len(pairs), len(pairs), int(one_sided), "searches", "counters")
            else:
                self._launch("plan_to_depths", pairs.size, pairs.size, "numbers", "searches", "counters")
            first_chunks = (arcs.first_chunk for arcs in self._arcs)
            self._launch(
                "list_work",
                open_visits,
                "open",
                open_visits,
                "visits",
                "searches",
                *first_chunks,
                "work",
                self._room,
                "next_open",
                "counters",
            )
            for side, (arcs, degrees) in enumerate(zip(self._arcs, self._degrees, strict=True)):
                settings = self._room, side, int(depths is None)
                self._launch(
                    "expand", self._room * _WIDTH, "work", *settings, arcs.first_arc, arcs.ends, degrees, *state
                )
            counters = self._read("counters", len(_COUNTERS)).tolist()
            if counters[OVERFLOW] or counters[WORK] > self._room:
                device.fill(buffers["visited"], _ZERO)
                raise _NoRoom
            if not counters[GROWING]:
                return counters[VISITS], chunks
            open_visits, chunks = counters[NEXT_OPEN], chunks + counters[WORK]

    def _trace_paths(self, visits: int, source_depths: Array, distance: Array) -> Array:
        """They go in the buffer of work, which has room since a path has a visit for each vertex."""
        starts = offsets(distance + 1)
        self._device.write(self._buffers["middle"], np.where(distance < 0, -1, starts[:-1] + source_depths))
        self._launch("find_ends", visits, "visits", visits, "searches", "numbers")
        self._launch("trace_paths", 2 * len(distance), 2 * len(distance), "numbers", "middle", "visits", "work")
        return self._read("work", int(starts[-1]))

    def _matching_sets(self, pairs: Array, distance: Array) -> tuple[Array, Array]:
        """The sizes of the matching sets, and their vertices: those that both sides reach by half the distance."""
        halves = np.maximum(np.column_stack([(distance + 1) // 2, distance // 2]), 0).ravel()
        visits, _ = self._search(pairs, halves, False)
        self._launch("list_meetings", visits, "visits", visits, "visited", self._words, "work", "counters")
        pair, vertex = self._read("work", (int(self._read("counters", 1)[WORK]), 2)).T
        self._launch("forget", visits, "visits", visits, "visited", self._words)
        return np.bincount(pair, minlength=len(pairs)), vertex[np.lexsort([vertex, pair])]
