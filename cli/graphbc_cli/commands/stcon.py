"""`graphbc stcon`: the options of `graphbc.stcon()` as a command."""

from typing import Any

import click

from graphbc_cli.options import device_option, run_options
from graphbc_cli.runner import run_analysis


@click.command()
@click.argument("graph")
@click.argument("ends", nargs=-1, metavar="[S T]")
@click.option("--pairs", metavar="FILE", help="A file with a source and a target on each line, like an edge list.")
@click.option("--random-pairs", type=int, metavar="K", help="Use K random pairs of vertices that have an edge.")
@click.option(
    "--by",
    default="hops",
    metavar="hops|length",
    help="What makes a path short: the fewest hops (the default), or the least sum of its edges' lengths.",
)
@click.option("--paths", is_flag=True, help="Store a shortest path for each pair.")
@click.option("--matching-set", is_flag=True, help="Store all vertices that lie halfway along a shortest path.")
@click.option(
    "--method",
    default="bidirectional",
    metavar="NAME",
    help="bidirectional (the default) searches from both ends, and naive from S alone.",
)
@device_option
@run_options
def stcon(ends: tuple[str, ...], pairs: str | None, paths: bool, **options: Any) -> None:
    """Whether a path leads from S to T, and how long the shortest is.

    \b
    Examples:
      graphbc stcon wiki-Vote.txt.gz 30 1412
      graphbc stcon rmat:scale=20 --random-pairs 50000 --paths
      graphbc stcon roads.csv --weight km --pairs trips.csv --by length
    """
    if len(ends) not in (0, 2) or (ends and pairs is not None):
        raise click.UsageError("give either one source and one target, or --pairs, or --random-pairs")
    if ends:  # a single pair is always shown with its path
        run_analysis("stcon", pairs=[ends], paths=True, **options)
    else:
        run_analysis("stcon", pairs=pairs, paths=paths, **options)
