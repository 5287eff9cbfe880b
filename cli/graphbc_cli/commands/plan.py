"""`graphbc plan`: print the predictions of `graphbc.tools.plan`, and the commands that would run them."""

import re
import shlex
from typing import Any

import click

from graphbc.errors import printable
from graphbc.runtime.units import counted, format_duration, format_size
from graphbc_cli import process, summary
from graphbc_cli.options import input_options, json_option, machine_file_option, top_option
from graphbc_cli.progress import show_progress
from graphbc_cli.tables import print_table

_COLUMNS = ("variant", "copies", "grid", "parts", "batch", "memory/rank", "sent/rank", "messages", "time")


@click.command()
@click.argument("graph")
@click.argument("more_ranks", nargs=-1, metavar="")
@click.option(
    "--ranks",
    required=True,
    multiple=True,
    metavar="P[,P...]",
    help="The number of ranks. Give several, such as 16,64,256, to compare them.",
)
@click.option(
    "--memory", metavar="SIZE", help="The memory of each rank, such as 32G. Default: a share of this machine's."
)
@click.option("--threads", type=int, default=1, metavar="N", help="Threads per rank. Default: 1.")
@click.option(
    "--ranks-per-node",
    type=int,
    default=1,
    metavar="N",
    help="Ranks on each node. They can share one copy of the graph. Default: 1.",
)
@click.option("--samples", type=int, metavar="K", help="Plan for K sources. Default: all.")
@machine_file_option
@json_option
@top_option
@input_options
def plan(
    graph: str, ranks: tuple[str, ...], more_ranks: tuple[str, ...], as_json: bool, top: int, **options: Any
) -> None:
    """Predict the time and memory of brandes and mfbc on a cluster.

    For mfbc it lists each variant and grid. It needs no MPI, and generates nothing.

    \b
    Examples:
      graphbc plan rmat:scale=29 --ranks 4096 --memory 32G
      graphbc plan graph.h5 --ranks 16,64,256 --samples 512 --machine machine.toml
    """
    rank_counts = ",".join(ranks + more_ranks).split(",")
    if not all(re.fullmatch(r"\s*[0-9]{1,9}\s*", count) for count in rank_counts):
        raise click.UsageError("--ranks takes whole numbers, such as 64 or 16,64,256")
    if not process.is_root():
        return
    from graphbc.tools import plan

    with show_progress(quiet=False) as progress:
        prediction = plan.plan(graph, list(map(int, rank_counts)), progress=progress, **options)
    for job in prediction["plans"]:
        job["command"] = job["auto"] and _launch_command("mfbc", graph, job["ranks"], job["auto"], options)
        if job["brandes"]:
            job["brandes"]["command"] = _launch_command("brandes", graph, job["ranks"], job["brandes"], options)
    if as_json:
        summary.print_json(prediction)
    else:
        _print_prediction(prediction, top)


def _launch_command(analysis: str, graph: str, ranks: int, layout: dict[str, Any], options: dict[str, Any]) -> str:
    """The shell command that runs the analysis with this layout."""
    from graphbc.bench.points import command_line_flags

    chosen = {name: layout[name] for name in (("variant", "grid", "batch_size") if analysis == "mfbc" else ("grid",))}
    flags = command_line_flags({**chosen, **options, "ranks_per_node": None})
    return shlex.join(["mpiexec", "-n", str(ranks), "graphbc", analysis, graph, *flags])


def _print_prediction(prediction: dict[str, Any], top: int) -> None:
    print_table((), _overview_rows(prediction), left_aligned=2)
    jobs = prediction["plans"]
    print("\nPredictions of the cost model for brandes, on the layout that it would choose.")
    print_table(("ranks", "copies", "grid", *_COLUMNS[-4:]), list(map(_brandes_row, jobs)))
    print("\nPredictions for mfbc. * is what it would choose by itself.")
    if len(jobs) == 1:
        print_table(("", *_COLUMNS), _layout_rows(jobs[0], top), left_aligned=2)
    else:
        print_table(("ranks", *_COLUMNS, "efficiency"), _scaling_rows(jobs), left_aligned=2)
    print()
    for job in jobs:
        if job["brandes"]:
            print(printable(job["brandes"]["command"]))
        print(printable(job["command"] or f"# no layout of mfbc fits on {counted(job['ranks'], 'rank')}"))


def _overview_rows(prediction: dict[str, Any]) -> list[tuple[str, str]]:
    size = f"{counted(prediction['vertices'], 'vertex', 'vertices')}, {counted(prediction['edges'], 'edge')}"
    fewest = prediction["fewest_ranks"]
    return [
        ("graph", prediction["graph"]),
        ("size", f"{size}; {counted(prediction['sources'], 'source')}"),
        ("a rank", f"{format_size(prediction['memory'])}, {counted(prediction['threads'], 'thread')}"),
        ("fewest ranks that fit", f"{fewest:,}" if fewest else "none: raise --memory"),
    ]


def _brandes_row(job: dict[str, Any]) -> tuple[str, ...]:
    if not (layout := job["brandes"]):
        return f"{job['ranks']:,}", "", "", "", "", "", "does not fit"
    return f"{job['ranks']:,}", f"{layout['copies']:,}", layout["grid"], *_cost_cells(layout)


def _layout_rows(job: dict[str, Any], top: int) -> list[tuple[str, ...]]:
    """The `top` best layouts for one number of ranks, and the one that mfbc would choose even if it is not there."""
    rows = []
    for position, layout in enumerate(job["layouts"]):
        is_chosen = layout == job["auto"]
        if position < top or is_chosen:
            rows.append(("*" if is_chosen else "", *_cells(layout)))
    return rows


def _scaling_rows(jobs: list[dict[str, Any]]) -> list[tuple[str, ...]]:
    """One row for each number of ranks. The efficiency is relative to the smallest job that fits."""
    base_rank_seconds = next((job["ranks"] * job["auto"]["seconds"] for job in jobs if job["auto"]), 0)
    rows = []
    for job in jobs:
        if chosen := job["auto"]:
            efficiency = base_rank_seconds / job["ranks"] / chosen["seconds"]
            rows.append((f"{job['ranks']:,} *", *_cells(chosen), f"{efficiency:.0%}"))
        else:
            rows.append((f"{job['ranks']:,}", *_cells(job["layouts"][0]), ""))
    return rows


def _cells(layout: dict[str, Any]) -> tuple[str, ...]:
    return (
        layout["variant"],
        f"{layout['copies']:,}",
        layout["grid"],
        str(layout["parts"]),
        f"{layout['batch_size']:,}",
        *_cost_cells(layout),
    )


def _cost_cells(layout: dict[str, Any]) -> tuple[str, ...]:
    return (
        format_size(layout["memory_per_rank"]),
        format_size(layout["bytes_per_rank"]),
        f"{layout['messages_per_rank']:,}",
        format_duration(layout["seconds"]) if layout["fits"] else "does not fit",
    )
