"""Streaming pieces of data to or from rank 0, one at a time, for a writer or a reader that is not parallel."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from graphbc.errors import GraphbcError, option
from graphbc.runtime.mpi.team import RELAY_TAG, Team

Piece = TypeVar("Piece")

_SEND, _STOP = True, False  # what rank 0 tells another rank


def relay(team: Team, pieces: Iterable[Piece], consume: Callable[[Iterator[Piece]], None]) -> None:
    """Call `consume` on rank 0 with the pieces of all ranks, in rank order. Collective: all ranks raise any error."""
    remaining = iter(pieces)
    first = list(itertools.islice(remaining, 1))
    senders = team.allgatherv(np.array([team.rank] if first and not team.is_root else [], np.int64)).tolist()
    with team.propagate_errors():
        if team.is_root:
            _consume_on_root(team, senders, itertools.chain(first, remaining), consume)
        elif first and _receive(team, 0) == _SEND:
            is_whole = False
            try:
                for piece in itertools.chain(first, remaining):
                    team.send(piece, 0, RELAY_TAG)
                is_whole = True
            finally:
                team.send(is_whole, 0, RELAY_TAG)


def _consume_on_root(
    team: Team, senders: list[int], own: Iterator[Piece], consume: Callable[[Iterator[Piece]], None]
) -> None:
    """Feed `consume` all pieces. A rank is told to send two turns early, so that its first piece is waiting."""
    untold, sending = iter(senders), list[int]()

    def others() -> Iterator[Piece]:
        while sending:
            while not isinstance(piece := _receive(team, sending[0]), bool):
                yield piece
            rank, is_whole = sending.pop(0), piece
            if not is_whole:
                raise GraphbcError(f"rank {rank} could not send its part of the output. Raise {option('memory')}")
            tell(1)

    def tell(count: int) -> None:
        for rank in itertools.islice(untold, count):
            team.send(_SEND, rank, RELAY_TAG)
            sending.append(rank)

    tell(2)
    try:
        consume(itertools.chain(own, others()))
    finally:
        for rank in untold:
            team.send(_STOP, rank, RELAY_TAG)
        for rank in sending:
            while not isinstance(_receive(team, rank), bool):
                pass


def scatter(team: Team, pieces: Iterable[Piece], consume: Callable[[Piece], None]) -> None:
    """Give rank 0's `pieces` to the ranks in turn, which call `consume`. Collective: all ranks raise any error.

    A piece costs one message, however many ranks there are.
    """
    with team.propagate_errors():
        if team.is_root:
            _scatter_from_root(team, pieces, consume)
            return
        arriving = _pieces_from_root(team)
        try:
            for piece in arriving:
                consume(piece)
        finally:
            for _ in arriving:  # rank 0 would wait forever to send them
                pass


def _pieces_from_root(team: Team) -> Iterator[Any]:
    while (piece := _receive(team, 0)) is not None:
        yield piece


def _scatter_from_root(team: Team, pieces: Iterable[Piece], consume: Callable[[Piece], None]) -> None:
    try:
        for rank, piece in zip(itertools.cycle(range(team.size)), pieces):
            if rank:
                team.send(piece, rank, RELAY_TAG)
            else:
                consume(piece)
    finally:
        for rank in range(1, team.size):
            team.send(None, rank, RELAY_TAG)


def _receive(team: Team, sender: int) -> Any:
    value, _ = team.wait_until(lambda: team.try_recv(RELAY_TAG, sender))
    return value
