from typing import Any

import click

from graphbc_cli.options import betweenness_options, run_options
from graphbc_cli.running import analyse


@click.command()
@click.argument("graph")
@betweenness_options
@run_options
def brandes(**options: Any) -> None:
    """Betweenness centrality, by Brandes's algorithm.

    GRAPH is a text file, a graph file (.h5), - for standard input, or a generator spec.

    \b
    Examples:
      graphbc brandes wiki-Vote.txt.gz
      graphbc brandes rmat:scale=20,seed=1 --samples 256 -o estimate.h5
    """
    analyse("brandes", **options)
