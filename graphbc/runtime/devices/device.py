"""A rank's device: its share of the memory there, its errors, and what it has done, for the profile."""

import contextlib
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, first_line, option
from graphbc.runtime.devices.choice import choose_device
from graphbc.runtime.devices.driver import FoundDevice
from graphbc.runtime.job import Job
from graphbc.runtime.units import format_size

_USABLE_MEMORY = 0.9
_COMMANDS = ("launches", "writes", "reads")
_FIGURES = ("batches", "levels", *_COMMANDS, "bytes_to_device", "bytes_from_device", "sources_left_to_cpu")


class Device:
    def __init__(self, found: FoundDevice) -> None:
        self.found, self.counts = found, Counter[str](dict.fromkeys(_FIGURES, 0))
        self.buffers: list[dict[str, Any]] = []  # those of each program
        try:
            self.driver = found.open()
            self.memory = _USABLE_MEMORY * min(self.driver.free_memory(), found.memory)
        except Exception as error:  # the driver that would name its errors is not there yet
            raise self._failure(error) from None

    @classmethod
    def of_rank(cls, job: Job, name: str, *, needs_doubles: bool) -> "Device":
        """Ranks on one device share its memory. One that has none of its own takes the rank's. Collective."""
        with job.team.propagate_errors():
            device = cls(found := choose_device(name, job.node.rank, needs_doubles=needs_doubles))
        device.memory /= job.node.allgather(found.identity).count(found.identity)
        if found.kind in ("CPU", "integrated GPU"):
            device.memory = min(device.memory, job.memory / 2)
        return device

    def close(self) -> None:
        """Free the buffers now. A traceback could keep them alive, and the next run would find the device full."""
        for buffers in self.buffers:
            buffers.clear()

    @contextlib.contextmanager
    def reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except self.driver.errors as error:
            raise self._failure(error) from None

    def _failure(self, error: Exception) -> GraphbcError:
        return GraphbcError(
            f"{self.found} failed: {first_line(error)}. See `graphbc doctor`, or use {option('device', 'cpu')}"
        )

    def has_room(self, sizes: Collection[int]) -> bool:
        return sum(sizes) <= self.memory and max(sizes) <= self.found.largest_buffer

    def require_room(self, sizes: Collection[int], remedy: str) -> None:
        """For buffers of these `sizes` in bytes."""
        if not self.has_room(sizes):
            raise GraphbcError(
                f"the graph needs {format_size(sum(sizes))} on {self.found}, with {format_size(max(sizes))} in one "
                f"buffer, but a rank has {format_size(self.memory)} there, and at most "
                f"{format_size(self.found.largest_buffer)} in one. {remedy}"
            )

    def record(self, job: Job) -> str:
        """Put each rank's counts in the profile, and return the devices' names for the summary. Collective."""
        own = f"{self.found.name} ({self.found.kind}, {self.found.platform})", self.counts
        names, counts = zip(*job.team.allgather(own), strict=True)
        by_rank = {figure: np.array([each[figure] for each in counts]) for figure in _FIGURES}
        job.profile.details["device"] = {"name": list(names), **by_rank}
        return "; ".join(dict.fromkeys(names))
