"""Steps for tests that run on every rank of `comm`, or in one process if that is None."""

import numpy as np


def joined(comm, result, name):
    """A dataset of a result, from all ranks' slabs."""
    own = getattr(result, name)
    return own if result.summary["grid"] == "1x1" else np.concatenate(comm.allgather(own))


def on_root(comm, work):
    return comm.bcast(work() if comm.rank == 0 else None) if comm else work()
