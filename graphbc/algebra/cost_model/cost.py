"""The α–β cost and the memory of MFBC on any decomposition. Pure arithmetic, on forecast non-zeros.

Figures are for one rank, on average. The constants are those of this package's buffers and kernels.
"""

import math
from typing import NamedTuple

import numpy as np

from graphbc.algebra.cost_model.forecast import Forecast, Wave
from graphbc.algebra.variants import Decomposition
from graphbc.formats.config.machine_file import Machine
from graphbc.graph.degrees import Degrees
from graphbc.graph.distributed.blocks import IMBALANCE
from graphbc.graph.distributed.parallel_builder import sorting_bytes
from graphbc.kernels.common.arrays import LANES
from graphbc.runtime import shared_memory
from graphbc.runtime.job import INTERPRETER_BYTES

_ROW, _KEY, _VALUE = 8 * LANES, 6, 8  # bytes
# Work is counted in scanned arcs. These are a least-squares fit to runs on sparse and dense graphs.
_PER_KEY, _PER_PACKED_KEY, _PER_FRESH_KEY, _PER_DEALT_ARC, _PER_RENUMBERED_ARC = 30.0, 40.0, 65.0, 19.0, 0.5
_SET_UP_CALLS = 600
_CACHE_LOSS = 0.06  # for each doubling of the strips
_THREAD_GAIN = 0.8  # an exponent


class Cost(NamedTuple):
    bytes: float = 0.0
    messages: float = 0.0
    work: float = 0.0
    calls: float = 0.0

    def times(self, factor: float) -> "Cost":
        return Cost(*(factor * amount for amount in self))

    def communication_seconds(self, machine: Machine) -> float:
        return self.messages * machine.latency + self.bytes / machine.bandwidth

    def seconds(self, machine: Machine, threads: int) -> float:
        computing: float = self.work / machine.arc_rate / threads**_THREAD_GAIN + self.calls * machine.call_time
        return computing + self.communication_seconds(machine)


def total(*costs: Cost) -> Cost:
    return Cost(*map(math.fsum, zip(*costs, strict=True)))


def memory(degrees: Degrees, layout: Decomposition, strips: int) -> tuple[float, float]:
    """The peak of a rank, loading included: what the ranks of a node share, and the rest."""
    header, (rows, columns) = degrees.header, layout.shape
    piece, block = degrees.connected / layout.shape.ranks, IMBALANCE * header.arcs / layout.shape.ranks
    arc = 12 if header.weighted else 4
    tails, heads = (
        piece * ranks * (ranks > 1) * _window(layout, side, strips)
        for ranks, side in ((columns, "tails"), (rows, "heads"))
    )
    wire = (4.2 if header.weighted else 2.6) * max(tails, heads)
    strip = _ROW * (5.4 * piece + 2.2 * (tails + heads) + wire) + 2 * block + 8 * piece * (rows + columns)
    if layout.shape.ranks == 1:
        held, own = (2 + header.directed) * header.nbytes + 60 * header.vertices, strips * strip + 40 * piece
        return max(held, (degrees.loading - own) * (layout.ranks == 1)), own
    spanned, slab = header.vertices / rows + header.vertices / columns, header.vertices / layout.ranks
    part = arc * block / layout.parts + 4 * spanned
    searching = (2 + (layout.parts > 1)) * part + 100 * slab + 40 * piece + strips * strip
    dealing = (
        arc * IMBALANCE * header.arcs / layout.ranks
        + 100 * slab
        + sorting_bytes(int(block / layout.parts), int(spanned), header.weighted)
    )
    return 0.0, max(searching, dealing)


def peak_memory(degrees: Degrees, layout: Decomposition, batch_size: int) -> float:
    """As the system counts it for the largest rank, with the interpreter and with all that is shared."""
    return INTERPRETER_BYTES + max(
        sum(memory(degrees, layout, math.ceil(batch_size / LANES))), degrees.loading * (layout.shape.ranks == 1)
    )


def _window(layout: Decomposition, side: str, strips: int) -> float:
    """The share of an axis's rows that are in hand at once."""
    if layout.split:
        return 1 / layout.parts if layout.split == side else 1.0
    return math.ceil(strips / layout.steps) / strips


def set_up(degrees: Degrees, layout: Decomposition, nodes: int) -> Cost:
    """Dealing out and replicating the adjacency, and bringing the scores home."""
    header, ranks, kept = degrees.header, layout.ranks, layout.copies // layout.parts
    scores = 2 * _VALUE * degrees.connected / layout.shape.ranks * (1 - 1 / layout.copies)
    if layout.shape.ranks == 1:
        graph = (1 + header.directed) * ((12 if header.weighted else 4) * header.arcs + 8 * degrees.connected)
        vectors = 16 * header.vertices * (ranks - 1) + 32 * degrees.connected * (ranks - 1)
        receivers = (nodes if graph >= shared_memory.SMALLEST else ranks) - 1
        return Cost(
            (graph * receivers + vectors) / ranks + scores,
            30 * (ranks - 1) + 25 * math.log2(ranks),
            _PER_RENUMBERED_ARC * header.arcs,
            _SET_UP_CALLS,
        )
    hops = (1 - 1 / layout.shape.ranks) + (1 - 1 / layout.parts) + kept - 1
    arcs = (16 if header.weighted else 8) * header.arcs / ranks * hops
    piece, sides = header.vertices / layout.shape.ranks, sum(layout.shape) - 2
    vectors = piece * (16 * sides + 16 * (1 - 1 / layout.parts)) + degrees.connected / layout.shape.ranks * (
        4 * sides + 40
    )
    messages = 30 * ranks + 4 * (header.arcs * kept / ranks / 2**18 + 1) * (layout.shape.ranks + layout.copies)
    return Cost(arcs + vectors + scores, messages, _PER_DEALT_ARC * header.arcs * kept / ranks, _SET_UP_CALLS)


