"""`graphbc doctor`: print the outcome of the checks in `graphbc.tools.doctor`."""

from typing import Any

import click

from graphbc.runtime.units import counted, format_duration, format_size
from graphbc_cli import process, summary
from graphbc_cli.options import json_option
from graphbc_cli.progress import show_progress
from graphbc_cli.tables import print_table

_MAX_HOSTS = 8


@click.command()
@json_option
def doctor(as_json: bool) -> int:
    """Check the installation and the launch.

    It also compiles the kernels ahead of a job.

    \b
    Examples:
      graphbc doctor
      srun --mpi=pmi2 -N 2 graphbc doctor
    """
    from graphbc.tools.doctor import diagnose

    with show_progress(quiet=False, notes=False):
        diagnosis = diagnose(process.communicator())
    if process.is_root():
        if as_json:
            summary.print_json(diagnosis)
        else:
            print_table((), _table_rows(diagnosis), left_aligned=2)
    return 1 if diagnosis["problems"] else 0


def _table_rows(diagnosis: dict[str, Any]) -> list[tuple[str, str]]:
    hosts = [f"{host}: {counted(ranks, 'rank')}" for host, ranks in diagnosis["ranks_per_host"].items()]
    if len(hosts) > _MAX_HOSTS:
        hosts = [*hosts[:_MAX_HOSTS], "..."]
    untried = [("MPI calls", "not tried: run doctor under a launcher")] if diagnosis["ranks"] == 1 else []
    return [
        ("MPI library", diagnosis["mpi"] or "none"),
        ("ranks", f"{diagnosis['ranks']:,} on {counted(diagnosis['nodes'], 'node')}"),
        ("hosts", ", ".join(hosts)),
        ("cores per rank", " or ".join(f"{cores:.3g}" for cores in diagnosis["cores_per_rank"])),
        ("memory per rank", format_size(diagnosis["memory_per_rank"])),
        ("vector instructions", " or ".join(diagnosis["vector_instructions"])),
        ("kernel cache", ", ".join(diagnosis["kernel_cache"]) or "none"),
        ("kernels", f"ready, after {format_duration(diagnosis['compile_seconds'])}"),
        *map(_device_row, diagnosis["devices"]),
        *((f"{back_end} devices", f"none: {reason}") for back_end, reason in diagnosis["no_devices"].items()),
        *untried,
        *((name, "ok" if passed else "FAILED") for name, passed in diagnosis["checks"].items()),
        ("verdict", "not ready" if diagnosis["problems"] else "ready"),
        *(("problem", problem) for problem in diagnosis["problems"]),
        *(("advice", advice) for advice in diagnosis["advice"]),
    ]


def _device_row(device: dict[str, Any]) -> tuple[str, str]:
    return "device", f"{device['device']}, {format_size(device['memory'])}: {'ok' if device['works'] else 'FAILED'}"
