"""Kernels on a device, with the buffers and numbers that they share.

An argument is found by the name of its parameter, and takes the type that the parameter has in the source. CUDA checks
neither the number of arguments nor their types.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from importlib import resources
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, option, printable
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile import timer
from graphbc.runtime.devices.device import Device

MOST_AHEAD = 64  # levels that are queued between two reads
_FEWEST_AHEAD = 4
_ITEMS_PER_COMPUTE_UNIT = 4096  # enough to hide the latency of memory. Kernels stride over any more
_SMALLEST_BUFFER = 8  # bytes. No driver makes an empty one
_SCALARS = {"uint": np.uint32, "ulong": np.uint64, "double": np.float64}


def source_of(files: Iterable[str], constants: Mapping[str, float]) -> str:
    """The `files` of `kernels/device/`, after the `constants` and what all programs share."""
    folder = resources.files("graphbc.kernels.device")
    defined = "".join(f"#define {name} {value!r}\n" for name, value in constants.items())
    return defined + "".join(
        f'#line 1 "{file}"\n{(folder / file).read_text("utf-8")}' for file in ("common.cl", *files)
    )


def parameters_in(source: str) -> dict[str, dict[str, Any]]:
    """For each kernel, the NumPy type of each parameter, or None for a buffer."""
    return {
        kernel: {
            name: None if star else _SCALARS[kind]
            for kind, star, name in re.findall(r"(\w+) (\*?)(\w+)(?:,|$)", listed)
        }
        for kernel, listed in re.findall(r"^kernel void (\w+)\((.*?)\)", source, re.MULTILINE | re.DOTALL)
    }


def runs_of_levels(levels: float = np.inf) -> Iterator[range]:
    """The levels to queue before each look at whether a search has ended, up to so many `levels`.

    A look makes the device wait for the host, and a level after the end costs its launches. So the runs grow with the
    depth, and only a small share of the levels are in vain.
    """
    first = 0
    while first < levels:
        end = int(min(first + min(max(first // 8, _FEWEST_AHEAD), MOST_AHEAD), levels))
        yield range(first, end)
        first = end


def buffer_sizes(arrays: Mapping[str, Array]) -> list[int]:
    """The bytes that `Program.upload` takes."""
    return list({id(array): array.nbytes for array in arrays.values()}.values())


class Program:
    """Commands run in order. Only `read` and `write` wait for them."""

    def __init__(self, device: Device, source: str) -> None:
        self.device, self._driver, self._parameters = device, device.driver, parameters_in(source)
        self.arguments: dict[str, Any] = {}  # buffers and numbers, for any kernel that has a parameter of their name
        self._sizes: dict[str, int] = {}
        device.buffers.append(self.arguments)
        try:
            with timer.compiling():
                self._kernels = self._driver.build(source, self._parameters)
        except self._driver.errors as error:
            lines = str(error).splitlines()
            cause = printable(
                next((line for line in lines if "error" in line), lines[0]).replace("error: ", "").strip()
            )
            raise GraphbcError(
                f"{device.found} cannot build graphbc's kernels: {cause}. "
                f"Update its driver, or use {option('device', 'cpu')}"
            ) from None

    def allocate(self, sizes: Mapping[str, int]) -> None:
        self._sizes |= sizes
        self.arguments |= {name: self._driver.allocate(max(size, _SMALLEST_BUFFER)) for name, size in sizes.items()}

    def upload(self, arrays: Mapping[str, Array]) -> None:
        """An array that has several names gets one buffer."""
        first_names: dict[int, str] = {}
        for name, array in arrays.items():
            if first_names.setdefault(id(array), name) == name:
                self.allocate({name: array.nbytes})
                self.write(name, array)
            self.arguments[name] = self.arguments[first_names[id(array)]]

    def write(self, buffer: str, array: Array) -> None:
        if array.size:
            self._driver.write(self.arguments[buffer], np.ascontiguousarray(array))
            self.device.counts.update(writes=1, bytes_to_device=array.nbytes)

    def read(self, buffer: str, dtype: Any, count: int, first: int = 0) -> Array:
        """`first` and `count` are in items of the `dtype`, which may be a row or a record."""
        array = np.empty(count, dtype)
        if array.size:
            self._driver.read(self.arguments[buffer], first * np.dtype(dtype).itemsize, array)
            self.device.counts.update(reads=1, bytes_from_device=array.nbytes)
        return array

    def zero(self, buffer: str) -> None:
        self.launch("zero", self._sizes[buffer] // 4, words=buffer, count=self._sizes[buffer] // 4)

    def launch(self, kernel: str, most_items: int, **given: Any) -> None:
        """What is `given` goes before the program's own `arguments`. A string there names one of its buffers."""
        arguments = [
            scalar(given[name] if name in given else self.arguments[name])
            if scalar
            else self.arguments[given.get(name, name)]
            for name, scalar in self._parameters[kernel].items()
        ]
        items = min(max(most_items, 1), _ITEMS_PER_COMPUTE_UNIT * self.device.found.compute_units)
        self._driver.launch(self._kernels[kernel], items, arguments)
        self.device.counts["launches"] += 1
