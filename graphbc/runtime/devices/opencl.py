"""Any device that has an OpenCL driver, through pyopencl."""

import functools
import os
import warnings
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from graphbc.errors import GraphbcError, printable
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.devices import driver
from graphbc.runtime.devices.driver import Buffer, FoundDevice, Kernel

# pyopencl's cache fails if it is locked or read-only, and drivers have their own.
with driver.setting_default("PYOPENCL_NO_CACHE", "1"):
    import pyopencl as cl

_PRELUDE = """
#ifdef cl_khr_fp64
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#endif
#pragma OPENCL FP_CONTRACT OFF
"""


def find_devices() -> list[FoundDevice]:
    devices = [device for platform in _listed(cl.get_platforms) for device in _listed(platform.get_devices)]
    if not (available := [device for device in devices if device.available]):
        raise GraphbcError("OpenCL finds no device. Install the device's OpenCL driver")
    return [_describe(number, device) for number, device in enumerate(available)]


def _listed(query: Callable[[], Iterable[Any]]) -> list[Any]:
    """OpenCL takes it for an error if there are none."""
    try:
        return list(query())
    except cl.Error:
        return []


def _describe(number: int, device: Any) -> FoundDevice:
    kind = "CPU" if device.type & cl.device_type.CPU else "accelerator"
    if device.type & cl.device_type.GPU:
        kind = "integrated GPU" if device.host_unified_memory else "GPU"
    return FoundDevice(
        label=f"opencl:{number}",
        name=printable(device.name.strip()),
        platform=printable(device.platform.name.strip()),
        kind=kind,
        has_doubles="cl_khr_fp64" in device.extensions.split(),
        memory=device.global_mem_size,
        largest_buffer=device.max_mem_alloc_size,
        compute_units=device.max_compute_units,
        identity=_pci_address(device) or (number, os.environ.get("ZE_AFFINITY_MASK")),  # Slurm's name for Intel's GPUs
        open=functools.partial(OpenClDriver, device),
    )


def _pci_address(device: Any) -> Hashable:
    """None unless the device is NVIDIA's or AMD's, whose extensions are the ones that pyopencl can ask."""
    try:
        if "cl_nv_device_attribute_query" in device.extensions:
            return device.pci_domain_id_nv, device.pci_bus_id_nv, device.pci_slot_id_nv
        if "cl_amd_device_attribute_query" in device.extensions:
            return device.topology_amd.bus, device.topology_amd.device, device.topology_amd.function
    except cl.Error:
        pass
    return None


class OpenClDriver:
    errors: tuple[type[Exception], ...] = (cl.Error,)

    def __init__(self, device: Any) -> None:
        self._device, self._context = device, cl.Context([device])
        self._queue = cl.CommandQueue(self._context)

    def free_memory(self) -> int:
        """OpenCL tells only the total."""
        return int(self._device.global_mem_size)

    def allocate(self, size: int) -> Buffer:
        return cl.Buffer(self._context, cl.mem_flags.READ_WRITE, size)

    def write(self, buffer: Buffer, array: Array) -> None:
        cl.enqueue_copy(self._queue, buffer, array)

    def read(self, buffer: Buffer, offset: int, array: Array) -> None:
        cl.enqueue_copy(self._queue, array, buffer, src_offset=offset)

    def build(self, source: str, names: Iterable[str]) -> dict[str, Kernel]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pyopencl's, that the compiler has said something
            program = cl.Program(self._context, _PRELUDE + source).build(["-cl-std=CL1.2", "-w"])
            return {name: cl.Kernel(program, name) for name in names}

    def launch(self, kernel: Kernel, items: int, arguments: list[Any]) -> None:
        largest = kernel.get_work_group_info(cl.kernel_work_group_info.WORK_GROUP_SIZE, self._device)
        group = min(driver.GROUP_SIZE, largest)
        kernel.set_args(*arguments)
        cl.enqueue_nd_range_kernel(self._queue, kernel, (-(-items // group) * group,), (group,))

    def wait(self) -> None:
        self._queue.finish()
