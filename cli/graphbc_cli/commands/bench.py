"""`graphbc bench`: run a benchmark sweep, write its Slurm job scripts, and report on its results."""

import shlex
import sys
from pathlib import Path

import click

from graphbc.errors import GraphbcError, printable
from graphbc.formats.output import replacing
from graphbc.runtime.mpi.launch import launched_size
from graphbc_cli import process
from graphbc_cli.options import option_group
from graphbc_cli.progress import show_progress
from graphbc_cli.tables import print_table

_GRAPHBC_COMMAND = [sys.executable, "-P", "-m", "graphbc_cli"]  # or a folder called graphbc would hide the package
_PATH = click.Path(path_type=Path)
_config_options = option_group(
    click.argument("config", metavar="CONFIG.toml", type=_PATH),
    click.option(
        "-o", "--output", metavar="DIR", type=_PATH, help="The folder for the results. Default: <config's name>.bench."
    ),
    click.option(
        "--size",
        type=click.Choice(["small", "paper"]),
        help="Run the small or the paper's sizes, whatever the config says.",
    ),
    click.option("--data", metavar="DIR", type=_PATH, help="The folder that has the config's graph files."),
)


@click.group()
def bench() -> None:
    """Run a sweep from one config, and report on it.

    \b
    Examples:
      graphbc bench run configs/smoke.toml
      graphbc bench report smoke.bench
    """
    if launched_size() > 1:
        raise click.UsageError("bench launches the ranks itself: run it without a launcher")


@bench.command()
@_config_options
@click.option("--dry-run", is_flag=True, help="List the commands, and run none.")
@click.option(
    "--nodes",
    type=click.IntRange(0),
    metavar="N",
    help="In a Slurm job, run only the points that need N nodes. 0 runs all.",
)
def run(
    config: Path, output: Path | None, size: str | None, data: Path | None, dry_run: bool, nodes: int | None
) -> None:
    """Run each combination of settings that has no result yet.

    Runs that should give the same answer are then compared.

    \b
    Example:
      graphbc bench run configs/smoke.toml -o smoke
    """
    from graphbc.bench.config import read_config
    from graphbc.bench.sweep import SweepRunner

    sweep = SweepRunner(read_config(config, size, data), _sweep_folder(config, output), _GRAPHBC_COMMAND, nodes)
    if dry_run:
        for launch in sweep.launches():
            print(printable(shlex.join(launch.command)))
        return
    process.cleanup_callbacks.append(sweep.stop)
    with show_progress(quiet=False):
        problems = sweep.run()
    for problem in problems:
        print(printable(problem), file=sys.stderr)
    if problems:
        raise GraphbcError(
            f"the sweep is not whole: see {printable(str(sweep.folder / 'failures'))}. Run it again to retry"
        )
    print(printable(f"All points ran and agree. Next: graphbc bench report {shlex.quote(str(sweep.folder))}"))


@bench.command()
@_config_options
def slurm(config: Path, output: Path | None, size: str | None, data: Path | None) -> None:
    """Print a job script for the sweep. With -o, write one into the folder for each number of nodes.

    \b
    Example:
      graphbc bench slurm configs/mfbc-strong.toml --size paper -o strong
    """
    from graphbc.bench import job_scripts
    from graphbc.bench.config import read_config
    from graphbc.bench.sweep import make_folder

    sweep_config = read_config(config, size, data)
    if output is None:
        print(job_scripts.job_script(sweep_config, _sweep_folder(config, output), _GRAPHBC_COMMAND), end="")
        return
    make_folder(output)
    for nodes in job_scripts.node_counts(sweep_config):
        path = output / f"nodes-{nodes}.sh"
        script = job_scripts.job_script(sweep_config, output, _GRAPHBC_COMMAND, nodes)
        with replacing(path) as scratch:
            scratch.write_text(script, "utf-8", "surrogateescape")
        print(printable(shlex.join(["sbatch", str(path)])))


@bench.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@click.argument("other", metavar="[OTHER]...", type=_PATH, nargs=-1)
@click.option("-o", "--output", metavar="DIR", type=_PATH, help="The folder for the report.")
def report(folder: Path, other: tuple[Path, ...], output: Path | None) -> None:
    """Print a table, and write a page of plots.

    The files report.csv, report.html and the plots go into DIR. With more folders, the report
    compares their sweeps with the first, and goes into DIR/with-OTHER.

    \b
    Example:
      graphbc bench report smoke
    """
    from graphbc.bench.report import OVERSUBSCRIBED_NOTE, Report
    from graphbc.bench.sweep import make_folder

    sweep_report = Report([folder, *other])
    beside = "-".join(["with", *(each.resolve().name for each in other)])[:200]
    make_folder(folder := output or (folder / beside if other else folder))
    for name, measurements in sweep_report.experiments.items():
        print(printable(name))
        print_table(*sweep_report.table(measurements))
        print()
    if any(measurement.oversubscribed for measurement in sweep_report.measures):
        print(OVERSUBSCRIBED_NOTE)
    for problem in sweep_report.problems:
        print(printable(problem))
    sweep_report.write_csv(folder / "report.csv")
    sweep_report.write_page(folder / "report.html")
    print(printable(f"Wrote {folder / 'report.html'}, with report.csv and the plots beside it."))


def _sweep_folder(config: Path, output: Path | None) -> Path:
    return output or Path(f"{config.stem}.bench")
