import click

from graphbc.runtime.units import format_rate, format_size
from graphbc_cli import process, summary
from graphbc_cli.options import json_option
from graphbc_cli.progress import reporting
from graphbc_cli.runner import check_output
from graphbc_cli.tables import print_table


@click.command()
@click.option("-o", "--output", metavar="FILE", default="machine.toml", help="Default: machine.toml.")
@json_option
def tune(output: str, as_json: bool) -> None:
    """Measure latency, bandwidth and kernel rates, for --machine. Launch it as you would a job.

    \b
    Example:
      mpiexec -n 2 graphbc tune -o machine.toml
    """
    from graphbc.tools import tune

    check_output(output)
    with reporting(quiet=False, notes=False):
        found = tune.tune(output, process.communicator())
    if process.is_root() and as_json:
        summary.print_json(found)
    elif process.is_root():
        lines = [
            ("latency", f"{found['latency'] * 1e6:.3g} µs a message"),
            ("bandwidth", f"{format_size(found['bandwidth'])}/s a rank"),
            ("arc rate", f"{format_rate(found['arc_rate'])} arcs/s a thread, for sixteen sources"),
            ("call time", f"{found['call_time'] * 1e6:.3g} µs a step"),
            ("output", output),
            *[("note", "latency and bandwidth are defaults: run tune under a launcher")] * (found["ranks"] == 1),
        ]
        print_table((), lines, left=2)
