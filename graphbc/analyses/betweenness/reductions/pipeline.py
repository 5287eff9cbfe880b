"""Which reductions a run applies."""

from collections.abc import Iterable
from dataclasses import dataclass

from graphbc.errors import UsageError, quote

NAMES = ("trees", "blocks", "twins", "chains")  # in the order that they apply
_FEWEST_SOURCES = 1024  # of a sample, that repay some passes over the arcs


@dataclass
class Choice:
    names: list[str]
    insisted: bool  # else each may decline where it would not pay


def parse(reduce: str | Iterable[str]) -> list[str] | None:
    """None for auto."""
    if not isinstance(reduce, Iterable):
        raise UsageError(f"--reduce takes auto, none, or a list of {', '.join(NAMES)}, not {quote(reduce)}")
    names = [str(name).strip() for name in (reduce.split(",") if isinstance(reduce, str) else reduce)]
    if names in (["auto"], ["none"]):
        return None if names == ["auto"] else []
    if unknown := [name for name in names if name not in NAMES]:
        raise UsageError(f"--reduce takes auto, none, or a list of {', '.join(NAMES)}, not {quote(unknown[0])}")
    return [name for name in NAMES if name in names]


def obstacles(*, directed: bool, edges: bool, cutoff: bool, partitioned: bool) -> dict[str, str]:
    """Why a reduction does not hold, for each that does not."""
    rules = [
        (cutoff, NAMES, "with --cutoff"),
        (partitioned, NAMES[1:], "for mfbc or on a grid"),
        (directed, NAMES[1:], "in a directed graph"),
        (edges, NAMES[2:], "with --edges"),
        (edges and directed, NAMES, "with --edges in a directed graph"),
    ]
    return {name: reason for applies, names, reason in reversed(rules) if applies for name in names}


def choose(asked: list[str] | None, invalid: dict[str, str], sources: int, vertices: int) -> Choice:
    if asked is not None:
        return Choice(asked, insisted=True)
    pays = sources >= _FEWEST_SOURCES or 2 * sources >= vertices
    return Choice([name for name in NAMES if pays and name not in invalid], insisted=False)
