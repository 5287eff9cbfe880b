"""What an analysis returns."""

from typing import Any

from graphbc.formats import hdf5
from graphbc.formats.output import PathLike, check_writable
from graphbc.formats.result_file import GROUPS, StoredResult
from graphbc.kernels.arrays import Array
from graphbc.runtime.job import Job
from graphbc.runtime.profile import append_profile, seconds_by_phase
from graphbc.runtime.team import Team


class Result:
    """The datasets of the result file are attributes, and its groups are the dictionaries
    `summary`, `parameters`, `provenance` and `profile`."""

    def __init__(self, stored: StoredResult, comm: Any = None, source_file: tuple[int, int] | None = None) -> None:
        self._stored, self._comm, self._source_file = stored, comm, source_file
        self.command = stored.command
        self.summary, self.parameters = stored.summary, stored.parameters
        self.provenance, self.profile = stored.provenance, stored.profile
        vars(self).update(stored.datasets)

    def save(self, path: PathLike) -> None:
        """Write an HDF5 file, whole or not at all. After a run with `comm`, every rank must call this."""
        with Job(comm=self._comm) as job:
            job.team.on_leader(lambda: self._write(job, path))

    def _write(self, job: Job, path: PathLike) -> None:
        check_writable(path, [self._source_file])
        with hdf5.creating(path, hdf5.RESULT) as file:
            with job.profile.phase("write"):
                hdf5.write_tree(file, {"command": self.command, **self._stored.datasets})
            self.profile = append_profile(self._stored.profile, job.profile.gather(Team()))
            self.summary["seconds"] = seconds_by_phase(self.profile)
            hdf5.write_tree(file, {name: getattr(self, name) for name in GROUPS})

    def __repr__(self) -> str:
        return f"<graphbc {self.command} result: {', '.join(self._stored.datasets)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_comm": None}


class Betweenness(Result):
    vertex: Array
    betweenness: Array
