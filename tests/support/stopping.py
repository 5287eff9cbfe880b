"""Stopping a run part-way, as a caller's progress callback would."""

import contextlib
import time

import pytest

import graphbc
from graphbc.sweep.checkpointer import Checkpointer


def stop_on_progress():
    seen = []

    def progress(step):
        if step.phase == "search":
            seen.append(step.done)
            if seen[0] < step.done:
                raise graphbc.Stopped

    return progress


def stopped(analysis, graph, **options):
    with pytest.raises(graphbc.Stopped, match="resume"):
        analysis(graph, checkpoint="c", progress=stop_on_progress(), **options)


def rest_after_batches(patch):
    """Without the rest, all batches could end before the main thread has had a turn to stop them."""
    timing_step = Checkpointer.timing_step

    @contextlib.contextmanager
    def step_and_rest(checkpointer):
        with timing_step(checkpointer):
            yield
            time.sleep(0.02)

    patch.setattr(Checkpointer, "timing_step", step_and_rest)
