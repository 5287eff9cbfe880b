"""s-t connectivity on a device that holds the whole graph: the host's side of `kernels/device/stcon.cl`."""

import numpy as np

from graphbc.analyses.stcon.results import NO_VERTICES, Findings, PairResults, StconOptions
from graphbc.errors import option
from graphbc.graph.distributed.redistribute import unweighted
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.runs.run import Run
from graphbc.runtime.devices.device import Device
from graphbc.runtime.devices.program import Program, buffer_sizes, runs_of_levels, source_of
from graphbc.runtime.tasks.schedule import run_tasks
from graphbc.search.graph import both_ways

VISITS_PER_PAIR = 2048  # that there is room for on average, and as many tasks. A batch that needs more is halved
_PAIRS_PER_COMPUTE_UNIT = 256  # at once
_FEWEST_PAIRS = 4096
_ARCS_PER_TASK = 32
_REGROWTH = 1.05  # of the batches after a halving, since later pairs may be cheaper

_SEARCH = np.dtype([(name, np.uint32) for name in ("depth", "size", "arcs", "is_growing", "meeting", "end", "scanned")])
_COUNTERS = np.dtype([("visits", np.uint32), ("tasks", np.uint32), ("open", np.uint32, 2), ("lacks_room", np.uint32)])
_NONE = 2**32 - 1


class _NoRoom(Exception):
    """A batch has more visits or tasks than the device has room for."""


def stcon_source() -> str:
    return source_of(["pair_searches.cl", "stcon.cl"], {})


