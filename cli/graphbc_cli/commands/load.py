"""`graphbc load`: read a graph, describe it, and optionally save it in another format."""

from typing import Any

import click

from graphbc_cli.options import display_options, input_options, machine_options
from graphbc_cli.runner import run_conversion


@click.command()
@click.argument("source", metavar="FILE")
@click.option(
    "-o", "--output", metavar="GRAPH.h5", help="Save the graph. A name such as .txt or .mtx saves it as text."
)
@input_options
@machine_options
@display_options
def load(**options: Any) -> None:
    """Read a graph, and say how it was read.

    With -o it is saved as a graph file, which opens much faster.

    \b
    Examples:
      graphbc load edges.csv
      graphbc load roads.csv --columns from,to,km -o roads.h5
    """
    run_conversion("load", **options)
