"""NVIDIA's GPUs, through CuPy. NVRTC compiles the kernels for the GPU that runs them."""

import functools
import re
from collections.abc import Iterable
from importlib import resources
from typing import Any

from graphbc.errors import GraphbcError, first_line
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile import disk_cache
from graphbc.runtime.devices import driver
from graphbc.runtime.devices.driver import Buffer, FoundDevice, Kernel

# CuPy does not even load if it cannot make its cache, and a node's home folder may be read-only.
_in_our_cache = functools.partial(driver.setting_default, "CUPY_CACHE_DIR", str(disk_cache.folder() or ""))
with _in_our_cache():
    import cupy

# OpenCL's functions need no __device__. A fused multiply-add would round unlike the other devices.
NVRTC_OPTIONS = ("--device-as-default-execution-space", "--fmad=false")


def as_cuda(source: str) -> str:
    prelude = resources.files("graphbc.kernels.device").joinpath("cuda.h").read_text("utf-8")
    return prelude + re.sub(r"\bglobal ", "", source)


def find_devices() -> list[FoundDevice]:
    try:
        found = list(map(_describe, range(cupy.cuda.runtime.getDeviceCount())))
    except (RuntimeError, OSError) as error:
        raise GraphbcError(
            f"CUDA does not start ({first_line(error)}). It needs one of NVIDIA's GPUs, and its driver"
        ) from None
    try:
        cupy.cuda.nvrtc.getVersion()
    except (RuntimeError, OSError) as error:
        raise GraphbcError(
            f"CUDA has no compiler ({first_line(error)}). Install it with: pip install 'graphbc[cuda]'"
        ) from None
    return found


def _describe(number: int) -> FoundDevice:
    facts = cupy.cuda.runtime.getDeviceProperties(number)
    return FoundDevice(
        label=f"cuda:{number}",
        name=facts["name"].decode(),
        platform="CUDA",
        kind="integrated GPU" if facts["integrated"] else "GPU",
        has_doubles=True,
        memory=facts["totalGlobalMem"],
        largest_buffer=facts["totalGlobalMem"],
        compute_units=facts["multiProcessorCount"],
        # The parts of a divided GPU (MIG) share an address. A UUID has 16 bytes, and may be cut short at a zero byte.
        identity=(cupy.cuda.Device(number).pci_bus_id, facts["uuid"][:16]),
        open=functools.partial(CudaDriver, number),
    )


class CudaDriver:
    """Each thread has a current GPU and a current stream of its own, so every call names them."""

    errors: tuple[type[Exception], ...] = RuntimeError, MemoryError, cupy.cuda.compiler.CompileException

    def __init__(self, number: int) -> None:
        self._gpu, self._stream = cupy.cuda.Device(number), cupy.cuda.Stream.null

    def free_memory(self) -> int:
        return int(self._gpu.mem_info[0])

    def allocate(self, size: int) -> Buffer:
        with self._gpu, cupy.cuda.using_allocator(None):  # CuPy's pool would keep the memory after the run
            return cupy.empty(size, cupy.uint8)

    def write(self, buffer: Buffer, array: Array) -> None:
        with self._gpu:
            buffer.data.copy_from_host(array.ctypes.data, array.nbytes)

    def read(self, buffer: Buffer, offset: int, array: Array) -> None:
        with self._gpu:
            (buffer.data + offset).copy_to_host(array.ctypes.data, array.nbytes)

    def build(self, source: str, names: Iterable[str]) -> dict[str, Kernel]:
        with self._gpu, _in_our_cache():
            module = cupy.RawModule(code=as_cuda(source), options=NVRTC_OPTIONS)
            return {name: module.get_function(name) for name in names}

    def launch(self, kernel: Kernel, items: int, arguments: list[Any]) -> None:
        with self._gpu, self._stream:
            kernel((-(-items // driver.GROUP_SIZE),), (driver.GROUP_SIZE,), tuple(arguments))

    def wait(self) -> None:
        self._gpu.synchronize()
