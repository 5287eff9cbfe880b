"""Machine files, which store in TOML the network and CPU rates that `graphbc tune` measures."""

import os
from typing import NamedTuple

from graphbc.errors import GraphbcError, nearest, printable, quote
from graphbc.formats.config.toml_file import read_toml
from graphbc.formats.output import PathLike, write_bytes

_VERSION = 1


class Machine(NamedTuple):
    """The cost model's rates, explained in `_MEANINGS`. The defaults suit a cluster with a fast network."""

    latency: float = 5e-6
    bandwidth: float = 1e9
    arc_rate: float = 2e9
    call_time: float = 1e-4


_MEANINGS = {
    "latency": "seconds a message",
    "bandwidth": "bytes a second that a rank can send while all ranks are sending",
    "arc_rate": "arcs a second that one thread scans, for a strip of sixteen sources",
    "call_time": "seconds of fixed cost in each step of a matrix product",
}


def write_machine(path: PathLike, machine: Machine, about: str) -> None:
    lines = [f"{name} = {value:.4e}  # {_MEANINGS[name]}" for name, value in machine._asdict().items()]
    write_bytes(path, "\n".join([f"# {printable(about)}", f"format_version = {_VERSION}", *lines, ""]).encode())


def read_machine(path: PathLike) -> Machine:
    """Read and validate a machine file. A rate that it leaves out keeps its default."""
    name = printable(os.fspath(path))
    settings = read_toml(path, "`graphbc tune` writes a machine file")
    if (version := settings.pop("format_version", _VERSION)) not in (_VERSION, str(_VERSION)):
        raise GraphbcError(f"{name} has format version {quote(version)}, and this graphbc {_VERSION}. Upgrade it")
    rates = {}
    for key, value in settings.items():
        if key not in _MEANINGS:
            raise GraphbcError(f"{name} has the unknown key {quote(key)}. Did you mean {nearest(key, _MEANINGS)}?")
        if isinstance(value, bool) or not isinstance(value, int | float) or not 1e-30 < value < 1e30:
            raise GraphbcError(f"{name}: {key} takes the {_MEANINGS[key]}, above zero, not {quote(value)}")
        rates[key] = float(value)
    if not rates:
        raise GraphbcError(f"{name} sets nothing. `graphbc tune` writes a machine file")
    return Machine(**rates)
