"""The work of `load` and `generate`: build a graph without analysing it, and optionally save it."""

import contextlib
import functools
import os
import tempfile
from typing import Any, Unpack

from graphbc.formats.writers.graph_text import names_graph_file
from graphbc.graph.distributed.parallel_loading import load_slabs
from graphbc.graph.distributed.slabs import Slabs
from graphbc.graph.loading import build_from, is_graph_file, load_whole
from graphbc.graph.out_of_core import build_within_budget
from graphbc.graph.saving import save_graph
from graphbc.runs.run import Run, RunOptions


def convert(command: str, source: str, output: str | None, **options: Unpack[RunOptions]) -> dict[str, Any]:
    """Build the graph from a file or a generator spec, save it if there is an `output`, and return the summary."""
    if output is not None:
        names_graph_file(output)  # refuses the name of a format that we cannot write, before any work is done
    with Run(command, source, options) as run, contextlib.ExitStack() as files:
        if not run.team.is_single:
            run.graph = load_slabs(run, source, run.input)
        elif is_graph_file(source):
            run.graph = Slabs.of_whole(run, load_whole(run, source, run.input))
        else:
            folder = os.path.dirname(os.path.realpath(output)) if output else tempfile.gettempdir()
            run.graph = build_from(run, source, run.input, functools.partial(build_within_budget, files, folder))
        if output is not None:
            save_graph(run, run.graph, output)
        profile = run.profile.gather(run.team)
        memory = int((profile["peak_memory"].max(axis=1) - profile["startup_memory"]).max())
        return run.summary(profile, {"output": output, "peak_memory_above_startup": memory})
