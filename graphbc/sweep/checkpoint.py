"""A run's checkpoint file: checking that it belongs to this run, reading it, and replacing it."""

import contextlib
import functools
import os
from collections.abc import Callable
from typing import Any

from graphbc.errors import DamagedFile, GraphbcError, NewerFormat, option, printable, quote
from graphbc.formats.hdf5 import checkpoint_file, hdf5_file
from graphbc.formats.hdf5.checkpoint_file import CheckpointHeader, PartialSums
from graphbc.formats.output import PathLike, check_writable, discard_leftovers
from graphbc.runs.digests import digest
from graphbc.runs.run import Run
from graphbc.runtime.mpi.relay import relay
from graphbc.runtime.mpi.team import on_all_ranks


class Checkpoint:
    """Methods are collective. The identity of a run is its graph and the options that its sums depend on."""

    def __init__(self, run: Run, path: PathLike, fresh: bool) -> None:
        self._run, self.path, self.name = run, os.fspath(path), printable(os.fspath(path))
        self._identity: dict[str, Any] = {}
        self._fresh = fresh
        # Opening it now refuses a damaged one before the graph is loaded.
        self.stored: CheckpointHeader | None = run.team.on_root(self._open)

    @property
    def runs(self) -> int:
        """How many runs have worked on these sums, this one included. Files store this count as "legs"."""
        return int(self.stored.progress["legs"]) + 1 if self.stored else 1

    def _open(self, discard: bool = False) -> CheckpointHeader | None:
        check_writable(self.path, [self._run.input_file])
        if discard:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(self.path)
        return None if self._fresh else self._read_header()

    def _read_header(self) -> CheckpointHeader | None:
        if not os.path.exists(self.path):
            return None
        try:
            with hdf5_file.reading(self.path, hdf5_file.CHECKPOINT) as file:
                return checkpoint_file.read_header(file)
        except GraphbcError as error:
            raise self._damaged(error) from None

    def _damaged(self, error: GraphbcError) -> GraphbcError:
        if isinstance(error, NewerFormat):
            return self.refusal(f"{error.cause}. {error.remedy}")
        if isinstance(error, DamagedFile):
            return self.refusal(error.cause)
        return self.refusal(f"is damaged, or is not a checkpoint: it {error.cause}")

    def refusal(self, cause: str) -> GraphbcError:
        return GraphbcError(cause, f"To discard it and start over, add {option('fresh', True)}", file=self.name)

    def expect(self, settings: dict[str, Any]) -> None:
        """Refuse a checkpoint of another graph or of other `settings`, or with --fresh discard any."""
        run, header = self._run, self._run.graph.header
        identity = {"command": run.command, "graph": header.origin, "fingerprint": header.fingerprint, "seed": run.seed}
        self._identity = {name: value for name, value in (identity | settings).items() if value is not None}
        self.stored = self._run.team.on_root(lambda: self._open(discard=self._fresh))
        if self.stored and (differences := _differences(self.stored.question, self._identity)):
            raise on_all_ranks(
                self.refusal(f"belongs to another run: {'; '.join(differences)}. Repeat that run to resume it")
            )

    def read(self, plan: dict[str, Any], first: int, slots: int) -> PartialSums:
        """This rank's `slots` of the stored sums, from slot `first` on."""
        assert self.stored
        if any(self.stored.plan[name] != plan[name] for name in ("digest", "slots")):
            raise on_all_ranks(
                self.refusal(
                    "was made with reductions that this run cannot repeat. If it was made without a grid, resume "
                    f"with {option('grid', '1x1')}"
                )
            )
        with self._run.team.propagate_errors():
            if slots and not os.path.exists(self.path):
                raise GraphbcError(
                    f"rank {self._run.team.rank} cannot see {self.name}. Put it in a folder that all nodes share"
                )
            try:
                sums = PartialSums.none(0)
                if slots:
                    with hdf5_file.reading(self.path, hdf5_file.CHECKPOINT) as file:
                        sums = checkpoint_file.read_sums(file, first, slots)
            except GraphbcError as error:
                raise self._damaged(error) from None
        if self._checksum(sums, first, self.stored.progress["done"]) != self.stored.progress["checksum"]:
            raise on_all_ranks(self.refusal("is damaged: its sums do not match their checksum"))
        return sums

    def _checksum(self, sums: PartialSums, first: int, done: int) -> str:
        return f"{digest(self._run.team, first, sums.finished, *sums.sums.T)}{done:x}"

    def write(self, path: str, plan: dict[str, Any], progress: dict[str, Any], sums: PartialSums, first: int) -> None:
        progress = {**progress, "legs": self.runs, "checksum": self._checksum(sums, first, progress["done"])}
        header = CheckpointHeader(self._identity, plan, progress, self._run.profile_so_far())

        def replace(slabs: Any) -> None:
            other = self._read_header() if path == self.path else None
            if other and (_differences(other.question, self._identity) or other.plan["digest"] != plan["digest"]):
                raise GraphbcError(f"cannot write {self.name}: another job has saved its checkpoint there")
            if not other or other.progress["done"] <= progress["done"]:  # else the same job is further on elsewhere
                checkpoint_file.write(path, header, slabs)

        relay(self._run.team, sums.slabs() if len(sums.finished) or self._run.team.is_root else (), replace)

    def discard(self) -> None:
        self._run.team.on_root(self.remover())
        self.stored = None

    def remover(self) -> Callable[[], None]:
        """A function for one rank to call once the result is saved. It holds no reference to the run's memory."""
        return functools.partial(_remove, os.path.abspath(self.path), self._identity)


def _remove(path: str, identity: dict[str, Any]) -> None:
    """Delete the checkpoint, unless another job has put its own there."""
    with contextlib.suppress(GraphbcError, OSError):
        if os.path.exists(path):
            with hdf5_file.reading(path, hdf5_file.CHECKPOINT) as file:
                if _differences(checkpoint_file.read_header(file).question, identity):
                    return
            os.unlink(path)
        discard_leftovers(path)


def _differences(theirs: dict[str, Any], ours: dict[str, Any]) -> list[str]:
    def spelled(identity: dict[str, Any], name: str) -> str:
        return quote(identity[name]) if name in identity else "not given"

    if theirs.get("fingerprint") != ours["fingerprint"]:
        return [f"it has another graph, {spelled(theirs, 'graph')} of fingerprint {spelled(theirs, 'fingerprint')}"]
    return [
        f"{'the command' if name == 'command' else option(name)} was {spelled(theirs, name)} and is "
        f"{spelled(ours, name)}"
        for name in sorted({*theirs, *ours} - {"graph"})
        if theirs.get(name) != ours.get(name)
    ]