def search(seen: Forecast, layout: Decomposition, sources: int, batch_size: int, recounts: bool = False) -> Cost:
    """All batches. `recounts` is for fractional lengths, whose paths are counted again along the tight arcs."""
    rounds, strips = math.ceil(sources / (batch_size * layout.copies)), math.ceil(batch_size / LANES)
    batch = _Batch(seen, layout, strips, sources / max(rounds, 1) / layout.copies, batch_size * layout.parts)
    (rows, columns), weighted = layout.shape, seen.degrees.header.weighted
    forward = batch.products(
        seen.forward, (columns, 1 + weighted), (rows, 1 + weighted), masked=not weighted, lengths=weighted
    )
    backward = batch.products(seen.backward, (rows, 1), (columns, 2), masked=True, lengths=False)
    tight = total(
        batch.products(seen.tight, (rows, 1), (columns, 2), masked=False, lengths=weighted),
        batch.gather(seen.tight, columns, 1),
    )
    first_touch = Cost(
        work=_PER_FRESH_KEY * strips * seen.degrees.connected * (rows + columns - 1) / layout.shape.ranks
    )
    return total(first_touch, total(forward, total(tight, backward).times(1 + recounts)).times(rounds))


class _Batch(NamedTuple):
    seen: Forecast
    layout: Decomposition
    strips: int
    sources: float  # of a copy, on average
    in_step: int  # the sources whose slowest sets the pace

    def _moved(self, entries: tuple[float, float], fields: int, factor: float) -> Cost:
        values, keys = (amount * factor / self.layout.shape.ranks for amount in entries)
        keys *= max(self.sources / LANES, min(self.sources, 1) * 0.7)
        return Cost(_VALUE * fields * values * self.sources / LANES + _KEY * keys, 0, _PER_PACKED_KEY * fields * keys)

    def gather(self, wave: Wave, ranks: int, fields: int) -> Cost:
        return self._moved(self.seen.entries(wave.frontier), fields, ranks - 1)

    def products(
        self, wave: Wave, operand: tuple[int, int], result: tuple[int, int], *, masked: bool, lengths: bool
    ) -> Cost:
        """`operand` and `result` are the ranks of the axis that each travels along, and its fields."""
        seen, layout = self.seen, self.layout
        count = 1 if wave is seen.tight else seen.products(wave, self.in_step)
        steps = layout.parts if layout.split else min(layout.steps, self.strips)
        messages = steps * (4 * (operand[0] + result[0] - 2) + (2 + lengths) * (1 - 1 / layout.parts))
        messages += 3 * (result[0] - 1) * masked + 4 * math.log2(layout.shape.ranks * layout.parts)
        calls = steps * (1 + (operand[0] > 1) + (result[0] > 1))
        return total(
            self.gather(wave, *operand),
            self.gather(wave, result[0] if masked else 1, 0),
            self._moved(seen.entries(seen.partial(wave, result[0])), result[1], result[0] - 1),
            Cost(self._adjacency_bytes(wave, operand[0], lengths), messages, 0, calls).times(count),
            Cost(work=self._work(wave) * (1 + _CACHE_LOSS * math.log2(self.strips))),
        )

    def _adjacency_bytes(self, wave: Wave, across: int, lengths: bool) -> float:
        """Each rank broadcasts its part once a product, with an offset for each row of the result."""
        degrees, layout = self.seen.degrees, self.layout
        own_window = (layout.split == "heads") == (wave is self.seen.forward)
        offsets = 8 * degrees.connected / across / (layout.parts if own_window else 1)
        return (layout.parts - 1) * (
            (12 if lengths else 4) * degrees.header.arcs / layout.shape.ranks / layout.parts + offsets
        )

    def _work(self, wave: Wave) -> float:
        """A product scans the arcs of the wanted keys, or those out of a small frontier."""
        arcs = self.seen.degrees.number * self.seen.degrees.degree
        wanted = (1 - (1 - wave.wanted.mean(axis=0)) ** (LANES / 2)) @ arcs
        pushed = 8 * LANES * wave.frontier.mean(axis=0) @ arcs
        scanned = float((wanted if self.layout.parts > 1 else np.minimum(wanted, pushed)).sum())
        keys = self.seen.entries(wave.frontier)[1]
        return (scanned + _PER_KEY * keys) / self.layout.shape.ranks * max(self.sources / LANES, 1)
