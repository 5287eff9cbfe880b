"""A point of a sweep: one graphbc command with fixed settings, which is launched once for each repeat."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graphbc.errors import NEGATED_FLAGS

# Options that change how a result is computed, but not the result.
_PERFORMANCE_OPTIONS = {
    "variant",
    "batch_size",
    "reduce",
    "cache",
    "device",
    "method",
    "memory",
    "machine",
    "verify",
    "overlap",
    "adapt",
}


def command_line_flags(options: Mapping[str, Any]) -> list[str]:
    """Turn keyword arguments into flags, such as {"batch_size": 16} into ["--batch-size", "16"]."""
    flags = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            flags.append(flag)
        elif value is False and name in NEGATED_FLAGS:
            flags.append(NEGATED_FLAGS[name])
        elif value is not False and value is not None:
            flags += [flag, str(value)]
    return flags


def _file_name(readable: str, *content: Any) -> str:
    """A readable name that ends in a hash of `content`, so that a changed config never reuses a stale file."""
    digest = hashlib.blake2b(json.dumps(content, sort_keys=True).encode(), digest_size=4).hexdigest()
    slug = re.sub("[^A-Za-z0-9]+", "-", readable).strip("-")[:80]
    return f"{slug}-{digest}".lstrip("-")


@dataclass
class Point:
    """One command's settings. The names of the fields are keys of sweep.json, so they must not change."""

    experiment: str
    analysis: str
    graph: str  # as the config names it
    source: str  # the graph's absolute path, or its generator spec at this point's size
    reading: dict[str, Any]  # the options for reading the graph, from the `input` table
    stamps: list[list[int]]  # the size and modification time of each input file
    ranks: int
    threads: int
    grid: str  # as the config names it, such as "square"
    options: dict[str, Any]  # the command's options, in which the grid is a shape such as "2x2"
    nodes: int = 0  # if the config sweeps them, and not the ranks
    best_of_batches: bool = False  # whether a report shows only the quickest of the points that differ in batch size

    @property
    def cores(self) -> int:
        return self.ranks * self.threads

    @property
    def name(self) -> str:
        """The start of the names of this point's result and failure files."""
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
            *[self.nodes] * bool(self.nodes),
        )

    @property
    def _graph_name(self) -> str:
        return _file_name(Path(self.source).name, self.source, self.reading, self.stamps[:1])

    def graph_file(self, folder: Path) -> Path:
        """The graph file that the runs open: the source if it needs no conversion, or else one in the folder."""
        usable_as_is = self.source.endswith(".h5") and not self.reading
        return Path(self.source) if usable_as_is else folder / "graphs" / f"{self._graph_name}.h5"

    def result_file(self, folder: Path, repeat: int) -> Path:
        return folder / "results" / f"{self.name}.{repeat}.h5"

    def failure_file(self, folder: Path, repeat: int) -> Path:
        return folder / "failures" / f"{self.name}.{repeat}.txt"

    def timeout_file(self, folder: Path) -> Path:
        return folder / "failures" / f"{self.name}.timeout"

    def arguments(self, folder: Path, output: Path) -> list[str]:
        """The arguments of the graphbc command that runs this point."""
        fresh = self.analysis in ("brandes", "mfbc", "closeness")  # resuming a checkpoint would falsify the time
        options = command_line_flags({**self.options, "threads": self.threads, "fresh": fresh})
        return [self.analysis, str(self.graph_file(folder)), *options, "--quiet", "-o", str(output)]

    @property
    def comparison_key(self) -> str:
        """Points with the same key must give the same result."""
        if "epsilon" in self.options:  # on a grid, an estimate within ε is made by another method
            ignored = _PERFORMANCE_OPTIONS - {"reduce", "memory"}
        elif "within" in self.options or self.options.get("estimator") == "balanced":  # it draws from what is left
            ignored = (_PERFORMANCE_OPTIONS | {"grid"}) - {"reduce"}
        else:
            ignored = _PERFORMANCE_OPTIONS | {"grid"}
        options = {name: value for name, value in self.options.items() if name not in ignored}
        return json.dumps([self.analysis.replace("mfbc", "brandes"), self._graph_name, options], sort_keys=True)
