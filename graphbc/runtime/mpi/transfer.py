"""Messages between neighbouring ranks that travel while the ranks compute.

No sizes are announced beforehand: both ends of a message have a buffer of the most that it can hold. Each message
starts with its sender's critical path, so the profile needs no collective of its own.
"""

import time

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.runtime.mpi.buffers import chunks
from graphbc.runtime.mpi.launch import mpi
from graphbc.runtime.mpi.team import TRANSFER_TAG, Team

HEADER_BYTES = 24


class Transfer:
    """A reusable exchange, which all ranks start in the same order. Each peer's buffer begins with a header."""

    def __init__(self, team: Team, outgoing: dict[int, Array], incoming: dict[int, Array]) -> None:
        self._team, self._traffic, self._wait_all = team, team.traffic, mpi().Request.Waitall
        self._sends = [(peer, _header(buffer), list(chunks(buffer))) for peer, buffer in outgoing.items()]
        self._receives = [(peer, chunk) for peer, buffer in incoming.items() for chunk in chunks(buffer)]
        self._peer_paths = [_header(buffer) for buffer in incoming.values()]
        requests = len(self._receives) + sum(len(pieces) for _, _, pieces in self._sends)
        self._statuses = [mpi().Status() for _ in range(requests)]

    def start(self, lengths: list[int]) -> None:
        """Send each peer so many bytes after the header."""
        comm = self._team.comm
        self._sent = sum(lengths[peer] + HEADER_BYTES for peer, _, _ in self._sends)
        with self._traffic.waiting(self._sent, len(self._sends)):
            self._requests = [comm.Irecv(chunk, peer, TRANSFER_TAG) for peer, chunk in self._receives]
            for peer, header, pieces in self._sends:
                header[:], left = self._traffic.critical_path, lengths[peer] + HEADER_BYTES
                for chunk in pieces:
                    self._requests.append(comm.Isend(chunk[:left], peer, TRANSFER_TAG))
                    left = max(left - len(chunk), 0)

    def wait(self) -> list[int]:
        """Wait for all messages, and return how many bytes each peer sent after the header."""
        start = time.perf_counter_ns()
        with self._traffic.waiting():
            self._wait_all(self._requests, self._statuses)
        lengths = [0] * self._team.size
        for (peer, _), status in zip(self._receives, self._statuses, strict=False):
            lengths[peer] += status.count
        # Time spent waiting for a peer that still computes counts too: telling it apart would take a barrier.
        waited, path = time.perf_counter_ns() - start, self._traffic.critical_path
        path += max(self._sent, sum(lengths)), max(len(self._sends), len(self._peer_paths)), waited
        for peer_path in self._peer_paths:
            np.maximum(path, peer_path, out=path)
        return [max(length - HEADER_BYTES, 0) for length in lengths]


def _header(buffer: Array) -> Array:
    return buffer[:HEADER_BYTES].view(np.int64)
