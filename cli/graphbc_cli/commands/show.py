"""`graphbc show`: print the summary of a graph file or a result, and optionally plot it."""

from typing import Any

import click

from graphbc_cli import process, summary
from graphbc_cli.options import json_option, top_option


@click.command()
@click.argument("file", metavar="FILE.h5")
@top_option
@click.option("--profile", is_flag=True, help="Add a result's time, traffic and memory, by phase and rank.")
@click.option("--plot", metavar="OUT.png", help="Draw a picture into this .png, .svg or .pdf file.")
@click.option("--onto", metavar="INPUT", help="With --plot, draw a map by the coordinates in the graph's own file.")
@json_option
def show(file: str, top: int, profile: bool, plot: str | None, onto: str | None, as_json: bool) -> None:
    """Describe a graph file or a result.

    \b
    Examples:
      graphbc show scores.h5 --top 20 --profile
      graphbc show scores.h5 --plot scores.png
    """
    from graphbc.formats.hdf5 import hdf5_file

    if onto and not plot:
        raise click.UsageError("--onto is for --plot here. `graphbc export --onto` adds the scores to that file")
    if not process.is_root():
        return
    with hdf5_file.reading(file, hdf5_file.GRAPH, hdf5_file.RESULT) as opened:
        is_graph = hdf5_file.attribute(opened, "format") == hdf5_file.GRAPH
        if is_graph and profile:
            raise click.UsageError("--profile is for results, and this is a graph file")
        fields = _graph_summary(opened, top) if is_graph else _result_summary(opened, top, profile)
        if plot and onto:
            from graphbc.tools.export.onto import Onto

            Onto.of([file], onto, {}).draw(plot, None)
        elif plot is not None:
            from graphbc.plots.files import plot_file

            plot_file(file, plot, top)
        summary.print_summary(fields, as_json)


def _graph_summary(file: Any, top: int) -> dict[str, Any]:
    from graphbc.formats.hdf5 import graph_file

    header = graph_file.read_header(file)._asdict()
    return {
        "format": "graphbc/graph",
        "graph": header.pop("origin"),
        **header,
        "top": graph_file.top_degrees(file, top),
    }


def _result_summary(file: Any, top: int, profile: bool) -> dict[str, Any]:
    from graphbc.formats.hdf5 import hdf5_file, result_file

    groups = ["parameters", "provenance", "profile"] if profile else ["parameters", "provenance"]
    return {
        "format": "graphbc/result",
        **hdf5_file.read_tree(file["summary"]),
        **result_file.tops(file, top),
        **{name: hdf5_file.read_tree(file[name]) for name in groups},
    }
