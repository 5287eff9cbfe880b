"""What a rank has communicated.

Bytes are the payload that a rank must get to the others, whichever route MPI takes: a buffer for
k ranks counts k times. The critical path follows the MFBC paper, §7.4: each collective starts from
the greatest costs that its ranks have run up so far, and adds its own.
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
    path: Array = field(default_factory=lambda: np.zeros(3, np.int64))  # bytes, messages, nanoseconds

    @contextlib.contextmanager
    def waiting(self, bytes_sent: int = 0, messages: int = 0) -> Iterator[None]:
        """For what is off the critical path: waiting for others, and the small talk of scheduling."""
        self.bytes_sent += bytes_sent
        self.messages_sent += messages
        start = time.perf_counter()
        yield
        self.wait_seconds += time.perf_counter() - start

    @contextlib.contextmanager
    def moving(self, bytes_sent: int, messages: int, path_bytes: int, path_messages: int) -> Iterator[None]:
        """For a transfer between ranks that have just met."""
        start = time.perf_counter_ns()
        with self.waiting(bytes_sent, messages):
            yield
        self.path += (path_bytes, path_messages, time.perf_counter_ns() - start)

    def fetching(self, size: int) -> contextlib.AbstractContextManager[None]:
        """For a one-sided get. It is counted on the rank that asks, as its target never learns of it."""
        return self.moving(size, int(size > 0), size, int(size > 0))