def search_pairs(run: Run, device: Device, pairs: Array, options: StconOptions) -> PairResults:
    """The results for all `pairs`, on every rank. Collective."""
    with run.profile.phase("prepare"):
        out, into = run.share_arrays(lambda: both_ways(run, unweighted(run.whole.csr), run.whole.directed))
        most = run.team.allreduce_min(max(_PAIRS_PER_COMPUTE_UNIT * device.found.compute_units, _FEWEST_PAIRS))
        size = min(most, -(-len(pairs) // run.team.size)) or 1
        with run.team.propagate_errors(), device.reporting_errors():
            search = _PairSearch(device, out, into, size)
    findings = Findings(run, out.nbytes * (1 + run.graph.header.directed) / run.ranks_per_node)

    def work(task: int) -> None:
        waiting = np.arange(task * size, min((task + 1) * size, len(pairs)))
        while len(waiting):
            batch = waiting[: int(search.most_pairs)]
            try:
                with device.reporting_errors():
                    findings.add(search.run(pairs[batch], batch, options))
                waiting = waiting[len(batch) :]
                search.most_pairs = min(search.most_pairs * _REGROWTH, search.capacity)
            except _NoRoom:
                search.most_pairs = len(batch) // 2  # one pair always has room

    with run.profile.phase("search"):
        tasks = -(-len(pairs) // size)
        run_tasks(
            run, tasks, [work], lambda done: run.report("search", min(done * size, len(pairs)), len(pairs), "pairs")
        )
    with run.profile.phase("combine"):
        return findings.gather(run.team)


class _PairSearch:
    def __init__(self, device: Device, out: Csr, into: Csr, most_pairs: int) -> None:
        graph = {"out_first_arc": out.indptr, "heads": out.indices, "in_first_arc": into.indptr, "tails": into.indices}
        self._words, self._one_pairs_room = (
            out.vertices // 16 + 1,
            2 * (out.vertices + len(out.indices) // _ARCS_PER_TASK),
        )
        while most_pairs > 1 and not device.has_room([*buffer_sizes(graph), *self._sizes(most_pairs).values()]):
            most_pairs //= 2
        remedy = f"Divide it among the devices of several ranks with {option('grid')}, or use {option('device', 'cpu')}"
        device.require_room([*buffer_sizes(graph), *self._sizes(most_pairs).values()], remedy)
        self.most_pairs: float = most_pairs
        self.capacity, self._room = most_pairs, self._room_for(most_pairs)
        self._program = Program(device, stcon_source())
        self._program.upload(graph)
        self._program.allocate(self._sizes(most_pairs))
        self._program.arguments |= {"words_per_pair": self._words, "room": self._room}
        self._program.zero("visited")

    def _room_for(self, pairs: int) -> int:
        """How many visits to leave room for in a batch of so many `pairs`. Tasks get as much room."""
        return max(self._one_pairs_room, pairs * min(VISITS_PER_PAIR, self._one_pairs_room), 2 * pairs)

    def _sizes(self, pairs: int) -> dict[str, int]:
        room = self._room_for(pairs)
        by_visit = {"visits": 12 * room, "open": 8 * room, "tasks": 8 * room}
        by_pair = {"searches": 2 * _SEARCH.itemsize, "roots": 8, "depths": 8, "middle": 4, "visited": 4 * self._words}
        return by_visit | {name: size * pairs for name, size in by_pair.items()} | {"counters": _COUNTERS.itemsize}

    def run(self, pairs: Array, numbers: Array, options: StconOptions) -> PairResults:
        program = self._program
        program.device.counts["batches"] += 1
        program.arguments |= {"pairs": len(pairs), "one_sided": options.one_sided}
        program.write("roots", pairs.astype(np.uint32))
        self._search(len(pairs), "plan_until_met", "list_tasks", "probe", "claim")
        searches = program.read("searches", _SEARCH, pairs.size).reshape(-1, 2)
        depths, has_found = searches["depth"].astype(np.int64), searches["meeting"] != _NONE
        distance = np.where(has_found.any(axis=1), depths.sum(axis=1), -1)
        path = self._trace_paths(depths[:, 0] + 1 - has_found[:, 0], distance) if options.paths else NO_VERTICES
        program.launch("forget", self._room)
        sizes, matching = self._matching_sets(distance) if options.matching_set else (0 * distance, NO_VERTICES)
        return PairResults(numbers, distance, path, sizes, matching, int(searches["scanned"].sum()))

    def _search(self, pairs: int, plan: str, *kernels: str) -> None:
        """Run rounds until no visit is open."""
        program = self._program
        program.launch("start", pairs)
        for rounds in runs_of_levels():
            for number in rounds:
                program.launch(plan, 2 * pairs, round=number)
                for kernel in kernels:
                    program.launch(kernel, self._room, round=number)
            program.device.counts["levels"] += len(rounds)
            counters = program.read("counters", _COUNTERS, 1)[0]
            if counters["lacks_room"]:
                program.zero("visited")
                raise _NoRoom
            if not counters["open"][rounds.stop % 2] and not counters["tasks"]:
                return

    def _trace_paths(self, on_source_side: Array, distance: Array) -> Array:
        """The concatenated paths. They go in the buffer of tasks, which has room since each vertex had a visit."""
        program, starts = self._program, offsets(distance + 1)
        program.write("middle", (starts[:-1] + on_source_side).astype(np.uint32))
        program.launch("find_ends", self._room)
        program.launch("trace_paths", 2 * len(distance), paths="tasks")
        return program.read("tasks", np.uint32, int(starts[-1]))

    def _matching_sets(self, distance: Array) -> tuple[Array, Array]:
        """The sizes of the matching sets, and their vertices: those that both sides reach by half the distance."""
        program = self._program
        program.write("depths", np.maximum(np.column_stack([(distance + 1) // 2, distance // 2]), 0).astype(np.uint32))
        self._search(len(distance), "plan_to_depths", "list_tasks", "claim")
        program.launch("list_meetings", self._room, meetings="tasks")
        count = int(program.read("counters", _COUNTERS, 1)[0]["tasks"])
        pair, vertex = program.read("tasks", (np.uint32, 2), count).T
        program.launch("forget", self._room)
        return np.bincount(pair, minlength=len(distance)), vertex[np.lexsort([vertex, pair])]
