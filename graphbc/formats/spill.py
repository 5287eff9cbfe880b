"""Arrays that wait on disk. Their file has no name, so nothing is left behind however the process ends."""

import contextlib
import shutil
import tempfile
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.errors import GraphbcError, option, printable
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.units import format_size


class Spilled(NamedTuple):
    """Where an array lies in its file."""

    start: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def nbytes(self) -> int:
        return int(np.prod(self.shape)) * self.dtype.itemsize

    def rows(self, first: int, end: int) -> "Spilled":
        """Like `array[first:end]`."""
        first, end = min(first, self.shape[0]), min(end, self.shape[0])
        start = self.start + self._replace(shape=(first, *self.shape[1:])).nbytes
        return Spilled(start, (end - first, *self.shape[1:]), self.dtype)


class SpillFile(contextlib.ExitStack):
    """Any thread may use it."""

    def __init__(self, folder: str) -> None:
        super().__init__()
        self._folder, self._lock, self._size = folder, threading.Lock(), 0
        with self._alone():
            self._file = self.enter_context(tempfile.TemporaryFile(dir=folder, buffering=0))  # noqa: SIM115

    def write(self, array: Array, over: Spilled | None = None) -> Spilled:
        """It takes the place of an earlier array that it may be written `over`, if it fits there."""
        rest = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        with self._alone():
            start = self._file.seek(over.start if over and over.nbytes >= array.nbytes else self._size)
            while rest:
                rest = rest[self._file.write(rest) :]
            self._size = max(self._size, start + array.nbytes)
        return Spilled(start, array.shape, array.dtype)

    def read(self, spilled: Spilled) -> Array:
        array = np.empty(spilled.shape, spilled.dtype)
        rest = array.reshape(-1).view(np.uint8).data
        with self._alone():
            self._file.seek(spilled.start)
            while rest:
                if not (count := self._file.readinto(rest)):
                    raise OSError("the file was cut short")
                rest = rest[count:]
        return array

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except OSError as error:
            raise _refusal(self._folder, str(error.strerror or error)) from None


def require_room(folder: str, size: int) -> None:
    """Refuse at once what would only fill the disk."""
    with contextlib.suppress(OSError):
        if size > (free := shutil.disk_usage(folder).free):
            raise _refusal(folder, f"they take {format_size(size)}, and {format_size(free)} are free")


def _refusal(folder: str, cause: str) -> GraphbcError:
    return GraphbcError(
        f"the graph does not fit the memory, and its temporary data cannot be kept in {printable(folder)}: {cause}",
        f"Make room there, write to another disk, or raise {option('memory')}",
    )
