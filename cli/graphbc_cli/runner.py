"""The steps that the commands share: check the output path, call the library, save, and print the summary."""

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
from graphbc_cli.progress import show_progress

_ALLOCATION_MARGIN = 60  # seconds to keep for saving a checkpoint before a Slurm allocation ends
_EXTENSIONS = (
    r"(\.(txt|csv|tsv|edges|edgelist|el|wel|mtx|graph|metis|gr|konect|dat|h5|hdf5"
    r"|graphml|gexf|gml|parquet|xlsx|npy|npz))?(\.(gz|bz2|xz|zip))?$"
)


def default_output(graph: str, command: str) -> str:
    """The name of the result when there is no -o: `<graph's name>.<command>.h5`."""
    if graph == "-":
        name = "stdin"
    elif re.match("(rmat|er):", graph) and not os.path.exists(graph):
        name = re.sub(r"[^\w.]+", "-", graph.replace("=", "")).strip("-")
    else:
        name = re.sub(_EXTENSIONS, "", os.path.basename(graph), count=1, flags=re.IGNORECASE)
    return f"{name or 'graph'}.{command}.h5"


def check_output(output: str, *inputs: Any, is_result: bool = False) -> None:
    """Refuse an output that cannot be written, or that is one of the input files. Collective."""
    from graphbc.formats.writers.result_table import names_table
    from graphbc.runtime.mpi.team import Team

    paths = [path for path in inputs if isinstance(path, str)]
    team = Team(process.communicator())
    team.on_root(lambda: check_writable(output, list(map(identity, paths))))
    if is_result:
        team.on_root(lambda: names_table(output))  # a missing library shows now, and not after the work


def run_analysis(
    command: str, graph: str, output: str | None, as_json: bool, quiet: bool, top: int, **options: Any
) -> None:
    """Call the library function named `command`, save its result, and print the summary."""
    output = default_output(graph, command) if output is None else output
    resumable = "time_limit" in options
    if resumable:
        checkpoint = f"{output}.checkpoint"
        process.mark_resumable(lambda: os.path.exists(checkpoint))
        options |= {"checkpoint": checkpoint, "time_limit": _time_limit(options["time_limit"])}
    inputs = graph, *map(options.get, ("sources", "targets", "source_weights", "target_weights", "pairs", "machine"))
    check_output(output, *inputs, is_result=True)
    with show_progress(quiet) as display:
        progress = _stop_on_signal(display) if resumable else display
        result = getattr(graphbc, command)(graph, comm=process.communicator(), progress=progress, **options)
        tops = _save(result, output, top)
    if process.is_root() and (as_json or not quiet):
        summary.print_summary({**result.summary, "output": output, **tops}, as_json)


def _time_limit(requested: str | None) -> float | None:
    """The seconds that the run may take: --time-limit, or on rank 0 the rest of the Slurm allocation if less."""
    limits = [] if requested is None else [parse_duration(requested, "--time-limit")]
    if process.is_root() and (left := slurm.seconds_left()):
        limits.append(left - min(_ALLOCATION_MARGIN, left / 4))
    return min(limits, default=None)


def _stop_on_signal(display: Callable[[Any], None] | None) -> Callable[[Any], None]:
    """Wrap a progress callback so that a signal during the search raises `Stopped`, which saves a checkpoint."""

    def callback(progress: Any) -> None:
        if display:
            display(progress)
        if progress.phase == "verify":  # all work is saved by now, and verifying may take long
            process.stop_deferring_signals()
        elif progress.phase == "search" and process.defer_signals():
            raise Stopped("stopped by a signal")

    return callback


def _save(result: Any, output: str, top: int) -> Any:
    """Save the result, and return its `top` rows. If that fails, try other folders, and say where it is."""
    from graphbc.formats.hdf5 import result_file

    try:
        return result._save(output, lambda file: result_file.tops(file, top))
    except GraphbcError as error:
        from graphbc.runtime.mpi.team import on_all_ranks

        result._after_saving = None  # keep the checkpoint, because the result may land in a temporary folder
        if not (fallback_path := rescue(output, result.save)):
            raise
        raise on_all_ranks(GraphbcError(error.cause, f"The result is safe in {printable(fallback_path)}")) from None


def run_conversion(command: str, source: str, output: str | None, as_json: bool, quiet: bool, **options: Any) -> None:
    """Load or generate a graph, save it if there is an `output`, and print the summary."""
    from graphbc.tools.convert import convert

    if output is not None:
        check_output(output, source)
    with show_progress(quiet) as progress:
        fields = convert(command, source, output, comm=process.communicator(), progress=progress, **options)
    if process.is_root() and (as_json or not quiet):
        summary.print_summary(fields, as_json)
