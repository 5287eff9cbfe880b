"""`graphbc brandes`: the options of `graphbc.brandes()` as a command."""

from typing import Any

import click

from graphbc_cli.options import betweenness_options, device_option, overlap_option, run_options
from graphbc_cli.runner import run_analysis


@click.command()
@click.argument("graph")
@betweenness_options
@click.option(
    "--epsilon",
    type=float,
    metavar="E",
    help="Estimate the scores, so that no normalised score is off by more than E, such as 0.01.",
)
@click.option(
    "--delta",
    type=float,
    metavar="D",
    help="The probability that some score is off by more than --epsilon. Default: 0.1.",
)
@click.option(
    "--targets",
    metavar="FILE",
    help="Count only the paths that end at the vertices in FILE, which has one label on each line.",
)
@click.option(
    "--cutoff",
    metavar="L[,L...]",
    help="Count only the paths that are no longer than L. Several, such as 400,800,2000, give scores for each.",
)
@click.option("--edges", is_flag=True, help="Score the edges too.")
@device_option
@overlap_option
@run_options
def brandes(**options: Any) -> None:
    """Betweenness centrality, by Brandes's algorithm.

    GRAPH is a file of edges, a matrix, a graph file (.h5), a generator spec such as rmat:scale=16,
    or - for standard input.

    \b
    Examples:
      graphbc brandes wiki-Vote.txt.gz
      graphbc brandes rmat:scale=20,seed=1 --within 5% -o estimate.h5
      graphbc brandes roads.csv --columns from,to,km --edges --cutoff 50
    """
    run_analysis("brandes", **options)
