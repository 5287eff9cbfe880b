"""The time of MFBC on any decomposition, computed from the non-zeros that `forecast.py` predicts.

Communication follows the α–β model: a latency per message, and a time per byte. Figures are for one
rank, on average. The constants describe this package's messages and kernels.
"""

import math
from typing import NamedTuple

import numpy as np

from graphbc.algebra.cost_model.forecast import Forecast
from graphbc.algebra.cost_model.shares import Share, has_ghost, lengths_of, share_of
from graphbc.algebra.variants import Decomposition
from graphbc.formats.config.machine_file import Machine
from graphbc.graph.degrees import SAMPLED_LENGTHS, Degrees
from graphbc.graph.distributed.slabs import ARCS_PER_ROUND
from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.search.bit_levels import FEWEST_FOR_LANDMARKS, SOURCES
from graphbc.runtime.mpi import shared_memory
from graphbc.runtime.mpi.transfer import HEADER_BYTES

_BITS_BYTES, _KEY_BYTES, _COUNT_BYTES, _SHARE_BYTES, _WIDENED_SUM_BYTES = 12, 6, 2, 8, 24
_INDEPENDENT = 0.5  # the share of a strip's sources that search unlike each other
_MOST_WITH_ASKING = 1.05  # times what sending the parts whole would cost

# The unit of work is scanning one arc.
_WORK_PER_ENTRY = 12.0
_WORK_PER_PACKED_ENTRY = 15.0
_WORK_PER_FIRST_TOUCH = 200.0  # of the rows of a vertex
_WORK_PER_DEALT_ARC = 80.0
_WORK_PER_RENUMBERED_ARC = 17.0
_DIRECTED_SET_UP = 4.0  # the factor on that, for transposing a whole graph and renumbering it both ways
_WORK_PER_RENUMBERED_VERTEX = 250.0  # it is sorted, and its score is moved back
_SET_UP_CALLS = 400
_CACHE_PENALTY = 0.06  # the share by which work grows with each doubling of the strips in memory
_CACHED_ROWS = 48 << 10  # of a strip without lengths, and a third as many with them
# What an arc adds if its head's row is not among those. Sources that are not ordered share less of such work.
_WORK_PER_MISS, _UNORDERED = 6.0, 1.4
BRANDES_WORK_PER_MISS = 3.5  # on a whole graph, where it can push to the hubs or visit each edge once
_LENGTHS_SET_UP = 2.5  # the factor on the work of setting up


class Cost(NamedTuple):
    """What a rank sends and computes, in units that do not depend on the machine."""

    bytes: float = 0.0
    messages: float = 0.0
    work: float = 0.0  # in scanned arcs
    calls: float = 0.0  # steps with a fixed overhead, the machine's `call_time`

    def times(self, factor: float) -> "Cost":
        return Cost(*(factor * amount for amount in self))

    def communication_seconds(self, machine: Machine) -> float:
        return self.messages * machine.latency + self.bytes / machine.bandwidth

    def seconds(self, machine: Machine, speedup: float = 1.0, overlap: float = 0.0) -> float:
        """Threads give a `speedup`, and the share `overlap` of the communication can go on beside the work."""
        computing = self.work / machine.arc_rate / speedup + self.calls * machine.call_time
        communicating = self.communication_seconds(machine)
        return computing + communicating - overlap * min(computing, communicating)


def total(*costs: Cost) -> Cost:
    return Cost(*map(math.fsum, zip(*costs, strict=True)))


def sending_whole_parts(parts: int, vertices: float, arcs: float, arc_bytes: int) -> Cost:
    """For one product, if each of so many `parts` has these rows and arcs."""
    return Cost(bytes=arc_bytes * arcs + 8 * vertices, messages=2).times(parts - 1)


def agreeing_on_rows(parts: int, vertices: float) -> Cost:
    return Cost(bytes=vertices / 4 * (1 - 1 / parts), messages=2 * math.log2(parts))


def sending_rows(parts: int, vertices: float, arcs: float, arc_bytes: int, of_rows: float, of_arcs: float) -> Cost:
    """The same for a share of the rows, which have a share of the arcs. Those are copied first."""
    sent = Cost(bytes=arc_bytes * arcs * of_arcs + 4 * vertices * of_rows, messages=2).times(parts - 1)
    return sent._replace(work=arcs * of_arcs + parts * vertices)


