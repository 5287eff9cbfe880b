"""The time and memory of MFBC on any decomposition, computed from the non-zeros that `forecast.py` predicts.

Communication follows the α–β model: a latency per message, and a time per byte. Figures are for one
rank, on average. The constants describe this package's buffers and kernels.
"""

import math
from typing import NamedTuple

import numpy as np

from graphbc.algebra.cost_model.forecast import Forecast, PhaseForecast
from graphbc.algebra.variants import Decomposition
from graphbc.formats.config.machine_file import Machine
from graphbc.graph.degrees import Degrees
from graphbc.graph.distributed.blocks import IMBALANCE
from graphbc.graph.distributed.parallel_builder import sorting_bytes
from graphbc.kernels.common.arrays import LANES
from graphbc.runtime import shared_memory
from graphbc.runtime.job import INTERPRETER_BYTES

_ROW_BYTES, _KEY_BYTES, _VALUE_BYTES = 8 * LANES, 6, 8
_WIDENED_SUM_BYTES = 24

# The unit of work is scanning one arc. These are a least-squares fit to runs on sparse and dense graphs.
_WORK_PER_KEY = 30.0
_WORK_PER_PACKED_KEY = 40.0
_WORK_PER_FIRST_TOUCH = 65.0  # of the memory for a key
_WORK_PER_DISTRIBUTED_ARC = 19.0
_WORK_PER_RENUMBERED_ARC = 0.5
_SET_UP_CALLS = 600
_CACHE_PENALTY = 0.06  # the share by which work grows with each doubling of the strips
_SPEEDUP_EXPONENT = 0.8  # t threads are t to this power times as fast as one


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

    def seconds(self, machine: Machine, threads: int) -> float:
        computing: float = self.work / machine.arc_rate / threads**_SPEEDUP_EXPONENT + self.calls * machine.call_time
        return computing + self.communication_seconds(machine)


def total(*costs: Cost) -> Cost:
    return Cost(*map(math.fsum, zip(*costs, strict=True)))


def memory(degrees: Degrees, layout: Decomposition, strips: int) -> tuple[float, float]:
    """A rank's peak bytes, loading included: those that the ranks of a node share, and those of its own."""
    header = degrees.header
    rows, columns = layout.shape
    piece = degrees.connected / layout.shape.ranks  # vertices
    block = IMBALANCE * header.arcs / layout.shape.ranks  # arcs
    batch_bytes = strips * _bytes_per_strip(layout, strips, piece, block, header.weighted)
    if layout.shape.ranks == 1:
        shared: float = (3 if header.directed else 2) * header.nbytes + 60 * header.vertices
        own = batch_bytes + 40 * piece
        if layout.ranks == 1:
            shared = max(shared, degrees.loading - own)
        return shared, own
    arc_bytes = 12 if header.weighted else 4
    block_vertices = header.vertices / rows + header.vertices / columns
    slab_bytes = 100 * (header.vertices / layout.ranks)
    part_bytes = arc_bytes * block / layout.parts + 4 * block_vertices
    parts_held = 3 if layout.parts > 1 else 2  # its own by tail and by head, and any that it receives
    searching = parts_held * part_bytes + slab_bytes + 40 * piece + batch_bytes
    distributing = (
        arc_bytes * IMBALANCE * header.arcs / layout.ranks
        + slab_bytes
        + sorting_bytes(int(block / layout.parts), int(block_vertices), header.weighted)
    )
    return 0.0, max(searching, distributing)


def _bytes_per_strip(layout: Decomposition, strips: int, piece: float, block: float, weighted: bool) -> float:
    """A rank's matrices, buffers and masks for one strip, if it owns `piece` vertices and `block` arcs."""
    rows, columns = layout.shape
    tails = piece * columns * _share_per_step(layout, "tails", strips) if columns > 1 else 0.0
    heads = piece * rows * _share_per_step(layout, "heads", strips) if rows > 1 else 0.0
    packed = (4.2 if weighted else 2.6) * max(tails, heads)
    return _ROW_BYTES * (5.4 * piece + 2.2 * (tails + heads) + packed) + 2 * block + 8 * piece * (rows + columns)


