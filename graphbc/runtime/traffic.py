"""Counters for the bytes and messages that a rank sends, and for the time that it spends in MPI.

Bytes are the payload that a rank must get to the others, whichever route MPI takes: a buffer for
k ranks counts k times. The critical path follows the MFBC paper, §7.4: each collective starts from
the greatest costs that its ranks have accumulated so far, and adds its own.
"""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from graphbc.kernels.common.arrays import Array


@dataclass
class Traffic:
    bytes_sent: int = 0
    messages_sent: int = 0
    wait_seconds: float = 0.0  # inside MPI, whether for other ranks or for data
    critical_path: Array = field(default_factory=lambda: np.zeros(3, np.int64))  # bytes, messages, nanoseconds

    @contextlib.contextmanager
    def waiting(self, bytes_sent: int = 0, messages: int = 0) -> Iterator[None]:
        """Count a block that is not on the critical path, such as waiting for other ranks or a scheduler message."""
        self.bytes_sent += bytes_sent
        self.messages_sent += messages
        start = time.perf_counter()
        yield
        self.wait_seconds += time.perf_counter() - start

    @contextlib.contextmanager
    def transferring(self, bytes_sent: int, messages: int, path_bytes: int, path_messages: int) -> Iterator[None]:
        """Count a transfer and add it to the critical path. The ranks must have just synchronised."""
        start = time.perf_counter_ns()
        with self.waiting(bytes_sent, messages):
            yield
        self.critical_path += (path_bytes, path_messages, time.perf_counter_ns() - start)

    def fetching(self, size: int) -> contextlib.AbstractContextManager[None]:
        """Count a one-sided get of `size` bytes on the rank that issues it, since its target never learns of it."""
        messages = 1 if size > 0 else 0
        return self.transferring(size, messages, size, messages)