def may_adapt(machine: Machine, parts: int, vertices: float, arcs: float, arc_bytes: int) -> bool:
    """Whether a product that finds that it needs all rows has lost little by asking."""
    whole = sending_whole_parts(parts, vertices, arcs, arc_bytes).seconds(machine)
    at_worst = min(sending_rows(parts, vertices, arcs, arc_bytes, 1, 1).seconds(machine), whole)
    return agreeing_on_rows(parts, vertices).seconds(machine) + at_worst < _MOST_WITH_ASKING * whole


def part_size(degrees: Degrees, layout: Decomposition) -> tuple[int, float, float, int]:
    """As the functions above take it."""
    share = share_of(degrees, layout)
    return layout.parts, share.vertices, share.arcs / layout.parts, 4 + lengths_of(degrees).bytes


def set_up(degrees: Degrees, layout: Decomposition, nodes: int) -> Cost:
    """The cost outside the searches: distributing and replicating the adjacency matrix, and collecting the scores."""
    score_bytes = _WIDENED_SUM_BYTES * degrees.connected / layout.shape.ranks * (1 - 1 / layout.copies)
    if layout.shape.ranks == 1:
        cost = _set_up_whole(degrees, layout.ranks, nodes, score_bytes)
    else:
        cost = _set_up_grid(degrees, layout, score_bytes)
    return cost._replace(work=cost.work * _LENGTHS_SET_UP) if degrees.header.weighted else cost


def _set_up_whole(degrees: Degrees, ranks: int, nodes: int, score_bytes: float) -> Cost:
    header = degrees.header
    graph_bytes = (1 + header.directed) * ((4 + lengths_of(degrees).bytes) * header.arcs + 8 * degrees.connected)
    graph_bytes += 8 * degrees.connected
    receivers = (nodes if graph_bytes >= shared_memory.SMALLEST else ranks) - 1
    vector_bytes = (16 * header.vertices + 32 * degrees.connected) * (ranks - 1)
    work_per_arc = _WORK_PER_RENUMBERED_ARC * (_DIRECTED_SET_UP if header.directed else 1)
    return Cost(
        bytes=(graph_bytes * receivers + vector_bytes) / ranks + score_bytes,
        messages=30 * (ranks - 1) + 25 * math.log2(ranks),
        work=work_per_arc * header.arcs + _WORK_PER_RENUMBERED_VERTEX * degrees.connected,
        calls=_SET_UP_CALLS,
    )


def _set_up_grid(degrees: Degrees, layout: Decomposition, score_bytes: float) -> Cost:
    header, ranks, share = degrees.header, layout.ranks, share_of(degrees, layout)
    replicas = layout.copies // layout.parts  # of each arc
    rows = (
        degrees.number @ has_ghost(degrees, layout.shape.columns * layout.parts) * layout.shape.columns * layout.parts
    )
    dealt = ((4 + lengths_of(degrees).bytes) * header.arcs + 8 * rows) / ranks
    sends_per_arc = 1 - 1 / (layout.shape.ranks * layout.parts) + replicas - 1
    vector_bytes = (
        20 * (share.tails + share.heads)
        + 8 * min(header.arcs, SAMPLED_LENGTHS) * header.weighted
        + share.own * (32 + 32 / layout.copies) * (1 - 1 / ranks)
    )
    rounds = header.arcs * replicas / ranks / ARCS_PER_ROUND + 1
    return Cost(
        bytes=dealt * sends_per_arc + vector_bytes + score_bytes,
        messages=30 * ranks + 4 * rounds * (layout.shape.ranks + layout.copies),
        work=_WORK_PER_DEALT_ARC * header.arcs * replicas / ranks + _WORK_PER_RENUMBERED_VERTEX * share.vertices,
        calls=_SET_UP_CALLS,
    )


def search(
    forecast: Forecast, layout: Decomposition, sources: int, batch_size: int, work_per_miss: float = _WORK_PER_MISS
) -> Cost:
    """The cost of all batches."""
    rounds = max(math.ceil(sources / (batch_size * layout.copies)), 1)
    batch = _Batch(forecast, layout, max(sources / rounds / layout.copies, 1.0))
    one = batch.with_lengths() if forecast.degrees.header.weighted else batch.by_levels()
    is_ordered = not forecast.degrees.header.weighted and has_landmarks(sources, layout.shape.ranks)
    missing = work_per_miss * _miss_rate(forecast.degrees, batch.share) * (1 if is_ordered else _UNORDERED)
    one = one._replace(work=one.work * (1 + missing + _CACHE_PENALTY * math.log2(batch.strips_at_once)))
    return total(
        Cost(work=_WORK_PER_FIRST_TOUCH * batch.strips_at_once * batch.share.vertices),
        _Batch(forecast, layout, SOURCES).finding_levels() if is_ordered else Cost(),
        one.times(rounds),
    )


