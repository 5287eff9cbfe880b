"""A rank's OpenCL device: its buffers, programs and launches, which it counts for the profile."""

import contextlib
import warnings
from collections import Counter
from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, printable
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile import timer
from graphbc.runtime.device_choice import FoundDevice, choose_device, find_devices, opencl
from graphbc.runtime.job import Job
from graphbc.runtime.units import format_size

GROUP_SIZE = 128
_ITEMS_PER_COMPUTE_UNIT = 4096  # enough to hide the latency of memory. Kernels stride over any more
_USABLE_MEMORY = 0.9
_FIGURES = ("batches", "launches", "reads", "bytes_to_device", "bytes_from_device")


class Device:
    """Commands run in order, and only `read` and `write` wait for them."""

    def __init__(self, found: FoundDevice, memory: float) -> None:
        self.found, self.memory, self._cl = found, memory, opencl()
        self.counts = Counter[str](dict.fromkeys(_FIGURES, 0))
        with self.reporting_errors():
            self._context = self._cl.Context([found.handle])
            self._queue = self._cl.CommandQueue(self._context)

    @classmethod
    def of_rank(cls, job: Job, name: str, *, needs_doubles: bool) -> "Device":
        """Ranks on one device share its memory. A CPU device takes it from the rank's budget. Collective."""
        with job.team.propagate_errors():
            found = choose_device(name, find_devices(), job.node.rank, needs_doubles=needs_doubles)
        memory = _USABLE_MEMORY * found.memory / job.node.allgather(found.identity).count(found.identity)
        with job.team.propagate_errors():
            return cls(found, min(memory, job.memory / 2) if found.kind == "CPU" else memory)

    @contextlib.contextmanager
    def reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except self._cl.Error as error:
            cause = printable(str(error).partition("\n")[0])
            raise GraphbcError(f"{self.found} failed: {cause}. See `graphbc doctor`, or use --device cpu") from None

    def has_room(self, sizes: list[int]) -> bool:
        return sum(sizes) <= self.memory and max(sizes) <= self.found.largest_buffer

    def require_room(self, sizes: list[int], remedy: str) -> None:
        """For buffers of these `sizes` in bytes."""
        if not self.has_room(sizes):
            raise GraphbcError(
                f"the graph needs {format_size(sum(sizes))} on {self.found}, with {format_size(max(sizes))} in one "
                f"buffer, but a rank has {format_size(self.memory)} there, and at most "
                f"{format_size(self.found.largest_buffer)} in one. {remedy}"
            )

    def allocate(self, size: int) -> Any:
        return self._cl.Buffer(self._context, self._cl.mem_flags.READ_WRITE, max(size, 8))

    def upload(self, array: Array) -> Any:
        self.write(buffer := self.allocate(array.nbytes), array)
        return buffer

    def write(self, buffer: Any, array: Array, first: int = 0) -> None:
        """`first` counts rows of the `array`, here and in `read`."""
        if array.size:
            offset = first * array.nbytes // len(array)
            self._cl.enqueue_copy(self._queue, buffer, np.ascontiguousarray(array), dst_offset=offset)
            self.counts["bytes_to_device"] += array.nbytes

    def read(self, buffer: Any, shape: int | tuple[int, int], dtype: Any, first: int = 0) -> Array:
        array = np.empty(shape, dtype)
        if array.size:
            self._cl.enqueue_copy(self._queue, array, buffer, src_offset=first * array.nbytes // len(array))
            self.counts.update(reads=1, bytes_from_device=array.nbytes)
        return array

    def fill(self, buffer: Any, value: np.generic, first: int = 0, count: int | None = None) -> None:
        size = buffer.size if count is None else count * value.nbytes
        self._cl.enqueue_fill_buffer(self._queue, buffer, value, first * value.nbytes, size)

    def copy(self, source: Any, start: int, size: int, target: Any) -> None:
        """So many bytes, to the start of `target`."""
        if size:
            self._cl.enqueue_copy(self._queue, target, source, src_offset=start, byte_count=size)

    def build(self, name: str, **constants: float) -> dict[str, Any]:
        """The kernels of `kernels/opencl/NAME.cl`, by name."""
        folder = resources.files("graphbc.kernels.opencl")
        source = "".join(f"#define {constant} {value!r}\n" for constant, value in constants.items())
        for file in ("common.cl", f"{name}.cl"):
            source += f'#line 1 "{file}"\n' + (folder / file).read_text("utf-8")
        with timer.compiling(), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pyopencl's, that the compiler has said something
            try:
                program = self._cl.Program(self._context, source).build(["-cl-std=CL1.2", "-w"])
            except self._cl.Error as error:
                lines = str(error).splitlines()
                first_error = next((line for line in lines if "error" in line), lines[0])
                cause = printable(first_error.replace("error: ", "").strip())
                raise GraphbcError(
                    f"{self.found} cannot build graphbc's kernels: {cause}. Update its driver, or use --device cpu"
                ) from None
            return {kernel.function_name: kernel for kernel in program.all_kernels()}

    def launch(self, kernel: Any, most_items: int, *arguments: Any) -> None:
        """An `int` among the `arguments` is passed as a uint, and a `float` as a double."""
        handle = self.found.handle
        group = min(GROUP_SIZE, kernel.get_work_group_info(self._cl.kernel_work_group_info.WORK_GROUP_SIZE, handle))
        groups = -(-min(max(most_items, 1), _ITEMS_PER_COMPUTE_UNIT * handle.max_compute_units) // group)
        kernel.set_args(
            *(
                np.uint32(each) if isinstance(each, int) else np.float64(each) if isinstance(each, float) else each
                for each in arguments
            )
        )
        self._cl.enqueue_nd_range_kernel(self._queue, kernel, (groups * group,), (group,))
        self.counts["launches"] += 1

    def record(self, job: Job) -> str:
        """Put each rank's counts in the profile, and return the devices' names for the summary. Collective."""
        names, counts = zip(*job.team.allgather((f"{self.found.name} ({self.found.kind})", self.counts)), strict=True)
        by_rank = {figure: np.array([own[figure] for own in counts]) for figure in _FIGURES}
        job.profile.details["device"] = {"name": list(names), **by_rank}
        return "; ".join(dict.fromkeys(names))
