"""The search of `search/bit_levels.py` on a block, one level at a time, so that messages can come in between."""

from graphbc.kernels.common.arrays import ALL_LANES, LANES, Array, Csr
from graphbc.kernels.common.crew import Member
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.bit_levels import (
    STRIPS,
    Coverage,
    Levels,
    advance,
    append_touched,
    entries,
    first_level,
    forget_seen,
    offer,
    push_few,
    strips_of,
)


@kernel
def start(levels: Levels, earlier: int, sources: Array, first_lane: int) -> None:
    """Forget the `earlier` vertices that the last search reached, and begin a new one."""
    forget_seen(levels, earlier)
    first_level(levels, sources, first_lane)


@kernel
def next_level(
    member: Member, out: Csr, into: Csr, levels: Levels, level: int, all_lanes: int, cutoff: float, coverage: Coverage
) -> Coverage:
    return advance(member, out, into, levels, level, 0, len(levels.seen), all_lanes, cutoff, coverage)


@helper
def reopen(levels: Levels, level: int, end: int) -> None:
    """Turn the entries of the last level, for the vertices before `end`, back into offers."""
    for entry in entries(levels, level):
        if levels.vertex[entry] < end:
            offer(levels, levels.vertex[entry], levels.lanes[entry])


@kernel
def push_further(out: Csr, levels: Levels, level: int) -> None:
    """Add to the level after `level` what another part of the block reaches."""
    reopen(levels, level + 1, len(levels.seen))
    levels.start[level + 2] = push_few(out, levels, level)


@kernel
def accept_offers(levels: Levels, level: int, own: int, vertex: Array, lanes: Array) -> None:
    """Make `level` that of the `own` vertices, with what other ranks have offered them."""
    reopen(levels, level, own)
    for entry in range(len(vertex)):
        offer(levels, vertex[entry], lanes[entry])
    levels.start[level + 1] = append_touched(levels, levels.start[level])


@kernel
def leading_lanes(lanes: Array, leads_on: Array, leading: Array) -> None:
    """Per entry, its lanes in the strips in which it has a successor."""
    for entry in range(len(lanes)):
        strips = 0
        for strip in range(STRIPS):
            strips |= (leads_on[entry] >> strip & 1) * ALL_LANES << LANES * strip
        leading[entry] = lanes[entry] & strips


@kernel
def note_successors(levels: Levels, level: int, vertex: Array, lanes: Array) -> None:
    """These entries of `level` have successors on other ranks."""
    for entry in range(len(vertex)):
        levels.arriving[vertex[entry]] |= lanes[entry]
    for entry in entries(levels, level):
        v = levels.vertex[entry]
        levels.leads_on[entry] |= strips_of(levels.arriving[v])
        levels.arriving[v] = 0
