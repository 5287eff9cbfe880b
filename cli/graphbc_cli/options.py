"""The click options that several commands share. Their names are the library's keyword arguments."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def option_group(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Combine click options into one decorator. The help lists them in the given order."""

    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


input_options = option_group(
    click.option("--directed/--undirected", default=None, help="Override what the file says."),
    click.option(
        "--weighted/--unweighted",
        default=None,
        help="Read weights as lengths. Text is unweighted by default.",
    ),
    click.option("--invert-weights", is_flag=True, help="Weights are strengths: use 1/w as the length."),
    click.option("--columns", metavar="S,T[,W]", help="Columns to read, by header name or by number from 1."),
    click.option("--weight", metavar="NAME", help="The column or edge attribute that holds the weights."),
    click.option(
        "--repeats", metavar="min|max|sum|mean", help="How repeated edges become one. Default: the shortest stays."
    ),
    click.option("--drop-below", type=float, metavar="W", help="Leave out the edges whose weight is under W."),
    click.option("--zero-as", type=float, metavar="L", help="Read a length of zero as L."),
    click.option(
        "--format",
        metavar="NAME",
        help="For when detection is wrong: edgelist (or spaces, tsv, csv, semicolons, pipes), matrix, adjlist, sif, "
        "graphml, gexf, gml, pajek, mtx, metis, dimacs, parquet, xlsx, npy or npz.",
    ),
    click.option("--header/--no-header", default=None, help="Whether the first row names the columns."),
)
machine_options = option_group(
    click.option("--threads", type=int, metavar="N", help="Threads per rank. Default: this rank's share of the cores."),
    click.option("--memory", metavar="SIZE", help="Budget per rank, such as 8G. Default: this rank's share."),
)
machine_file_option = click.option(
    "--machine", metavar="FILE", help="The rates that `graphbc tune` measured, for the cost model."
)
device_option = click.option(
    "--device",
    default="cpu",
    metavar="NAME",
    help="cpu (the default), gpu, opencl, or opencl:INDEX as doctor lists them.",
)
seed_option = click.option("--seed", type=int, default=0, metavar="N", help="For every random choice. Default: 0.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
top_option = click.option(
    "--top", type=click.IntRange(0), default=10, metavar="K", help="Rows in the table. Default: 10."
)
display_options = option_group(
    json_option, click.option("-q", "--quiet", is_flag=True, help="No progress and no summary.")
)
run_options = option_group(
    click.option(
        "-o",
        "--output",
        metavar="FILE",
        help="The result: HDF5, or its table if the name ends in .csv, .tsv or .parquet. "
        "Default: <graph's name>.<command>.h5.",
    ),
    machine_options,
    click.option(
        "--grid", metavar="RxC", help="Spread each copy of the graph over R×C ranks. Default: 1x1 where it fits."
    ),
    machine_file_option,
    seed_option,
    click.option("--verify", is_flag=True, help="Check against the plain reference code."),
    display_options,
    top_option,
    input_options,
)
betweenness_options = option_group(
    click.option("--samples", type=int, metavar="K", help="Estimate from K random sources."),
    click.option("--sources", metavar="FILE", help="Only the paths from these vertices, one label a line."),
    click.option("--endpoints", is_flag=True, help="Count a path for its two ends as well."),
    click.option("--normalize", is_flag=True, help="Divide by the number of pairs of other vertices."),
    click.option(
        "--reduce",
        default="auto",
        metavar="auto|none|LIST",
        help="Exact ways to search less: detours, trees, blocks, twins, chains.",
    ),
    click.option(
        "--checkpoint-every", metavar="T", help="Save progress to OUTPUT.checkpoint this often. Default: 10m."
    ),
    click.option("--time-limit", metavar="T", help="Save and exit 75 before so long, such as 90s or 2:00:00."),
    click.option("--fresh", is_flag=True, help="Discard the checkpoint instead of resuming from it."),
)
