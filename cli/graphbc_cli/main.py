"""The command group, and the one place where errors become messages and exit statuses."""

import os
import sys
import traceback
from typing import NoReturn

import click

from graphbc._version import VERSION
from graphbc.errors import Stopped, UsageError, on_command_line
from graphbc_cli import process
from graphbc_cli.commands.bench import bench
from graphbc_cli.commands.brandes import brandes
from graphbc_cli.commands.closeness import closeness
from graphbc_cli.commands.doctor import doctor
from graphbc_cli.commands.export import export
from graphbc_cli.commands.generate import generate
from graphbc_cli.commands.lcc import lcc
from graphbc_cli.commands.load import load
from graphbc_cli.commands.mfbc import mfbc
from graphbc_cli.commands.plan import plan
from graphbc_cli.commands.show import show
from graphbc_cli.commands.stcon import stcon
from graphbc_cli.commands.tune import tune
from graphbc_cli.suggestions import SuggestingGroup


@click.group(
    cls=SuggestingGroup,
    commands=[bench, brandes, closeness, doctor, export, generate, lcc, load, mfbc, plan, show, stcon, tune],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, message="graphbc %(version)s")
def graphbc() -> None:
    """Exact betweenness centrality and other graph analytics, from a laptop to a Slurm cluster.

    \b
    Examples:
      graphbc brandes wiki-Vote.txt.gz
      mpiexec -n 4 graphbc brandes wiki-Vote.txt.gz -o scores.h5
      graphbc show scores.h5 --profile
    """


@on_command_line()
def main() -> NoReturn:
    """Run the command that `sys.argv` names, and exit."""
    process.initialize()
    try:
        status = graphbc.main(prog_name="graphbc", standalone_mode=False)
        sys.stdout.flush()
    except click.ClickException as error:
        if process.is_root():
            error.show()
        status = error.exit_code
    except BrokenPipeError:  # the reader has all that it wants, as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    except Exception as error:
        if os.environ.get("GRAPHBC_TRACEBACK"):
            traceback.print_exc()
        process.exit_with_error(error, _exit_status(error))
    process.exit_with(status or 0)


def _exit_status(error: Exception) -> int:
    if isinstance(error, Stopped):
        return process.EXIT_STOPPED
    if isinstance(error, UsageError):
        return process.EXIT_USAGE
    return process.EXIT_FAILURE
