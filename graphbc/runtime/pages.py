"""Advice to Linux about the pages of large arrays. Elsewhere, or if the kernel declines, it changes nothing."""

import ctypes
import functools
import mmap
import platform
import sys
from collections.abc import Set
from pathlib import Path
from typing import Any

from graphbc.kernels.common.arrays import Array

LARGE_BYTES = 4 << 20  # NumPy itself asks for huge pages from this size on

_MBIND = {"x86_64": 237, "aarch64": 235, "ppc64le": 259}  # the system call, which the C library does not wrap
_MPOL_INTERLEAVE = 3


@functools.cache
def _libc() -> Any:
    return ctypes.CDLL(None)


def _whole_pages(array: Array) -> tuple[ctypes.c_void_p, ctypes.c_size_t]:
    first = -(-array.ctypes.data // mmap.PAGESIZE) * mmap.PAGESIZE
    length = (array.ctypes.data + array.nbytes - first) // mmap.PAGESIZE * mmap.PAGESIZE
    return ctypes.c_void_p(first), ctypes.c_size_t(max(length, 0))


def release(array: Array) -> None:
    """Give back the memory of a part of a larger array, which nobody will read again."""
    if sys.platform == "linux":
        _libc().madvise(*_whole_pages(array), mmap.MADV_DONTNEED)


def spread(array: Array, cores: Set[int]) -> Array:
    """Ask for huge pages, taken in turn from the sockets of the `cores`. Nothing may have written to `array` yet.

    A page otherwise lies at the socket that first touches it, whose memory would then serve all the others.
    """
    if sys.platform == "linux" and array.nbytes >= LARGE_BYTES:
        _libc().madvise(*_whole_pages(array), mmap.MADV_HUGEPAGE)
        if len(nodes := memory_nodes(frozenset(cores))) > 1:
            interleave(array, nodes)
    return array


def interleave(array: Array, nodes: Set[int]) -> None:
    if number := _MBIND.get(platform.machine()):
        words = max(nodes) // 64 + 1
        mask = (ctypes.c_ulong * words)(
            *(sum(1 << node % 64 for node in nodes if node // 64 == at) for at in range(words))
        )
        bits = ctypes.c_ulong(64 * words + 1)  # the kernel reads one fewer
        _libc().syscall(ctypes.c_long(number), *_whole_pages(array), _MPOL_INTERLEAVE, mask, bits, 0)


@functools.cache
def memory_nodes(cores: frozenset[int], root: Path = Path("/")) -> frozenset[int]:
    """The NUMA nodes that these cores belong to."""
    links = (link for core in cores for link in (root / f"sys/devices/system/cpu/cpu{core}").glob("node[0-9]*"))
    return frozenset(int(link.name.removeprefix("node")) for link in links)
