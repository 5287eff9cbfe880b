"""Finding the OpenCL devices, and giving each rank the one that --device asks for."""

import os
import re
from typing import Any, NamedTuple

from graphbc.errors import GraphbcError, UsageError, printable, quote

# Drivers show a process only the devices that Slurm names in these.
_VISIBILITY = ("CUDA_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES", "GPU_DEVICE_ORDINAL", "ZE_AFFINITY_MASK")
_KINDS = {4: "GPU", 8: "accelerator", 2: "CPU"}  # by OpenCL's bit for each, the best first


class FoundDevice(NamedTuple):
    number: int  # in `opencl:INDEX`
    name: str
    platform: str
    kind: str
    has_doubles: bool
    memory: int
    largest_buffer: int
    handle: Any

    def __str__(self) -> str:
        return f"opencl:{self.number} {self.name} ({self.kind}{'' if self.has_doubles else ', no doubles'})"

    @property
    def identity(self) -> tuple[Any, ...]:
        """The same for two ranks of a node if they have the same device."""
        return self.number, *map(os.environ.get, _VISIBILITY)


def parse_device(name: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"cpu|gpu|opencl(:[0-9]{1,4})?", name):
        raise UsageError(f"--device takes cpu, gpu, opencl or opencl:INDEX, not {quote(name)}")
    return name


def opencl() -> Any:
    try:
        import pyopencl
    except ImportError as error:
        raise GraphbcError(
            f"a device needs pyopencl ({printable(str(error))}). Install it with: pip install 'graphbc[gpu]'"
        ) from None
    return pyopencl


def find_devices() -> list[FoundDevice]:
    cl, found = opencl(), list[FoundDevice]()
    for platform in _listed(cl, cl.get_platforms):
        for device in filter(lambda device: device.available, _listed(cl, platform.get_devices)):
            kind = next((kind for bit, kind in _KINDS.items() if device.type & bit), "accelerator")
            names = (printable(each.name.strip()) for each in (device, platform))
            has_doubles = "cl_khr_fp64" in device.extensions.split()
            found.append(
                FoundDevice(
                    len(found),
                    next(names),
                    next(names),
                    kind,
                    has_doubles,
                    device.global_mem_size,
                    device.max_mem_alloc_size,
                    device,
                )
            )
    return found


def _listed(cl: Any, query: Any) -> list[Any]:
    """OpenCL takes it for an error if there are none."""
    try:
        return list(query())
    except cl.Error:
        return []


def choose_device(name: str, found: list[FoundDevice], turn: int, *, needs_doubles: bool) -> FoundDevice:
    """For the rank that is number `turn` on its node. Ranks take the devices of the best kind and platform in turn."""
    seen = f"Found: {'; '.join(map(str, found))}" if found else "OpenCL found none. Install the device's OpenCL driver"
    if name.startswith("opencl:"):
        fitting = found[int(name.partition(":")[2]) :][:1]
    else:
        fitting = [device for device in found if name == "opencl" or device.kind == "GPU"]
    if not fitting:
        raise GraphbcError(f"--device {name} finds no {'GPU' if name == 'gpu' else 'such device'}. {seen}")
    if not (usable := [device for device in fitting if device.has_doubles or not needs_doubles]):
        raise GraphbcError(f"betweenness needs a device that has doubles. {seen}. Use another, or --device cpu")
    best = min(usable, key=lambda device: (list(_KINDS.values()).index(device.kind), -device.memory))
    alike = [device for device in usable if (device.kind, device.platform) == (best.kind, best.platform)]
    return alike[turn % len(alike)]
