"""Checkpoint files: what was asked, the plan, the finished sources and their sums."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.output import PathLike
from graphbc.kernels.common.arrays import Array


class CheckpointHeader(NamedTuple):
    """The groups of a checkpoint."""

    question: dict[str, Any]
    plan: dict[str, Any]
    progress: dict[str, Any]
    profile: dict[str, Any]


class PartialSums(NamedTuple):
    """Per slot of the plan."""

    finished: Array
    sums: Array  # in fixed point

    @classmethod
    def none(cls, slots: int) -> "PartialSums":
        return cls(np.zeros(slots, np.bool_), np.zeros((slots, 2), np.int64))

    def slabs(self) -> Iterator[dict[str, Array]]:
        for start in range(0, max(len(self.finished), 1), hdf5_file.SLAB):
            finished, sums = (array[start : start + hdf5_file.SLAB] for array in self)
            yield {"finished": finished.view(np.uint8), "sum_whole": sums[:, 0], "sum_fraction": sums[:, 1]}


def write(path: PathLike, account: CheckpointHeader, slabs: Iterator[dict[str, Array]]) -> None:
    with hdf5_file.creating(path, hdf5_file.CHECKPOINT) as file:
        writer = hdf5_file.SlabWriter(
            file, dict.fromkeys(("finished", "sum_whole", "sum_fraction"), account.plan["slots"])
        )
        for slab in slabs:
            writer.append(slab)
        hdf5_file.write_tree(file, account._asdict())


def read_header(file: Any) -> CheckpointHeader:
    account = CheckpointHeader(*(hdf5_file.read_tree(file[name]) for name in CheckpointHeader._fields))
    needed = (
        {"command"},
        {"reductions", "digest", "slots"},
        {"done", "total", "unit", "legs", "checksum"},
        {"seconds"},
    )
    if any(keys - group.keys() for keys, group in zip(needed, account, strict=True)):
        raise ValueError("a part of it is missing")
    return account


def read_sums(file: Any, first: int, slots: int) -> PartialSums:
    finished, whole, fraction = (
        hdf5_file.dataset(file, name)[first : first + slots] for name in ("finished", "sum_whole", "sum_fraction")
    )
    if not len(finished) == len(whole) == len(fraction) == slots:
        raise ValueError("its sums are cut short")
    return PartialSums(finished != 0, np.column_stack([whole, fraction]).astype(np.int64))
