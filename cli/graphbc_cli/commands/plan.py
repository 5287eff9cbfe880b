import re
import shlex
from typing import Any

import click

from graphbc.errors import printable
from graphbc.runtime.units import counted, format_duration, format_size
from graphbc_cli import process, summary
from graphbc_cli.options import input_options, json_option, machine_file_option, top_option
from graphbc_cli.progress import reporting
from graphbc_cli.tables import print_table

_COLUMNS = ("variant", "copies", "grid", "parts", "batch", "memory/rank", "sent/rank", "messages", "time")


@click.command()
@click.argument("graph")
@click.argument("more_ranks", nargs=-1, metavar="")
@click.option("--ranks", required=True, multiple=True, metavar="P[,P...]", help="Several show where scaling ends.")
@click.option("--memory", metavar="SIZE", help="Budget per rank. Default: a share of this machine's.")
@click.option("--threads", type=int, default=1, metavar="N", help="Threads per rank. Default: 1.")
@click.option("--ranks-per-node", type=int, default=1, metavar="N", help="These share a whole copy. Default: 1.")
@click.option("--samples", type=int, metavar="K", help="Plan for K sources. Default: all.")
@machine_file_option
@json_option
@top_option
@input_options
def plan(
    graph: str, ranks: tuple[str, ...], more_ranks: tuple[str, ...], as_json: bool, top: int, **options: Any
) -> None:
    """Predict the time and memory of mfbc on each layout. It needs no MPI, and generates nothing.

    \b
    Examples:
      graphbc plan rmat:scale=29 --ranks 4096 --memory 32G
      graphbc plan graph.h5 --ranks 16,64,256 --samples 512 --machine machine.toml
    """
    words = ",".join(ranks + more_ranks).split(",")
    if not all(re.fullmatch(r"\s*[0-9]{1,9}\s*", word) for word in words):
        raise click.UsageError("--ranks takes whole numbers, such as 64 or 16,64,256")
    if not process.is_root():
        return
    from graphbc.tools import plan

    with reporting(quiet=False) as progress:
        found = plan.plan(graph, list(map(int, words)), progress=progress, **options)
    for each in found["plans"]:
        each["command"] = each["auto"] and _command(graph, each["ranks"], each["auto"], options)
    summary.print_json(found) if as_json else _show(found, top)


def _command(graph: str, ranks: int, layout: dict[str, Any], options: dict[str, Any]) -> str:
    from graphbc.bench.points import flags

    chosen = {name: layout[name] for name in ("variant", "grid", "batch_size")}
    words = flags({**chosen, **options, "ranks_per_node": None})
    return shlex.join(["mpiexec", "-n", str(ranks), "graphbc", "mfbc", graph, *words])


def _show(found: dict[str, Any], top: int) -> None:
    fewest, plans = found["fewest_ranks"], found["plans"]
    size = f"{counted(found['vertices'], 'vertex', 'vertices')}, {counted(found['edges'], 'edge')}"
    facts = [
        ("graph", found["graph"]),
        ("size", f"{size}; {counted(found['sources'], 'source')}"),
        ("a rank", f"{format_size(found['memory'])}, {counted(found['threads'], 'thread')}"),
        ("fewest ranks that fit", f"{fewest:,}" if fewest else "none: raise --memory"),
    ]
    print_table((), facts, left=2)
    print("\nPredictions of the cost model. * is what mfbc would choose by itself.")
    if len(plans) == 1:
        rows = [("*" * (layout == plans[0]["auto"]), *_cells(layout)) for layout in plans[0]["layouts"]]
        print_table(("", *_COLUMNS), [row for place, row in enumerate(rows) if place < top or row[0]], left=2)
    else:
        print_table(("ranks", *_COLUMNS, "efficiency"), _scaling_rows(plans), left=2)
    print()
    for each in plans:
        print(printable(each["command"] or f"# nothing fits on {counted(each['ranks'], 'rank')}"))


def _scaling_rows(plans: list[dict[str, Any]]) -> list[tuple[str, ...]]:
    base = next((each["ranks"] * each["auto"]["seconds"] for each in plans if each["auto"]), 0)
    return [
        (f"{each['ranks']:,} *", *_cells(each["auto"]), f"{base / each['ranks'] / each['auto']['seconds']:.0%}")
        if each["auto"]
        else (f"{each['ranks']:,}", *_cells(each["layouts"][0]), "")
        for each in plans
    ]


def _cells(layout: dict[str, Any]) -> tuple[str, ...]:
    return (
        layout["variant"],
        f"{layout['copies']:,}",
        layout["grid"],
        str(layout["parts"]),
        f"{layout['batch_size']:,}",
        format_size(layout["memory_per_rank"]),
        format_size(layout["bytes_per_rank"]),
        f"{layout['messages_per_rank']:,}",
        format_duration(layout["seconds"]) if layout["fits"] else "does not fit",
    )
