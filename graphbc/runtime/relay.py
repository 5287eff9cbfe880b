"""Passing every rank's pieces through rank 0, one at a time, as a serial writer needs them."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from graphbc.runtime.team import RELAY, Team

Piece = TypeVar("Piece")


def relay(team: Team, pieces: Iterable[Piece], consume: Callable[[Iterator[Piece]], None]) -> None:
    """Rank 0 calls `consume` on the pieces of all ranks, in order. Collective, and so is any error."""
    with team.propagate_errors():
        if team.is_root:
            _lead(team, pieces, consume)
            return
        remaining = iter(pieces)
        while team.wait_until(lambda: team.try_recv(RELAY))[0]:
            team.send(next(remaining, None), 0, RELAY)


def _lead(team: Team, own: Iterable[Piece], consume: Callable[[Iterator[Piece]], None]) -> None:
    def fetch(rank: int) -> Piece | None:
        team.send(True, rank, RELAY)
        piece: Piece | None = team.wait_until(lambda: team.try_recv(RELAY))[0]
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
            team.send(False, rank, RELAY)
