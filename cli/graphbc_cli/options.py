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
    click.option(
        "--directed/--undirected",
        default=None,
        help="Read the graph as directed or undirected, whatever the file says.",
    ),
    click.option(
        "--weighted/--unweighted",
        default=None,
        help="Use the weights as the lengths of the edges. By default, only files that graphbc wrote keep their "
        "weights.",
    ),
    click.option(
        "--invert-weights",
        is_flag=True,
        help="For weights where more means closer, such as numbers of calls: use 1/weight as the length.",
    ),
    click.option(
        "--columns",
        metavar="S,T[,W]",
        help="The source, target and weight columns, by name or number, such as from,to,km or 2,3.",
    ),
    click.option("--weight", metavar="NAME", help="The column or edge attribute that holds the weights."),
    click.option(
        "--repeats",
        metavar="min|max|sum|mean",
        help="How to merge the weights of an edge that is listed more than once. Default: keep the shortest.",
    ),
    click.option("--drop-below", type=float, metavar="W", help="Leave out the edges whose weight is under W."),
    click.option(
        "--zero-as",
        type=float,
        metavar="L",
        help="Give the length L to edges of length zero, which are otherwise refused.",
    ),
    click.option(
        "--label",
        metavar="NAME",
        help="Name the vertices of a GraphML, GEXF or GML file by this attribute, such as label, and not by their ids.",
    ),
    click.option(
        "--two-mode",
        is_flag=True,
        help="The two columns, or a matrix's rows and columns, are different kinds of vertex, such as people and "
        "events. They become left:X and right:X.",
    ),
    click.option(
        "--format",
        metavar="NAME",
        help="The format, if graphbc detects the wrong one: edgelist (or spaces, tsv, csv, semicolons, pipes), matrix, "
        "adjlist, sif, "
        "graphml, gexf, gml, pajek, mtx, metis, dimacs, parquet, xlsx, npy or npz.",
    ),
    click.option("--header/--no-header", default=None, help="Whether the first row names the columns."),
)
machine_options = option_group(
    click.option(
        "--threads",
        type=int,
        metavar="N",
        help="Threads for each rank (MPI process). Default: all cores, divided among the ranks of a node.",
    ),
    click.option(
        "--memory",
        metavar="SIZE",
        help="The memory that each rank may use, such as 8G. Default: all, divided among the ranks of a node.",
    ),
)
machine_file_option = click.option(
    "--machine", metavar="FILE", help="A file from `graphbc tune`, which helps to choose the grid and the batch size."
)
device_option = click.option(
    "--device",
    default="cpu",
    metavar="NAME",
    help="Where to search: cpu (the default), gpu, cuda, opencl, or a device that `graphbc doctor` lists, such as "
    "cuda:1.",
)
seed_option = click.option(
    "--seed", type=int, default=0, metavar="N", help="The seed of all random choices. Default: 0."
)
onto_option = click.option(
    "--onto",
    metavar="INPUT",
    help="The file that the graph was read from: a table of edges, GraphML or GEXF. The scores are added to it.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
top_option = click.option(
    "--top", type=click.IntRange(0), default=10, metavar="K", help="How many rows of the table to print. Default: 10."
)
display_options = option_group(
    json_option, click.option("-q", "--quiet", is_flag=True, help="Print no progress and no summary.")
)
run_options = option_group(
    click.option(
        "-o",
        "--output",
        metavar="FILE",
        help="Where to write the result. It is HDF5, unless the name ends in .csv, .tsv, .parquet or .xlsx. "
        "Default: <graph's name>.<command>.h5.",
    ),
    machine_options,
    click.option(
        "--grid",
        metavar="RxC",
        help="Divide the graph among R×C ranks, such as 2x2, if it is too large for one node. Default: 1x1 if the "
        "graph fits.",
    ),
    machine_file_option,
    seed_option,
    click.option("--verify", is_flag=True, help="Check the result against a second, simpler implementation."),
    display_options,
    top_option,
    input_options,
)
samples_option = click.option(
    "--samples",
    type=int,
    metavar="K",
    help="Estimate the scores from K random sources, instead of searching from all.",
)
target_weights_option = click.option(
    "--target-weights",
    metavar="FILE",
    help="Let each target count as much as FILE says, such as by its jobs. FILE has a label and a number on each line, "
    "and a vertex that it does not list weighs 0.",
)
checkpoint_options = option_group(
    click.option(
        "--checkpoint-every", metavar="T", help="How often to save progress to OUTPUT.checkpoint. Default: 10m."
    ),
    click.option(
        "--time-limit",
        metavar="T",
        help="Stop within this time, such as 90s or 2:00:00. An unfinished run saves its progress and exits with "
        "status 75. The same command resumes it.",
    ),
    click.option("--fresh", is_flag=True, help="Discard the checkpoint instead of resuming from it."),
)
overlap_option = click.option(
    "--overlap/--no-overlap",
    default=True,
    help="On a grid, whether some searches compute while the messages of others travel. Default: they do.",
)
betweenness_options = option_group(
    samples_option,
    click.option(
        "--estimator",
        metavar="plain|balanced",
        help="How --samples estimates. balanced is far more accurate, and gives standard errors. Default: plain.",
    ),
    click.option(
        "--within",
        metavar="P",
        help="Estimate the scores, until the 95% intervals of the best ones are within P of them, such as 5%.",
    ),
    click.option(
        "--of-top", type=int, metavar="N", help="How many of the best scores --within is about. Default: 100."
    ),
    click.option(
        "--sources",
        metavar="FILE",
        help="Count only the paths that start at the vertices in FILE, which has one label on each line.",
    ),
    click.option(
        "--source-weights",
        metavar="FILE",
        help="Let the paths from each vertex count as much as FILE says, such as by its people. FILE has a "
        "label and a number on each line.",
    ),
    target_weights_option,
    click.option("--endpoints", is_flag=True, help="Let a path add to the scores of its first and last vertex too."),
    click.option(
        "--normalize", is_flag=True, help="Scale the scores so that exact ones lie between 0 and 1, as NetworkX does."
    ),
    click.option(
        "--reduce",
        default="auto",
        metavar="auto|none|LIST",
        help="Which reductions to use. They save searches, and keep the scores exact. List any of detours, trees, "
        "blocks, twins and chains, such as trees,twins. mfbc and grids have only trees. Default: auto.",
    ),
    checkpoint_options,
)
