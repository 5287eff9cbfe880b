"""What is asked about pairs, and the answers in terms of positions."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, offsets
from graphbc.runtime.team import Team

NO_VERTICES = np.empty(0, np.uint32)


class StconOptions(NamedTuple):
    paths: bool
    matching_set: bool
    one_sided: bool


class Answers(NamedTuple):
    """For some of the pairs. Paths and matching sets lie end to end, and are empty unless wished for."""

    pair: Array
    distance: Array
    path: Array
    set_size: Array
    matching: Array
    scanned: int


def in_order(team: Team, parts: list[Answers]) -> Answers:
    """The answers to all pairs, on every rank, from parts that are spread over `team`. Collective."""
    no_numbers = np.empty(0, np.int64)
    none = Answers(no_numbers, no_numbers, NO_VERTICES, no_numbers, NO_VERTICES, 0)
    pair, distance, path, set_size, matching = (
        team.allgatherv(np.concatenate(column)) for column in zip(*(part[:5] for part in [none, *parts]), strict=True)
    )
    order = np.argsort(pair)
    (scanned,) = team.allreduce_sum(sum(part.scanned for part in parts))
    return Answers(
        pair[order],
        distance[order],
        _reorder(path, distance + 1, order),
        set_size[order],
        _reorder(matching, set_size, order),
        scanned,
    )


def _reorder(runs: Array, lengths: Array, order: Array) -> Array:
    if not len(runs):
        return runs
    shifts = offsets(lengths)[order] - offsets(lengths[order])[:-1]
    reordered: Array = runs[np.arange(len(runs)) + np.repeat(shifts, lengths[order])]
    return reordered