def _share_per_step(layout: Decomposition, side: str, strips: int) -> float:
    """The share of an axis's entries that one step of a product holds in memory."""
    if layout.split:
        return 1 / layout.parts if layout.split == side else 1.0
    return math.ceil(strips / layout.steps) / strips


def peak_memory(degrees: Degrees, layout: Decomposition, batch_size: int) -> float:
    """The peak resident bytes of the largest rank, which include the interpreter and all shared memory."""
    peak = sum(memory(degrees, layout, math.ceil(batch_size / LANES)))
    if layout.shape.ranks == 1:
        peak = max(peak, degrees.loading)
    return INTERPRETER_BYTES + peak


def set_up(degrees: Degrees, layout: Decomposition, nodes: int) -> Cost:
    """The cost outside the searches: distributing and replicating the adjacency matrix, and collecting the scores."""
    score_bytes = 2 * _WIDENED_SUM_BYTES * degrees.connected / layout.shape.ranks * (1 - 1 / layout.copies)
    if layout.shape.ranks == 1:
        return _set_up_whole(degrees, layout.ranks, nodes, score_bytes)
    return _set_up_grid(degrees, layout, score_bytes)


def _set_up_whole(degrees: Degrees, ranks: int, nodes: int, score_bytes: float) -> Cost:
    header = degrees.header
    directions = 2 if header.directed else 1
    graph_bytes = directions * ((12 if header.weighted else 4) * header.arcs + 8 * degrees.connected)
    vector_bytes = 16 * header.vertices * (ranks - 1) + 32 * degrees.connected * (ranks - 1)
    receivers = (nodes if graph_bytes >= shared_memory.SMALLEST else ranks) - 1
    return Cost(
        bytes=(graph_bytes * receivers + vector_bytes) / ranks + score_bytes,
        messages=30 * (ranks - 1) + 25 * math.log2(ranks),
        work=_WORK_PER_RENUMBERED_ARC * header.arcs,
        calls=_SET_UP_CALLS,
    )


def _set_up_grid(degrees: Degrees, layout: Decomposition, score_bytes: float) -> Cost:
    header, ranks = degrees.header, layout.ranks
    replicas = layout.copies // layout.parts  # of each arc
    sends_per_arc = (1 - 1 / layout.shape.ranks) + (1 - 1 / layout.parts) + replicas - 1
    arc_bytes = (16 if header.weighted else 8) * header.arcs / ranks * sends_per_arc
    peers = sum(layout.shape) - 2  # the other ranks in a rank's row and column
    vector_bytes = header.vertices / layout.shape.ranks * (16 * peers + 16 * (1 - 1 / layout.parts))
    vector_bytes += degrees.connected / layout.shape.ranks * (4 * peers + 56)
    rounds = header.arcs * replicas / ranks / 2**18 + 1
    return Cost(
        bytes=arc_bytes + vector_bytes + score_bytes,
        messages=30 * ranks + 4 * rounds * (layout.shape.ranks + layout.copies),
        work=_WORK_PER_DISTRIBUTED_ARC * header.arcs * replicas / ranks,
        calls=_SET_UP_CALLS,
    )


def search(forecast: Forecast, layout: Decomposition, sources: int, batch_size: int, recounts: bool = False) -> Cost:
    """The cost of all batches. Set `recounts` for fractional lengths, whose paths are counted again on tight arcs."""
    rows, columns = layout.shape
    weighted = forecast.degrees.header.weighted
    rounds = math.ceil(sources / (batch_size * layout.copies))
    strips = math.ceil(batch_size / LANES)
    batch = _BatchCosts(forecast, layout, strips, sources / max(rounds, 1) / layout.copies, batch_size * layout.parts)

    fields = 2 if weighted else 1
    forward = batch.products(forecast.forward, (columns, fields), (rows, fields), masked=not weighted, lengths=weighted)
    tight = total(
        batch.products(forecast.tight, (rows, 1), (columns, 2), masked=False, lengths=weighted),
        batch.gather(forecast.tight, columns, 1),
    )
    backward = batch.products(forecast.backward, (rows, 1), (columns, 2), masked=True, lengths=False)
    one_batch = total(forward, total(tight, backward).times(2 if recounts else 1))
    first_touch = (
        _WORK_PER_FIRST_TOUCH * strips * forecast.degrees.connected * (rows + columns - 1) / layout.shape.ranks
    )
    return total(Cost(work=first_touch), one_batch.times(rounds))


