"""Several threads in one kernel. All run the same code, claim the items of each loop, and wait for each other after it.

A thread that works alone is a crew of one, for which none of this costs anything.
"""

import sys
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.compile.llvm import ANY, INT, IrArray, call, instruction

_APART = 16  # places on the board, so that no two share a cache line
_ARRIVED, _ROUND, _CLAIMS, _POSTED, FAILED, _PIECES = range(0, 6 * _APART, _APART)
_SCRATCH_WORDS = 1024
_YIELD = "SwitchToThread" if sys.platform == "win32" else "sched_yield"


class Member(NamedTuple):
    """One thread's place in its crew. Member 0 leads, and does the steps that cannot be shared."""

    number: int
    members: int
    board: Array  # the counters that they share
    scratch: Array  # a few words of its own


def new_crew(size: int) -> list[Member]:
    board = np.zeros(_PIECES + _APART * size, np.int64)
    return [Member(number, size, board, np.empty(_SCRATCH_WORDS, np.uint64)) for number in range(size)]


@instruction(INT, ANY, INT)
def _count_up(builder: Any, board: IrArray, place: Any) -> Any:
    """Add 1 atomically, and return the earlier value."""
    return builder.atomic_rmw("add", board.address(place, board.element), board.element(1), "acq_rel")


@instruction(INT, ANY, INT)
def _read(builder: Any, board: IrArray, place: Any) -> Any:
    return builder.load_atomic(board.address(place, board.element), "acquire", 8)


@instruction("int32")
def _let_others_run(builder: Any) -> Any:
    return call(builder, _YIELD, ir.IntType(32))


@helper
def wait(member: Member) -> None:
    """Return once all members have come here, or one has failed. What they wrote before is then visible to all."""
    board = member.board
    if member.members == 1:
        board[_CLAIMS] = 0
        return
    this_round = _read(board, _ROUND)
    if _count_up(board, _ARRIVED) == member.members - 1:
        board[_ARRIVED] = board[_CLAIMS] = 0
        _count_up(board, _ROUND)
    while _read(board, _ROUND) == this_round and not _read(board, FAILED):
        _let_others_run()


@helper
def claims(member: Member, count: int) -> bool:
    """Take a piece of `count` items that no member has yet. If none is left, wait for all and return False.

    The pieces grow, because vertices of high degree come first and cost the most.
    """
    board, own = member.board, _PIECES + _APART * member.number
    if member.members == 1:
        first, end = board[_CLAIMS], signed(count)
        board[_CLAIMS] = end
    else:
        piece = _count_up(board, _CLAIMS)
        first, end = 4 * piece**2, min(4 * (piece + 1) ** 2, signed(count))
    board[own], board[own + 1] = first, end
    if first >= end:
        wait(member)
    return bool(first < end)


@helper
def claimed(member: Member) -> range:
    own = _PIECES + _APART * member.number
    return range(unsigned(member.board[own]), unsigned(member.board[own + 1]))


@helper
def announce(member: Member, value: int) -> int:
    """The leader's `value`, for all members."""
    if member.number == 0:
        member.board[_POSTED] = value
    wait(member)
    value = signed(member.board[_POSTED])
    wait(member)
    return value
