"""Streaming every rank's data to rank 0, one piece at a time, for a writer that is not parallel."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from graphbc.runtime.team import RELAY_TAG, Team

Piece = TypeVar("Piece")

_SEND_NEXT, _STOP = True, False  # what rank 0 tells another rank


def relay(team: Team, pieces: Iterable[Piece], consume: Callable[[Iterator[Piece]], None]) -> None:
    """Call `consume` on rank 0 with the pieces of all ranks, in rank order. Collective: all ranks raise any error."""
    with team.propagate_errors():
        if team.is_root:
            _consume_on_root(team, pieces, consume)
            return
        remaining = iter(pieces)
        while _receive(team) == _SEND_NEXT:
            team.send(next(remaining, None), 0, RELAY_TAG)


def _consume_on_root(team: Team, own: Iterable[Piece], consume: Callable[[Iterator[Piece]], None]) -> None:
    def fetch(rank: int) -> Piece | None:
        team.send(_SEND_NEXT, rank, RELAY_TAG)
        piece: Piece | None = _receive(team)
        return piece

    def all_pieces() -> Iterator[Piece]:
        yield from own
        for rank in range(1, team.size):
            while (piece := fetch(rank)) is not None:
                yield piece

    try:
        consume(all_pieces())
    finally:
        for rank in range(1, team.size):
            team.send(_STOP, rank, RELAY_TAG)


def _receive(team: Team) -> Any:
    value, _ = team.wait_until(lambda: team.try_recv(RELAY_TAG))
    return value
