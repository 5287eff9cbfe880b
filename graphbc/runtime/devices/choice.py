"""Finding the devices, and giving each rank the one that --device asks for."""

import importlib

from graphbc.errors import GraphbcError, first_line, option
from graphbc.runtime.devices.driver import KINDS, FoundDevice

# By the name of its module, in the order in which `gpu` tries them: its library, and the extra that installs that.
BACK_ENDS = {"cuda": ("CuPy", "cuda"), "opencl": ("pyopencl", "gpu")}


def find_devices(back_end: str) -> list[FoundDevice]:
    """Raises an error that says why, if there are none."""
    try:
        module = importlib.import_module(f"graphbc.runtime.devices.{back_end}")
    except (ImportError, OSError) as error:
        library, extra = BACK_ENDS[back_end]
        raise GraphbcError(
            f"{library} does not load ({first_line(error)}). Install it with: pip install 'graphbc[{extra}]'"
        ) from None
    found: list[FoundDevice] = module.find_devices()
    return found


def choose_device(name: str, turn: int, *, needs_doubles: bool) -> FoundDevice:
    """For the rank that is number `turn` on its node."""
    findings, lack = [], "GPU" if name == "gpu" else "such device"
    for back_end in BACK_ENDS if name == "gpu" else [name.partition(":")[0]]:
        try:
            found = find_devices(back_end)
        except GraphbcError as error:
            findings.append(str(error))
            continue
        fitting = [device for device in found if _answers_to(name, device)]
        if usable := [device for device in fitting if device.has_doubles or not needs_doubles]:
            return _in_turn(usable, turn)
        findings.append(f"Found: {'; '.join(map(str, found))}")
        lack = "device that has doubles, which betweenness needs" if fitting else lack
    raise GraphbcError(
        f"{option('device', name)} finds no {lack}. {'. '.join(findings)}. To do without, use {option('device', 'cpu')}"
    )


def _answers_to(name: str, device: FoundDevice) -> bool:
    if ":" in name:
        return int(name.partition(":")[2]) == int(device.label.partition(":")[2])
    return name != "gpu" or device.kind.endswith("GPU")


def _in_turn(devices: list[FoundDevice], turn: int) -> FoundDevice:
    """The best comes first. Only its like are taken, since the smallest sets the size of every rank's batches."""
    best, *others = sorted(devices, key=lambda device: (KINDS.index(device.kind), -device.memory))
    alike = [best] + [
        device
        for device in others
        if (device.kind, device.platform) == (best.kind, best.platform) and 3 * device.memory > best.memory
    ]
    return alike[turn % len(alike)]
