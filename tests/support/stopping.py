"""Stopping a run part-way, as a caller's progress callback would."""

import pytest

import graphbc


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