class _BatchCosts(NamedTuple):
    """The costs of the phases of one batch."""

    forecast: Forecast
    layout: Decomposition
    strips: int
    sources: float  # per copy, on average
    lockstep_sources: int  # how many sources advance together, so that all wait for the slowest

    def _sending(self, entries: tuple[float, float], fields: int, receivers: float) -> Cost:
        """Packing this rank's share of `entries`, the non-zeros and keys of a strip, and sending it to `receivers`."""
        values, keys = (amount * receivers / self.layout.shape.ranks for amount in entries)
        keys *= max(self.sources / LANES, min(self.sources, 1) * 0.7)
        return Cost(
            bytes=_VALUE_BYTES * fields * values * self.sources / LANES + _KEY_BYTES * keys,
            work=_WORK_PER_PACKED_KEY * fields * keys,
        )

    def gather(self, phase: PhaseForecast, ranks: int, fields: int) -> Cost:
        """Gathering all frontiers of a phase along an axis of `ranks` ranks."""
        return self._sending(self.forecast.entries(phase.frontier), fields, ranks - 1)

    def products(
        self, phase: PhaseForecast, operand: tuple[int, int], result: tuple[int, int], *, masked: bool, lengths: bool
    ) -> Cost:
        """All products of a phase. `operand` and `result` each give the ranks on its axis, and its number of fields."""
        forecast, layout = self.forecast, self.layout
        operand_ranks, operand_fields = operand
        result_ranks, result_fields = result
        count = 1 if phase is forecast.tight else forecast.products(phase, self.lockstep_sources)
        steps = layout.parts if layout.split else min(layout.steps, self.strips)

        csr_arrays = 3 if lengths else 2
        messages = steps * (4 * (operand_ranks + result_ranks - 2) + csr_arrays * (1 - 1 / layout.parts))
        mask_messages = 3 * (result_ranks - 1) if masked else 0
        messages += mask_messages + 4 * math.log2(layout.shape.ranks * layout.parts)
        communicating_axes = sum(ranks > 1 for ranks in (operand_ranks, result_ranks))
        calls = steps * (1 + communicating_axes)
        per_product = Cost(self._adjacency_bytes(phase, operand_ranks, lengths), messages, 0, calls)

        gathering = self.gather(phase, operand_ranks, operand_fields)
        masking = self.gather(phase, result_ranks, 0) if masked else Cost()
        reducing = self._sending(
            forecast.entries(forecast.partial_result(phase, result_ranks)), result_fields, result_ranks - 1
        )
        multiplying = Cost(work=self._work(phase) * (1 + _CACHE_PENALTY * math.log2(self.strips)))
        return total(gathering, masking, reducing, per_product.times(count), multiplying)

    def _adjacency_bytes(self, phase: PhaseForecast, operand_ranks: int, lengths: bool) -> float:
        """In each product a rank broadcasts its part of the block: the arcs, and an offset per row of the result."""
        degrees, layout = self.forecast.degrees, self.layout
        rows_are_split = (layout.split == "heads") == (phase is self.forecast.forward)
        offset_bytes = 8 * degrees.connected / operand_ranks / (layout.parts if rows_are_split else 1)
        arc_bytes = (12 if lengths else 4) * degrees.header.arcs / layout.shape.ranks / layout.parts
        return (layout.parts - 1) * (arc_bytes + offset_bytes)

    def _work(self, phase: PhaseForecast) -> float:
        """A product scans the arcs of all keys in its mask, or only those out of the frontier if that is small."""
        arcs = self.forecast.degrees.number * self.forecast.degrees.degree
        pulled = (1 - (1 - phase.wanted.mean(axis=0)) ** (LANES / 2)) @ arcs
        pushed = 8 * LANES * phase.frontier.mean(axis=0) @ arcs
        scanned = float((pulled if self.layout.parts > 1 else np.minimum(pulled, pushed)).sum())
        _, keys = self.forecast.entries(phase.frontier)
        return (scanned + _WORK_PER_KEY * keys) / self.layout.shape.ranks * max(self.sources / LANES, 1)
