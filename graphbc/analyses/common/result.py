"""What an analysis returns."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.hdf5.result_file import GROUPS, StoredResult, read_result
from graphbc.formats.output import PathLike, check_writable
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job
from graphbc.runtime.profile import append_profile, seconds_by_phase
from graphbc.runtime.relay import relay


class Result:
    """The datasets of the result file are attributes. Its groups are the dictionaries `summary`,
    `parameters`, `provenance` and `profile`."""

    def __init__(
        self, stored: StoredResult, comm: Any = None, source_file: tuple[int, int] | None = None, in_slabs: bool = False
    ) -> None:
        self._stored, self._comm, self._source_file, self._in_slabs = stored, comm, source_file, in_slabs
        self.command = stored.command
        self.summary, self.parameters = stored.summary, stored.parameters
        self.provenance, self.profile = stored.provenance, stored.profile
        self._after_saving: Callable[[], None] | None = None  # removes the checkpoint
        vars(self).update(stored.datasets)

    def save(self, path: PathLike) -> None:
        """Write an HDF5 file, whole or not at all. After a run with `comm`, every rank must call this."""
        with Job(comm=self._comm) as job, contextlib.ExitStack() as writing:
            own = self._stored.datasets if self._in_slabs or job.team.is_root else {}
            lengths = job.team.allreduce_sum(*(len(own.get(name, ())) for name in self._stored.datasets))
            files: list[Any] = []

            def write(slabs: Iterator[dict[str, Array]]) -> None:
                check_writable(path, [self._source_file])
                files.append(writing.enter_context(hdf5_file.creating(path, hdf5_file.RESULT)))
                writer = hdf5_file.SlabWriter(files[0], dict(zip(self._stored.datasets, lengths, strict=True)))
                for slab in slabs:
                    writer.append(slab)

            with job.profile.phase("write"):
                relay(job.team, _slabs(own), write)
            self.profile = append_profile(self._stored.profile, job.profile.gather(job.team))
            self.summary.update(
                seconds=seconds_by_phase(self.profile), bytes_sent=int(self.profile["bytes_sent"].sum())
            )
            with job.team.propagate_errors(), writing:
                for file in files:
                    hdf5_file.write_tree(
                        file, {"command": self.command, **{name: getattr(self, name) for name in GROUPS}}
                    )
            if job.team.is_root and self._after_saving:
                self._after_saving()

    def __repr__(self) -> str:
        return f"<graphbc {self.command} result: {', '.join(self._stored.datasets)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_comm": None, "_after_saving": None}


def _slabs(datasets: dict[str, Array]) -> Iterator[dict[str, Array]]:
    for start in range(0, max([1, *map(len, datasets.values())]), hdf5_file.SLAB):
        yield {name: array[start : start + hdf5_file.SLAB] for name, array in datasets.items()}


class Betweenness(Result):
    vertex: Array
    betweenness: Array
    edge_source: Array
    edge_target: Array
    edge_betweenness: Array


class Connectivity(Result):
    source: Array
    target: Array
    distance: Array
    path: Array
    path_offsets: Array
    matching_set: Array
    matching_set_offsets: Array


class Clustering(Result):
    vertex: Array
    clustering: Array
    triangles: Array
    degree: Array


def load_result(path: PathLike) -> Any:
    """The result that an analysis returned, from the file that it was saved to."""
    with hdf5_file.reading(path, hdf5_file.RESULT) as file:
        stored = read_result(file)
        kind = {"brandes": Betweenness, "mfbc": Betweenness, "stcon": Connectivity, "lcc": Clustering}[stored.command]
    return kind(stored)
