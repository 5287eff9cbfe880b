"""Sources in groups, whose sums stay apart: each group adds to a column of its own in every output."""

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


def grouped_worker(engine: Engine, outputs: dict[str, Array], is_interrupted: Callable[[], bool]) -> Worker:
    """The engine's worker adds to one column, which is emptied into that of its group after each batch."""
    own = {name: np.zeros_like(columns[:1]) for name, columns in outputs.items()}
    worker, group_of_batch = engine.worker(own, is_interrupted), engine.group_of_batch
    assert group_of_batch is not None

    def run_batch(batch: int) -> None:
        worker(batch)
        for name, columns in outputs.items():
            fixed_point.add_sums(own[name][0], columns[group_of_batch[batch]])

    return run_batch
