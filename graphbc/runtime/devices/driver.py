"""What graphbc needs of CUDA or OpenCL: a list of their devices, and seven calls on one of them."""

import contextlib
import os
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol, TypeAlias

from graphbc.kernels.common.arrays import Array

GROUP_SIZE = 128  # work-items, which CUDA calls the threads of a block
KINDS = ("GPU", "accelerator", "integrated GPU", "CPU")  # the best first

Buffer: TypeAlias = Any
Kernel: TypeAlias = Any


class Driver(Protocol):
    """An open device. Any thread may call it, one at a time. Commands run in the order of the calls."""

    errors: tuple[type[Exception], ...]  # what the other members raise

    def free_memory(self) -> int: ...

    def allocate(self, size: int) -> Buffer:
        """So many bytes, of any content. They are freed with the last reference."""

    def write(self, buffer: Buffer, array: Array) -> None:
        """To the start of the buffer. The array is contiguous, and may change once this returns."""

    def read(self, buffer: Buffer, offset: int, array: Array) -> None:
        """Waits for all earlier commands. The `offset` is in bytes."""

    def build(self, source: str, names: Iterable[str]) -> dict[str, Kernel]:
        """The kernels of these `names`, from OpenCL C."""

    def launch(self, kernel: Kernel, items: int, arguments: list[Any]) -> None:
        """At least so many work-items, without waiting. Arguments are buffers, or NumPy scalars of the exact type."""

    def wait(self) -> None: ...


class FoundDevice(NamedTuple):
    label: str  # for --device, such as cuda:0
    name: str
    platform: str
    kind: str
    has_doubles: bool
    memory: int
    largest_buffer: int
    compute_units: int
    identity: Hashable  # the same for the ranks of a node that have the same device, whatever its number is for each
    open: Callable[[], Driver]

    def __str__(self) -> str:
        return f"{self.label} {self.name} ({self.kind}{'' if self.has_doubles else ', no doubles'})"


@contextlib.contextmanager
def setting_default(variable: str, value: str) -> Iterator[None]:
    """Set a library's variable in the environment for the block only, since the caller may use that library too."""
    is_ours = variable not in os.environ
    os.environ.setdefault(variable, value)
    try:
        yield
    finally:
        if is_ours:
            del os.environ[variable]
