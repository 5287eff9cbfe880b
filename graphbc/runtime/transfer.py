"""Messages between neighbouring ranks that travel while the ranks compute.

No sizes are announced beforehand: both ends of a message have a buffer of the most that it can hold. Each message
starts with its sender's critical path, so the profile needs no collective of its own.
"""

import time

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.runtime.launch import mpi
from graphbc.runtime.team import TRANSFER_TAG, Team, chunks

HEADER_BYTES = 24


class Transfer:
    """Ranks must start their transfers in the same order. The buffers are by peer, and start with the header."""

    def __init__(self, team: Team, outgoing: dict[int, Array], lengths: Array, incoming: dict[int, Array]) -> None:
        self._traffic, self._incoming, self._size = team.traffic, incoming, team.size
        self._sent, self._messages = sum(int(lengths[peer]) for peer in outgoing), len(outgoing)
        with self._traffic.waiting(self._sent, self._messages):
            receives = [(peer, chunk) for peer, buffer in incoming.items() for chunk in chunks(buffer)]
            self._senders = [peer for peer, _ in receives]
            self._requests = [team.comm.Irecv(chunk, peer, TRANSFER_TAG) for peer, chunk in receives]
            for peer, buffer in outgoing.items():
                buffer[:HEADER_BYTES] = self._traffic.critical_path.view(np.uint8)
                left = int(lengths[peer])
                for chunk in chunks(buffer):
                    self._requests.append(team.comm.Isend(chunk[:left], peer, TRANSFER_TAG))
                    left = max(left - len(chunk), 0)

    def wait(self) -> Array:
        """Returns the length of each peer's message, or 0."""
        statuses, start = [mpi().Status() for _ in self._requests], time.perf_counter_ns()
        with self._traffic.waiting():
            mpi().Request.Waitall(self._requests, statuses)
        lengths, path = np.zeros(self._size, np.int64), self._traffic.critical_path
        for peer, status in zip(self._senders, statuses, strict=False):
            lengths[peer] += status.count
        # Time spent waiting for a peer that still computes counts too: telling it apart would take a barrier.
        waited = time.perf_counter_ns() - start
        own = path + np.array([max(self._sent, lengths.sum()), max(self._messages, len(self._incoming)), waited])
        path[:] = np.max([own, *(buffer[:HEADER_BYTES].view(np.int64) for buffer in self._incoming.values())], axis=0)
        return lengths
