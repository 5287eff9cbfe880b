"""Checkpoint files, which hold a run's options, its plan, the sources that are finished and their partial sums."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.output import PathLike
from graphbc.kernels.common.arrays import Array


class CheckpointHeader(NamedTuple):
    """A checkpoint's metadata. Each field is stored as the HDF5 group of the same name."""

    question: dict[str, Any]  # the command, graph and options, which a resumed run must repeat
    plan: dict[str, Any]  # the reductions applied, the number of slots, and a digest of the plan
    progress: dict[str, Any]  # how much is done, in how many runs, and a checksum of the sums
    profile: dict[str, Any]  # the time spent so far


class PartialSums(NamedTuple):
    """The work done so far, with one row for each slot of the plan."""

    finished: Array  # whether the slot's source has been searched
    sums: Array  # in fixed point: a whole part and a fraction

    @classmethod
    def none(cls, slots: int) -> "PartialSums":
        return cls(np.zeros(slots, np.bool_), np.zeros((slots, 2), np.int64))

    def slabs(self) -> Iterator[dict[str, Array]]:
        """Yield the datasets to store, a slab of rows at a time."""
        for start in range(0, max(len(self.finished), 1), hdf5_file.SLAB):
            finished, sums = (array[start : start + hdf5_file.SLAB] for array in self)
            yield {"finished": finished.view(np.uint8), "sum_whole": sums[:, 0], "sum_fraction": sums[:, 1]}


def write(path: PathLike, header: CheckpointHeader, slabs: Iterator[dict[str, Array]]) -> None:
    with hdf5_file.creating(path, hdf5_file.CHECKPOINT) as file:
        lengths = dict.fromkeys(("finished", "sum_whole", "sum_fraction"), header.plan["slots"])
        writer = hdf5_file.SlabWriter(file, lengths)
        for slab in slabs:
            writer.append(slab)
        hdf5_file.write_tree(file, header._asdict())


def read_header(file: Any) -> CheckpointHeader:
    header = CheckpointHeader(*(hdf5_file.read_tree(file[name]) for name in CheckpointHeader._fields))
    needed = (
        {"command"},
        {"reductions", "digest", "slots"},
        {"done", "total", "unit", "legs", "checksum"},
        {"seconds"},
    )
    if any(keys - group.keys() for keys, group in zip(needed, header, strict=True)):
        raise ValueError("a part of it is missing")
    return header


def read_sums(file: Any, first: int, slots: int) -> PartialSums:
    """Read `slots` rows of the partial sums, starting at row `first`."""
    finished, whole, fraction = (
        hdf5_file.dataset(file, name)[first : first + slots] for name in ("finished", "sum_whole", "sum_fraction")
    )
    if not len(finished) == len(whole) == len(fraction) == slots:
        raise ValueError("its sums are cut short")
    return PartialSums(finished != 0, np.column_stack([whole, fraction]).astype(np.int64))
