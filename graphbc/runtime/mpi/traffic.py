"""Counters for the bytes and messages that a rank sends, and for the time that it spends in MPI.

Bytes are the payload that a rank must get to the others, whichever route MPI takes: a buffer for
k ranks counts k times. The critical path follows §7.4 of Solomonik, Besta, Vella and Hoefler, "Scaling Betweenness
Centrality using Communication-Efficient Sparse Matrix Multiplication" (2017): each collective starts from the
greatest costs that its ranks have accumulated so far, and adds its own.
"""

import time
from dataclasses import dataclass, field

import numpy as np

from graphbc.kernels.common.arrays import Array


@dataclass
class Traffic:
    bytes_sent: int = 0
    messages_sent: int = 0
    wait_seconds: float = 0.0  # inside MPI, whether for other ranks or for data
    critical_path: Array = field(default_factory=lambda: np.zeros(3, np.int64))  # bytes, messages, nanoseconds

    def waiting(self, bytes_sent: int = 0, messages: int = 0) -> "_InMpi":
        """Count a block that is not on the critical path, such as waiting for other ranks or a scheduler message."""
        self.bytes_sent += bytes_sent
        self.messages_sent += messages
        return _InMpi(self, is_critical=False)

    def transferring(self, bytes_sent: int, messages: int, path_bytes: int, path_messages: int) -> "_InMpi":
        """Count a transfer and add it to the critical path. The ranks must have just synchronised."""
        self.bytes_sent += bytes_sent
        self.messages_sent += messages
        self.critical_path[0] += path_bytes
        self.critical_path[1] += path_messages
        return _InMpi(self, is_critical=True)


class _InMpi:
    """Times a block. It wraps every MPI call, so it is a class, which is quicker to enter than a generator."""

    def __init__(self, traffic: Traffic, is_critical: bool) -> None:
        self._traffic, self._is_critical = traffic, is_critical

    def __enter__(self) -> None:
        self._start = time.perf_counter_ns()

    def __exit__(self, *_: object) -> None:
        nanoseconds = time.perf_counter_ns() - self._start
        self._traffic.wait_seconds += nanoseconds / 1e9
        if self._is_critical:
            self._traffic.critical_path[2] += nanoseconds
