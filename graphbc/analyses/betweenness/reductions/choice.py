"""Which reductions a run applies."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from graphbc.errors import UsageError, option, quote
from graphbc.graph.distributed.slabs import Slabs
from graphbc.runs.vertex_selection import ChosenSources

NAMES = ("detours", "trees", "blocks", "twins", "chains")  # in the order that they apply
_FEWEST_SOURCES = 1024  # that repay the reductions' passes over the arcs
# Blocks and the trees of a directed graph need depth-first searches, which run on one thread while all others wait.
_MANY_ARCS, _FEWEST_FOR_ONE_THREAD = 1 << 24, 1 << 16
# Searching by levels, a vertex costs as much as so many arcs. Below the second number of sources, each counted by that
# cost, the reductions take more than a thirtieth of the time. Few leaves are a sign that they will not save as much.
_ARCS_PER_VERTEX, _FEWEST_FOR_A_TRY, _FEW_LEAVES = 33, 10_000, 0.05


class ReductionChoice(NamedTuple):
    names: list[str]
    forced: bool  # else each may be skipped where it would not pay


def parse_reductions(reduce: str | Iterable[str]) -> list[str] | None:
    """The names in the value of --reduce, or None for auto."""
    takes = f"{option('reduce')} takes auto, none, or a list of {', '.join(NAMES)}"
    if not isinstance(reduce, Iterable):
        raise UsageError(f"{takes}, not {quote(reduce)}")
    names = [str(name).strip() for name in (reduce.split(",") if isinstance(reduce, str) else reduce)]
    if names == ["auto"]:
        return None
    if names == ["none"]:
        return []
    if unknown := [name for name in names if name not in NAMES]:
        raise UsageError(f"{takes}, not {quote(unknown[0])}")
    return [name for name in NAMES if name in names]


def invalid_reductions(*, directed: bool, arcs_for: str, cutoff: bool, only_trees: bool) -> dict[str, str]:
    """The reductions that would give wrong scores, each with the first reason why.

    `arcs_for` spells the option for which the arcs are scored. It is empty if they are not.
    """
    rules = [
        (cutoff, NAMES[1:], f"with {option('cutoff')}"),
        (only_trees, ("detours", "blocks", "twins", "chains"), "for mfbc or on a grid"),
        (directed, ("blocks", "twins", "chains"), "in a directed graph"),
        (bool(arcs_for), ("twins", "chains"), f"with {arcs_for}"),
        (bool(arcs_for) and directed, ("trees",), f"with {arcs_for} in a directed graph"),
    ]
    return {name: reason for applies, names, reason in reversed(rules) if applies for name in names}


def repay_reductions(sources: float, candidates: float) -> bool:
    return sources >= _FEWEST_SOURCES or 2 * sources >= candidates


def choose_reductions(
    named: list[str] | None, invalid: dict[str, str], sources: ChosenSources, graph: Slabs
) -> ReductionChoice:
    """Those that the user `named`, or else all valid ones if there are sources enough to repay them."""
    if named is not None:
        return ReductionChoice(named, forced=True)
    header = graph.header
    if _are_unlikely_to_pay(graph, sources):
        return ReductionChoice([], forced=False)
    is_most = 2 * sources.count >= sources.candidates
    names = [name for name in NAMES if name not in invalid and repay_reductions(sources.count, sources.candidates)]
    if header.arcs > _MANY_ARCS and not is_most and sources.count < _FEWEST_FOR_ONE_THREAD:
        names = [name for name in names if name not in ("blocks", "trees" * header.directed)]
    return ReductionChoice(names, forced=False)


def _are_unlikely_to_pay(graph: Slabs, sources: ChosenSources) -> bool:
    """In a small, dense graph without weights, looking for them costs a good part of the searches. Collective."""
    header = graph.header
    if header.weighted or header.directed or header.arcs < _ARCS_PER_VERTEX * sources.candidates / 2:
        return False
    if sources.count * (header.arcs + _ARCS_PER_VERTEX * sources.candidates) >= _FEWEST_FOR_A_TRY * header.arcs:
        return False
    return graph.team.allreduce_sum(np.count_nonzero(graph.csr.degrees() == 1))[0] < _FEW_LEAVES * sources.candidates