def _miss_rate(degrees: Degrees, share: Share) -> float:
    """The share of a rank's arcs that lead to none of the vertices of highest degree, whose rows stay in the cache."""
    cached = _CACHED_ROWS / (3 if degrees.header.weighted else 1) / max(share.vertices, 1)
    vertices, arcs = (np.cumsum([0, *amount[::-1]]) for amount in (degrees.number, degrees.number * degrees.degree))
    return float(1 - np.interp(cached * vertices[-1], vertices, arcs) / arcs[-1]) if arcs[-1] else 0.0


def has_landmarks(sources: int, ranks: int) -> bool:
    """Whether a copy on so many `ranks` orders its sources by a search from hubs. Each rank orders its own."""
    return sources >= max(FEWEST_FOR_LANDMARKS, 2 * LANES * ranks)


class _Batch:
    """The costs of one batch of so many `sources`. Tables are those of a `Forecast`."""

    def __init__(self, forecast: Forecast, layout: Decomposition, sources: float) -> None:
        self._forecast, self._layout, self._sources, self._degrees = forecast, layout, sources, forecast.degrees
        self.share, self._lengths = share_of(self._degrees, layout), lengths_of(self._degrees)
        self._strips, self._rows, self._columns = math.ceil(sources / LANES), *layout.shape
        self.strips_at_once = layout.wave(math.ceil(sources), self._degrees.header.weighted)
        self._number = self._degrees.number / layout.shape.ranks  # of each class, on a rank
        self._arcs = self._number * self._degrees.degree

    def finding_levels(self) -> Cost:
        forecast, rows, columns = self._forecast, self._rows, self._columns
        frontier, words = forecast.frontier, math.ceil(self._sources / SOURCES)
        entries = self._in_any(frontier, SOURCES)
        bits = [(entries * has_ghost(self._degrees, ranks), ranks) for ranks in (rows, columns)]
        bits += [(self._in_any(forecast.has_predecessor(rows)[: len(frontier)], SOURCES), rows)]
        bits += [(self._in_any(forecast.has_successor(columns)[: len(frontier)], SOURCES), columns)]
        return total(
            *(self._packing(words * self._count(table) * (ranks - 1), _BITS_BYTES) for table, ranks in bits),
            self._products(words, routes=2).times(self._iterations(frontier)),
            self._moving_arcs(self._iterations(frontier), frontier),
            Cost(work=words * (2 * self.share.arcs + self._settling(frontier))),
        )

    def by_levels(self) -> Cost:
        forecast, rows, columns, frontier = self._forecast, self._rows, self._columns, self._forecast.frontier
        offers = forecast.has_predecessor(rows)[: len(frontier)]
        leading = forecast.leads_in_strip(columns, self._sources / self._strips)
        values = [self._sending(*sent, 0, _COUNT_BYTES + _SHARE_BYTES) for sent in ((offers, rows), (leading, columns))]

        out_of_inner = self._in_any(forecast.has_successor(1)[: len(frontier)], LANES) @ self._arcs
        into_next = np.append(self._in_any(frontier[1:], LANES) @ self._arcs, 0)[: len(out_of_inner)]
        scanned = np.minimum(out_of_inner, into_next) if self._layout.parts == 1 else (out_of_inner + into_next) / 2
        products = max(2 * self._iterations(frontier) - 3, 0)
        return total(
            self.finding_levels(),
            *values,
            self._products(self._strips).times(products),
            self._moving_arcs(products, forecast.has_successor(1)[: len(frontier)], frontier[2:]),
            Cost(work=self._strips * (3 * scanned.sum() + 2 * self._settling(frontier))),
        )

    def with_lengths(self) -> Cost:
        forecast, rows, columns, lengths = self._forecast, self._rows, self._columns, self._lengths
        frontier, heights = forecast.frontier, forecast.heights
        multpath = lengths.bytes + _COUNT_BYTES * lengths.are_exact
        pushed = 2.5 * self._in_any(frontier, LANES) @ self._arcs
        scanned = (np.minimum(pushed, self.share.arcs) if self._layout.parts == 1 else pushed).sum() + self.share.arcs
        forward = total(
            self._sending(frontier * has_ghost(self._degrees, columns), columns, _KEY_BYTES, multpath),
            self._sending(forecast.improves(rows), rows, _KEY_BYTES, multpath) if rows > 1 else Cost(),
            self._sending(heights.sum(axis=0)[None] * has_ghost(self._degrees, rows), rows, _KEY_BYTES, lengths.bytes),
            self._products(self._strips).times(self._iterations(frontier) + 1),
            self._moving_arcs(self._iterations(frontier), frontier),
            self._moving_arcs(1),
            Cost(work=self._strips * (scanned * (1 + lengths.bytes / 4) + self._settling(frontier))),
        )
        recounting = Cost() if lengths.are_exact else self._along_tight_arcs(frontier, _COUNT_BYTES)
        return total(forward, recounting, self._along_tight_arcs(heights, _SHARE_BYTES))

    def _along_tight_arcs(self, iterations: Array, value_bytes: int) -> Cost:
        """Each link carries a lane once, in one of the `iterations`."""
        forecast, rows, columns = self._forecast, self._rows, self._columns
        costs = [Cost(work=4 * self._strips * self._settling(iterations))]
        for table, ranks in (forecast.has_predecessor(rows), rows), (forecast.has_successor(columns), columns):
            carried = table.sum(axis=0)
            spread = iterations * carried / np.maximum(iterations.sum(axis=0), 1e-12)
            costs += [
                self._sending(carried[None], ranks, _KEY_BYTES, 0),
                self._sending(spread, ranks, _KEY_BYTES, value_bytes),
            ]
        return total(*costs, self._products(self._strips, moves_arcs=False).times(self._iterations(iterations) + 1))

    def _in_any(self, table: Array, lanes: int) -> Array:
        """Turn the probabilities for one source into those for any of the sources in so many `lanes`."""
        sources = self._sources / math.ceil(self._sources / lanes)
        return np.asarray(1 - np.clip(1 - table, 0, 1) ** max(_INDEPENDENT * sources, 1))

    def _count(self, table: Array) -> float:
        return float(table.sum(axis=0) @ self._number)

    def _iterations(self, frontier: Array) -> float:
        """Until the slowest of the sources that advance together has finished."""
        together = self._sources * self._layout.parts * self.strips_at_once / self._strips
        return float(-np.expm1(-together * frontier @ self._degrees.number).sum())

    def _settling(self, frontier: Array) -> float:
        """The work of one strip at its vertices and ghosts."""
        return _WORK_PER_ENTRY * self._count(self._in_any(frontier, LANES)) * self.share.vertices / self.share.own

    def _packing(self, entries: float, entry_bytes: int) -> Cost:
        return Cost(bytes=entry_bytes * entries, work=_WORK_PER_PACKED_ENTRY * entries)

    def _sending(self, table: Array, ranks: int, key_bytes: int, value_bytes: int) -> Cost:
        """Along an axis of so many `ranks`. The `table` is for the link to one of them."""
        keys = self._packing(self._strips * self._count(self._in_any(table, LANES)), key_bytes)
        return total(keys, Cost(bytes=value_bytes * self._sources * self._count(table))).times(ranks - 1)

    def _products(self, strips: int, *, routes: int = 1, moves_arcs: bool = True) -> Cost:
        """What one product of all `strips` costs however few non-zeros it has. It takes so many `routes` on an axis."""
        layout = self._layout
        messages = strips * routes * (self._rows + self._columns - 2)
        axes, parts = (self._rows > 1) + (self._columns > 1), layout.parts if moves_arcs else 1
        return Cost(
            bytes=HEADER_BYTES * messages,
            messages=messages + math.log2(layout.shape.ranks * layout.parts),
            calls=strips * (parts + 2 * routes * axes) + 2 * (axes > 0),
        )

    def _moving_arcs(self, products: float, *operands: Array) -> Cost:
        """For so many `products`. If tables of their `operands` are given, they may send only the rows of those."""
        if (layout := self._layout).parts == 1:
            return Cost()
        size = part_size(self._degrees, layout)
        if not (layout.adapts and operands and products):
            return sending_whole_parts(*size).times(products)
        together = max(_INDEPENDENT * self._sources * layout.parts, 1)
        wanted = sum((1 - np.clip(1 - table, 0, 1) ** together).sum(axis=0) for table in operands)
        of_rows, of_arcs = (float(wanted @ each / each.sum()) / products for each in (self._number, self._arcs))
        return total(agreeing_on_rows(*size[:2]), sending_rows(*size, min(of_rows, 1), min(of_arcs, 1))).times(products)
