"""`graphbc lcc`: the options of `graphbc.lcc()` as a command."""

from typing import Any

import click

from graphbc_cli.options import run_options
from graphbc_cli.runner import run_analysis


@click.command()
@click.argument("graph")
@click.option(
    "--definition",
    default="undirected",
    metavar="NAME",
    help="undirected (the default); ldbc or fagiolo, which heed direction; onnela or barrat, which heed weights.",
)
@click.option(
    "--cache",
    default="auto",
    metavar="auto|off|SIZE",
    help="On a grid, how much memory keeps the neighbour lists that were fetched from other ranks. Default: auto.",
)
@run_options
def lcc(**options: Any) -> None:
    """Triangles and the local clustering coefficient.

    \b
    Examples:
      graphbc lcc email-Enron.txt
      graphbc lcc connectome.csv --weighted --definition onnela
      mpiexec -n 4 graphbc lcc graph.h5 --grid 2x2 --cache 512M
    """
    run_analysis("lcc", **options)
