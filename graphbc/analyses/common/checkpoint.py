"""A run's checkpoint: whether it answers this run's question, and reading and replacing it. Methods are collective."""

import contextlib
import functools
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from graphbc.analyses.common.run import Run
from graphbc.errors import GraphbcError, printable, quote
from graphbc.formats.hdf5 import checkpoint_file, hdf5_file
from graphbc.formats.hdf5.checkpoint_file import CheckpointHeader, PartialSums
from graphbc.formats.output import PathLike, check_writable, discard_leftovers
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.common.hashing import random_words
from graphbc.runtime.relay import relay
from graphbc.runtime.team import Team, on_all_ranks


def digest(team: Team, first: int, *columns: Array) -> str:
    """A hash of columns of whole numbers, however they are cut into slabs. Rows of zeros do not count."""
    rows = np.flatnonzero(np.logical_or.reduce([column != 0 for column in columns]))
    words = random_words(np.uint64(0), rows + first)
    for column in columns:
        words = random_words(np.uint64(1), words ^ column[rows].astype(np.int64).view(np.uint64))
    return f"{int(team.allreduce(words.sum(keepdims=True))[0]):016x}"


class Checkpoint:
    def __init__(self, run: Run, path: PathLike, fresh: bool) -> None:
        self._run, self.path, self.name = run, os.fspath(path), printable(os.fspath(path))
        self._question: dict[str, Any] = {}
        self._fresh = fresh
        self.found: CheckpointHeader | None = run.team.on_root(
            self._open
        )  # refuses a damaged one before the graph loads

    @property
    def legs(self) -> int:
        return int(self.found.progress["legs"]) + 1 if self.found else 1

    def _open(self, discard: bool = False) -> CheckpointHeader | None:
        check_writable(self.path, [self._run.input_file])
        if discard:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(self.path)
        return None if self._fresh else self._stored()

    def _stored(self) -> CheckpointHeader | None:
        if not os.path.exists(self.path):
            return None
        try:
            with hdf5_file.reading(self.path, hdf5_file.CHECKPOINT) as file:
                return checkpoint_file.read_header(file)
        except GraphbcError as error:
            raise self._damaged(error) from None

    def _damaged(self, error: GraphbcError) -> GraphbcError:
        if "Upgrade" in str(error):
            return self.refusal(str(error).removeprefix(f"{self.name} "))
        cause = str(error).removeprefix(f"{self.name} ").split(". ")[0]
        return self.refusal(cause if "damaged" in cause else f"is damaged, or no checkpoint: it {cause}")

    def refusal(self, cause: str) -> GraphbcError:
        return GraphbcError(f"{self.name} {cause}. To discard it and start over, add --fresh")

    def expect(self, question: dict[str, Any]) -> None:
        """Refuse a checkpoint that answers another question."""
        self._question = {name: value for name, value in question.items() if value is not None}
        self.found = self._run.team.on_root(lambda: self._open(discard=self._fresh))
        if self.found and (differences := _differences(self.found.question, self._question)):
            raise on_all_ranks(
                self.refusal(f"is of another run: {'; '.join(differences)}. Repeat that run to resume it")
            )

    def read(self, plan: dict[str, Any], first: int, slots: int) -> PartialSums:
        """This rank's slots of what was found."""
        assert self.found
        if any(self.found.plan[name] != plan[name] for name in ("digest", "slots")):
            raise on_all_ranks(
                self.refusal("follows a plan that this run cannot make. One made on --grid 1x1 may need that again")
            )
        with self._run.team.propagate_errors():
            if slots and not os.path.exists(self.path):
                raise GraphbcError(
                    f"rank {self._run.team.rank} cannot see {self.name}. Put it in a folder that all nodes share"
                )
            try:
                work = PartialSums.none(0)
                if slots:
                    with hdf5_file.reading(self.path, hdf5_file.CHECKPOINT) as file:
                        work = checkpoint_file.read_sums(file, first, slots)
            except GraphbcError as error:
                raise self._damaged(error) from None
        if self._checksum(work, first, self.found.progress["done"]) != self.found.progress["checksum"]:
            raise on_all_ranks(self.refusal("is damaged: its sums do not match their checksum"))
        return work

    def _checksum(self, work: PartialSums, first: int, done: int) -> str:
        return f"{digest(self._run.team, first, work.finished, *work.sums.T)}{done:x}"

    def write(self, path: str, plan: dict[str, Any], progress: dict[str, Any], work: PartialSums, first: int) -> None:
        progress = {**progress, "legs": self.legs, "checksum": self._checksum(work, first, progress["done"])}
        account = CheckpointHeader(self._question, plan, progress, self._run.profile_so_far())

        def replace(slabs: Any) -> None:
            other = self._stored() if path == self.path else None
            if other and (_differences(other.question, self._question) or other.plan["digest"] != plan["digest"]):
                raise GraphbcError(f"cannot write {self.name}: another job has saved its own there")
            if not other or other.progress["done"] <= progress["done"]:  # else the same job is further on elsewhere
                checkpoint_file.write(path, account, slabs)

        relay(self._run.team, work.slabs(), replace)

    def remover(self) -> Callable[[], None]:
        """For one rank to call once the result is safe. It keeps nothing of the run alive."""
        return functools.partial(_remove, os.path.abspath(self.path), self._question)


def _remove(path: str, question: dict[str, Any]) -> None:
    """Another job's checkpoint stays."""
    with contextlib.suppress(GraphbcError, OSError):
        if os.path.exists(path):
            with hdf5_file.reading(path, hdf5_file.CHECKPOINT) as file:
                if _differences(checkpoint_file.read_header(file).question, question):
                    return
            os.unlink(path)
        discard_leftovers(path)


def _differences(theirs: dict[str, Any], ours: dict[str, Any]) -> list[str]:
    def spelled(question: dict[str, Any], name: str) -> str:
        return quote(question[name]) if name in question else "not given"

    if theirs.get("fingerprint") != ours["fingerprint"]:
        return [f"it has another graph, {spelled(theirs, 'graph')} of fingerprint {spelled(theirs, 'fingerprint')}"]
    return [
        f"{'the ' if name == 'command' else '--'}{name} was {spelled(theirs, name)} and is {spelled(ours, name)}"
        for name in sorted({*theirs, *ours} - {"graph"})
        if theirs.get(name) != ours.get(name)
    ]
