"""`graphbc mfbc`: the options of `graphbc.mfbc()` as a command."""

from typing import Any

import click

from graphbc_cli.options import betweenness_options, overlap_option, run_options
from graphbc_cli.runner import run_analysis


@click.command()
@click.argument("graph")
@betweenness_options
@click.option(
    "--batch-size",
    type=int,
    metavar="B",
    help="How many sources to search from at once. More take more memory. Default: the fewest that run at full speed.",
)
@click.option(
    "--variant",
    default="auto",
    metavar="NAME",
    help="Which matrices are sent between ranks: A is the graph, B the frontier and C their product. Such as A, BC or "
    "A-BC. Default: auto.",
)
@click.option(
    "--method",
    default="auto",
    metavar="auto|multpaths",
    help="multpaths runs the paper's own MFBF and MFBr even without weights, where auto takes a quicker way by levels.",
)
@click.option(
    "--adapt/--no-adapt",
    default=True,
    help="Where a variant sends A in parts, whether a product may send just the rows that it needs. Default: it may.",
)
@overlap_option
@run_options
def mfbc(**options: Any) -> None:
    """Betweenness centrality, by the maximal-frontier algorithm.

    It is made of sparse matrix products, for graphs that are spread over many ranks. Where a whole
    copy fits a node, brandes is faster.

    \b
    Example:
      mpiexec -n 4 graphbc mfbc graph.h5 --grid 2x2 --samples 512
    """
    run_analysis("mfbc", **options)
