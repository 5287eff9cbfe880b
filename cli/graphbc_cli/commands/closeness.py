"""`graphbc closeness`: the options of `graphbc.closeness()` as a command."""

from typing import Any

import click

from graphbc_cli.options import checkpoint_options, run_options, samples_option, target_weights_option
from graphbc_cli.runner import run_analysis


@click.command()
@click.argument("graph")
@samples_option
@click.option("--sources", metavar="FILE", help="List only the vertices in FILE, which has one label on each line.")
@click.option(
    "--cutoff",
    metavar="L[,L...]",
    help="Count only the vertices that are no further than L. Several, such as 400,800,2000, give scores for each.",
)
@target_weights_option
@click.option(
    "--direction",
    default="out",
    metavar="out|in",
    help="In a directed graph, use the distances from each vertex (out, the default), or those to it (in).",
)
@click.option(
    "--normalize",
    is_flag=True,
    help="Scale closeness by the share of the others that a vertex reaches, as NetworkX does, and divide harmonic by "
    "the number of others, as igraph does.",
)
@checkpoint_options
@run_options
def closeness(**options: Any) -> None:
    """Closeness, harmonic centrality, eccentricity and the diameter.

    A vertex's closeness is the number of vertices that it reaches, divided by the sum of their
    distances. Its harmonic score adds the inverses of those distances, and so suits a graph in which
    some vertices cannot reach others.

    \b
    Examples:
      graphbc closeness email-Enron.txt
      graphbc closeness roads.csv --weight km --cutoff 50 -o nearness.csv
      graphbc closeness rmat:scale=20 --samples 1000
    """
    run_analysis("closeness", **options)
