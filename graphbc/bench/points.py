"""A point of a sweep: one command, which is launched once for each repeat."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# What an answer does not depend on.
_NEUTRAL = {"variant", "batch_size", "reduce", "cache", "method", "memory", "machine", "verify"}


def flags(options: Mapping[str, Any]) -> list[str]:
    opposites = {"directed": "--undirected", "weighted": "--unweighted", "header": "--no-header"}
    words = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            words.append(flag)
        elif value is False and name in opposites:
            words.append(opposites[name])
        elif value is not False and value is not None:
            words += [flag, str(value)]
    return words


def _file_name(readable: str, *content: Any) -> str:
    """It changes with the `content`, so that a changed config never takes an old file for its own."""
    digest = hashlib.blake2b(json.dumps(content, sort_keys=True).encode(), digest_size=4).hexdigest()
    return f"{re.sub('[^A-Za-z0-9]+', '-', readable).strip('-')[:80]}-{digest}".lstrip("-")


@dataclass
class Point:
    experiment: str
    analysis: str
    graph: str  # as the config names it
    source: str  # its path, or its spec at this point's size
    reading: dict[str, Any]
    stamps: list[list[int]]  # the size and time of each input file
    ranks: int
    threads: int
    grid: str  # as the config names it
    options: dict[str, Any]  # the command's, with the grid as resolved

    @property
    def cores(self) -> int:
        return self.ranks * self.threads

    @property
    def name(self) -> str:
        readable = f"{self.experiment}-{self.analysis}-{self.ranks}x{self.threads}"
        return _file_name(
            readable,
            self.experiment,
            self.analysis,
            self._graph_name,
            self.stamps,
            self.ranks,
            self.threads,
            self.options,
        )

    @property
    def _graph_name(self) -> str:
        return _file_name(Path(self.source).name, self.source, self.reading, self.stamps[:1])

    def graph_file(self, folder: Path) -> Path:
        ready = self.source.endswith(".h5") and not self.reading
        return Path(self.source) if ready else folder / "graphs" / f"{self._graph_name}.h5"

    def result_file(self, folder: Path, repeat: int) -> Path:
        return folder / "results" / f"{self.name}.{repeat}.h5"

    def failure_file(self, folder: Path, repeat: int) -> Path:
        return folder / "failures" / f"{self.name}.{repeat}.txt"

    def arguments(self, folder: Path, output: Path) -> list[str]:
        fresh = self.analysis in ("brandes", "mfbc")  # a resumed run is no measurement
        options = flags({**self.options, "threads": self.threads, "fresh": fresh})
        return [self.analysis, str(self.graph_file(folder)), *options, "--quiet", "-o", str(output)]

    @property
    def question(self) -> str:
        """Points with the same one must agree. An estimate within ε is made in another way on a grid."""
        neutral = _NEUTRAL - {"reduce", "memory"} if "epsilon" in self.options else {*_NEUTRAL, "grid"}
        options = {name: value for name, value in self.options.items() if name not in neutral}
        return json.dumps([self.analysis.replace("mfbc", "brandes"), self._graph_name, options], sort_keys=True)
