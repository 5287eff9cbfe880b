"""The rounds of a batch of pairs on one rank of a grid, with its rows on its device: see `stcon_grid.cl`."""

import functools

import numpy as np

from graphbc.analyses.stcon.rounds import Rounds
from graphbc.errors import GraphbcError, option
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.stcon import distributed_search as layout
from graphbc.kernels.stcon.distributed_search import NO_VISIT, PARENT, PARENT_RANK, SEARCH, VERTEX
from graphbc.runtime.devices.device import Device
from graphbc.runtime.devices.program import Program, buffer_sizes, source_of

VISITS_PER_PAIR = 4096  # that there is room for on average. A batch that needs more is halved
_MOST_ARCS = 2**32 - 2**8  # a search numbers them in 32 bits
_VISIT = np.dtype((np.uint32, 5))
_COUNTERS = np.dtype([(name, np.uint32) for name in ("visits", "tasks", "open")])


def stcon_grid_source() -> str:
    return source_of(["pair_searches.cl", "stcon_grid.cl"], {})


def _arrays(out: Csr, into: Csr) -> dict[str, Array]:
    return {"out_first_arc": out.indptr, "heads": out.indices, "in_first_arc": into.indptr, "tails": into.indices}


def _room(vertices: int, pairs: int) -> int:
    """For visits. One pair always has enough."""
    return max(2 * vertices, pairs * min(VISITS_PER_PAIR, 2 * vertices), 2 * pairs)


def _sizes(vertices: int, pairs: int, round_arcs: int) -> dict[str, int]:
    room, requests = _room(vertices, pairs), round_arcs + 2 * pairs
    by_pair = {"searches": 16, "windows": 24, "visited": 4 * (vertices // 16 + 1)}
    others = {"visits": _VISIT.itemsize * room, "open": 8 * room, "tasks": 8 * requests, "requests": 16 * requests}
    return {name: size * pairs for name, size in by_pair.items()} | others | {"counters": _COUNTERS.itemsize}


def pairs_that_fit(device: Device, out: Csr, into: Csr, pairs: int, round_arcs: int) -> int:
    """Up to so many `pairs`. Raises if not even one does."""
    remedy = f"Divide it among more ranks with {option('grid')}, or use {option('device', 'cpu')}"
    if max(len(out.indices), len(into.indices)) > _MOST_ARCS:
        raise GraphbcError(f"a device of a grid takes at most {_MOST_ARCS:,} arcs of the graph. {remedy}")

    def needed() -> list[int]:
        return [*buffer_sizes(_arrays(out, into)), *_sizes(out.vertices, pairs, round_arcs).values()]

    while pairs > 1 and not device.has_room(needed()):
        pairs //= 2
    device.require_room(needed(), remedy)
    return pairs


class DeviceRounds(Rounds):
    """The visits stay on the device until the searches have ended. All requests pass through the host."""

    def __init__(self, device: Device, graph: Slabs, into: Csr, size: int, round_arcs: int, *, paths: bool) -> None:
        vertices, self._graph, self._columns = graph.csr.vertices, graph, PARENT_RANK + 1 if paths else PARENT
        self._room, self._most_requests = _room(vertices, size), round_arcs + 2 * size
        self._counters = np.zeros(1, _COUNTERS)
        self._program = program = Program(device, stcon_grid_source())
        program.upload(_arrays(graph.csr, into))
        program.allocate(_sizes(vertices, size, round_arcs))
        program.arguments |= {"room": self._room, "words_per_pair": vertices // 16 + 1, "columns": self._columns}
        program.arguments |= {"rank": graph.team.rank, "first_vertex": graph.first}
        program.zero("visited")

    @property
    def _logged(self) -> int:
        return int(self._counters["visits"][0])

    @property
    def is_full(self) -> bool:
        return self._logged > self._room

    @property
    def arcs_followed(self) -> int:
        return int(self._followed.sum())

    def start(self, pairs: Array, *, stops_at_meeting: bool) -> None:
        """Meetings are always noted, and stop nothing before the end of a round."""
        program, roots = self._program, pairs.ravel()
        if self.is_full:
            program.zero("visited")
        else:
            program.launch("forget_visits", self._logged, count=self._logged)
        self.state = np.zeros((layout.STATE_ROWS, len(roots)), np.int64)
        self._followed, self._listed = np.zeros((2, len(roots)), np.int64)
        program.arguments["round"], self._counters[0] = 0, (0, 0, 0)
        program.write("counters", self._counters)
        program.write("searches", np.tile(np.array([0, NO_VISIT], np.uint32), len(roots)))
        program.device.counts["batches"] += 1
        own = np.flatnonzero(self._graph.owners(roots) == self._graph.team.rank)
        self._admit(np.column_stack([roots[own], own, own, own][: self._columns]).astype(np.uint32))

    def advance(self, quotas: Array) -> None:
        program, places, open_visits = self._program, offsets(quotas), int(self._counters["open"][0])
        program.write("windows", np.column_stack([self._followed, self._followed + quotas, places[:-1]]).astype("u4"))
        self._counters["tasks"] = self._counters["open"] = 0
        program.write("counters", self._counters)
        program.launch("list_chunks", open_visits, count=open_visits)
        program.launch("write_requests", int(places[-1]))
        requests = program.read("requests", (np.uint32, (self._columns,)), int(places[-1]))
        self._followed += quotas
        self.state[layout.ARCS_LEFT] -= quotas
        self._admit(*self._graph.team.alltoallv_by_rank(self._graph.owners(requests[:, VERTEX]), requests))
        program.device.counts["levels"] += 1

    def _admit(self, requests: Array) -> None:
        """One rank may be asked for more than any sends."""
        program, state = self._program, self.state
        for first in range(0, len(requests), self._most_requests):
            program.write("requests", some := requests[first : first + self._most_requests])
            program.launch("admit_requests", len(some), count=len(some))
        program.arguments["round"] += 1
        self._counters = program.read("counters", _COUNTERS, 1)
        listed, state[layout.MEETING_VISIT] = program.read("searches", (np.uint32, (2,)), state.shape[1]).T
        state[layout.MEETINGS] = state[layout.MEETING_VISIT] != NO_VISIT
        state[layout.NEXT_ARCS] += listed - self._listed
        self._listed = listed.astype(np.int64)
        vars(self).pop("_visits", None)

    @functools.cached_property
    def _visits(self) -> Array:
        visits = self._program.read("visits", _VISIT, self._logged)
        visits[:, VERTEX] += self._graph.first
        return visits

    def read_visits(self, visit_of_search: Array) -> Array:
        rows = np.zeros((len(visit_of_search), PARENT_RANK + 1), np.int64)
        rows[visit_of_search >= 0] = self._visits[visit_of_search[visit_of_search >= 0], : PARENT_RANK + 1]
        return rows

    def find_visits(self, vertex_of_search: Array) -> Array:
        visits, found = self._visits, np.full(len(vertex_of_search), -1)
        wanted = np.flatnonzero(visits[:, VERTEX] == vertex_of_search[visits[:, SEARCH]])
        found[visits[wanted, SEARCH]] = wanted
        return found

    def meetings(self) -> Array:
        keys = np.sort((self._visits[:, SEARCH] // 2).astype(np.int64) << 32 | self._visits[:, VERTEX])
        return np.column_stack(np.divmod(keys[1:][keys[1:] == keys[:-1]], 1 << 32)).astype(np.uint32)
