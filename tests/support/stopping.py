"""Stopping a run part-way, as a caller's progress callback would."""

import contextlib
import threading

import pytest

import graphbc
from graphbc.runtime.tasks import schedule
from graphbc.runtime.tasks.dealer import Pace


def stop_on_progress():
    seen = []

    def progress(step):
        if step.phase == "search":
            seen.append(step.done)
            if seen[0] < step.done:
                raise graphbc.Stopped

    return progress


def stopped(analysis, graph, **options):
    with in_step_with_progress(), pytest.raises(graphbc.Stopped, match="resume"):
        analysis(graph, checkpoint="c", progress=stop_on_progress(), **options)


@contextlib.contextmanager
def in_step_with_progress():
    """A worker begins no task until its last has been reported, so where a run stops does not hang on the clock."""
    finish_task, run_callback = Pace.finish_task, schedule._WorkerThreads.run_callback
    beat, beats = threading.Condition(), 0

    def count_beat(*arguments):
        nonlocal beats
        run_callback(*arguments)
        with beat:
            beats += 1
            beat.notify_all()

    def finish_and_wait(*arguments):
        finish_task(*arguments)
        with beat:
            reported = beats + 2  # the beat under way may have counted the tasks before this one ended
            assert beat.wait_for(lambda: beats >= reported, timeout=60)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schedule, "_BEAT", 0.001)
        patch.setattr(schedule._WorkerThreads, "run_callback", count_beat)
        patch.setattr(Pace, "finish_task", finish_and_wait)
        yield
