"""What the analyses' commands do alike: check the output, run, save, and show."""

import os
import re
from collections.abc import Callable
from typing import Any

import graphbc
from graphbc.errors import GraphbcError, Stopped, printable
from graphbc.formats.output import check_writable, identity, rescue
from graphbc.runtime import slurm
from graphbc.runtime.units import parse_duration
from graphbc_cli import process, summary
from graphbc_cli.progress import reporting

_ALLOCATION_MARGIN = 60  # seconds
_EXTENSIONS = r"(\.(txt|csv|tsv|edges|edgelist|el|wel|mtx|graph|metis|gr|konect|dat|h5|hdf5))?(\.(gz|bz2|xz|zip))?$"


def default_output(graph: str, command: str) -> str:
    if graph == "-":
        name = "stdin"
    elif re.match("(rmat|er):", graph) and not os.path.exists(graph):
        name = re.sub(r"[^\w.]+", "-", graph.replace("=", "")).strip("-")
    else:
        name = re.sub(_EXTENSIONS, "", os.path.basename(graph), count=1, flags=re.IGNORECASE)
    return f"{name or 'graph'}.{command}.h5"


def check_output(output: str, *inputs: Any) -> None:
    """Collective."""
    from graphbc.runtime.team import Team

    paths = [path for path in inputs if isinstance(path, str)]
    Team(process.communicator()).on_root(lambda: check_writable(output, list(map(identity, paths))))


def analyse(command: str, graph: str, output: str | None, as_json: bool, quiet: bool, top: int, **options: Any) -> None:
    output = default_output(graph, command) if output is None else output
    resumable = "time_limit" in options
    if resumable:
        process.stop_gently()
        options |= {"checkpoint": f"{output}.checkpoint", "time_limit": _time_limit(options["time_limit"])}
    inputs = graph, *map(options.get, ("sources", "targets", "pairs", "machine"))
    check_output(output, *inputs)
    with reporting(quiet) as show:
        progress = _heeding_signals(show) if resumable else show
        result = getattr(graphbc, command)(graph, comm=process.communicator(), progress=progress, **options)
        _save(result, output)
    if process.is_root() and (as_json or not quiet):
        from graphbc.formats.hdf5 import hdf5_file, result_file

        with hdf5_file.reading(output, hdf5_file.RESULT) as file:
            facts = {**result.summary, "output": output, **result_file.tops(file, top)}
        summary.show(facts, as_json)


def _time_limit(asked: str | None) -> float | None:
    """Rank 0 also keeps an eye on the end of the allocation."""
    limits = [] if asked is None else [parse_duration(asked, "--time-limit")]
    if process.is_root() and (left := slurm.seconds_left()):
        limits.append(left - min(_ALLOCATION_MARGIN, left / 4))
    return min(limits, default=None)


def _heeding_signals(show: Callable[[Any], None] | None) -> Callable[[Any], None]:
    def progress(step: Any) -> None:
        if show:
            show(step)
        if step.phase == "verify":
            process.release_signals()
        elif step.phase == "search" and process.hold_signals():
            raise Stopped("stopped by a signal")

    return progress


def _save(result: Any, output: str) -> None:
    try:
        result.save(output)
    except GraphbcError as error:
        from graphbc.runtime.team import on_all_ranks

        result._after_saving = None  # the checkpoint stays, since a temporary folder may not
        if not (elsewhere := rescue(output, result.save)):
            raise
        cause = str(error).removesuffix(". Choose another output")
        raise on_all_ranks(GraphbcError(f"{cause}. The result is safe in {printable(elsewhere)}")) from None


def make_graph(command: str, source: str, output: str | None, as_json: bool, quiet: bool, **options: Any) -> None:
    """For `load` and `generate`."""
    from graphbc.tools.convert import convert

    if output is not None:
        check_output(output, source)
    with reporting(quiet) as progress:
        facts = convert(command, source, output, comm=process.communicator(), progress=progress, **options)
    if process.is_root() and (as_json or not quiet):
        summary.show(facts, as_json)
