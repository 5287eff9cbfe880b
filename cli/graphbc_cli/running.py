"""What the analyses' commands do alike: check the output, run, save, and show."""

import os
import re
from typing import Any

import graphbc
from graphbc.formats.output import check_writable, identity
from graphbc_cli import process, summary
from graphbc_cli.progress import reporting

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
    Team(process.communicator()).on_leader(lambda: check_writable(output, list(map(identity, paths))))


def analyse(command: str, graph: str, output: str | None, as_json: bool, quiet: bool, top: int, **options: Any) -> None:
    output = default_output(graph, command) if output is None else output
    check_output(output, graph, *map(options.get, ("sources", "targets", "pairs")))
    with reporting(quiet) as progress:
        result = getattr(graphbc, command)(graph, comm=process.communicator(), progress=progress, **options)
        result.save(output)
    if process.leads() and (as_json or not quiet):
        from graphbc.formats import hdf5, result_file

        with hdf5.reading(output, hdf5.RESULT) as file:
            facts = {**result.summary, "output": output, "top": result_file.top_rows(file, top)}
        summary.show(facts, as_json)


def make_graph(command: str, source: str, output: str | None, as_json: bool, quiet: bool, **options: Any) -> None:
    """For `load` and `generate`."""
    from graphbc.analyses.convert import convert

    if output is not None:
        check_output(output, source)
    with reporting(quiet) as progress:
        facts = convert(command, source, output, comm=process.communicator(), progress=progress, **options)
    if process.leads() and (as_json or not quiet):
        summary.show(facts, as_json)
