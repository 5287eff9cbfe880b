"""Sources in groups, whose sums stay apart: each group adds to a column of its own in every output."""

import functools
import threading
from collections.abc import Callable

import numpy as np

from graphbc.kernels.common.arrays import Array, offsets
from graphbc.kernels.simd import fixed_point
from graphbc.sweep.engine import Engine, Worker


def cut_groups(counts: Array, size: int) -> tuple[Array, Array]:
    """Cut groups of these `counts`, end to end, into runs of at most `size` that never hold two groups.

    Returns where the runs start and the last one ends, and the group of each.
    """
    runs = -(-counts // size)
    group = np.repeat(np.arange(len(counts)), runs)
    starts = offsets(counts)[group] + size * (np.arange(len(group)) - offsets(runs)[group])
    return np.append(starts, counts.sum()), group


def grouped_workers(engine: Engine, outputs: dict[str, Array], is_interrupted: Callable[[], bool]) -> list[Worker]:
    """Each of the engine's workers adds to a column of its own, and after a batch empties it into that of the group."""
    group_of_batch, locks = engine.group_of_batch, [threading.Lock() for _ in next(iter(outputs.values()))[0]]
    assert group_of_batch is not None

    def run_batch(worker: Worker, own: dict[str, Array], batch: int) -> None:
        worker(batch)
        with locks[group_of_batch[batch]]:
            for name, layers in outputs.items():
                for part, columns in zip(own[name], layers, strict=True):
                    fixed_point.add_sums(part[0], columns[group_of_batch[batch]])

    def new_worker() -> Worker:
        own = {name: np.zeros(layers[:, :1].shape, np.int64) for name, layers in outputs.items()}
        return functools.partial(run_batch, engine.worker(own, is_interrupted), own)

    return [new_worker() for _ in range(engine.workers)]
