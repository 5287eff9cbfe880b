from typing import Any

import click

from graphbc.runtime.units import counted, format_duration, format_size
from graphbc_cli import process, summary
from graphbc_cli.options import json_option
from graphbc_cli.progress import reporting
from graphbc_cli.tables import print_table


@click.command()
@json_option
def doctor(as_json: bool) -> int:
    """Check the installation and the launch, and compile the kernels ahead of a job.

    \b
    Examples:
      graphbc doctor
      srun --mpi=pmi2 -N 2 graphbc doctor
    """
    from graphbc.tools.doctor import examine

    with reporting(quiet=False, notes=False):
        found = examine(process.communicator())
    if process.is_root():
        summary.print_json(found) if as_json else print_table((), _lines(found), left=2)
    return 1 if found["problems"] else 0


def _lines(found: dict[str, Any]) -> list[tuple[str, str]]:
    hosts = [f"{host}: {counted(ranks, 'rank')}" for host, ranks in found["ranks_per_host"].items()]
    untried = [("MPI calls", "not tried: run doctor under a launcher")] * (found["ranks"] == 1)
    return [
        ("MPI library", found["mpi"] or "none"),
        ("ranks", f"{found['ranks']:,} on {counted(found['nodes'], 'node')}"),
        ("hosts", ", ".join(hosts[:8]) + ", ..." * (len(hosts) > 8)),
        ("cores per rank", " or ".join(f"{cores:.3g}" for cores in found["cores_per_rank"])),
        ("memory per rank", format_size(found["memory_per_rank"])),
        ("vector instructions", " or ".join(found["vector_instructions"])),
        ("kernel cache", ", ".join(found["kernel_cache"]) or "none"),
        ("kernels", f"ready, after {format_duration(found['compile_seconds'])}"),
        *untried,
        *((name, "ok" if passed else "FAILED") for name, passed in found["checks"].items()),
        ("verdict", "not ready" if found["problems"] else "ready"),
        *(("problem", problem) for problem in found["problems"]),
        *(("advice", advice) for advice in found["advice"]),
    ]
