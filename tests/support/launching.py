"""Running the command in this process or another, and Python functions on real MPI ranks."""

import json
import logging
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import click
import pytest
from click.testing import CliRunner

from graphbc_cli import process
from graphbc_cli.main import main

TESTS = Path(__file__).parents[1]
ROOT = TESTS.parent
MPIEXEC = shlex.split(os.environ.get("GRAPHBC_TEST_MPIEXEC", "")) or [str(Path(sys.executable).with_name("mpiexec"))]
COMMAND = [sys.executable, "-m", "graphbc_cli"]
MPI, SLOW, RELEASE = pytest.mark.mpi, pytest.mark.slow, pytest.mark.release

may_launch_ranks = False  # conftest.py sets it for the tests that are marked `mpi`


def slowed(seconds):
    """In place of `COMMAND`, for a run whose every task takes so much longer."""
    return [sys.executable, str(TESTS / "support/slowed.py"), str(seconds)]


def marked(marks, *values):
    return [pytest.param(value, marks=marks) for value in values]


def start(command, ranks=None, env=None, **options):
    assert may_launch_ranks or not ranks, "mark this test `mpi`, so that it runs under every MPI"
    launcher = [*MPIEXEC, "-n", str(ranks)] if ranks else []
    environment = {**os.environ, **(env or {})}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(
        [*launcher, *map(str, command)],
        env=environment,
        encoding="utf-8",
        start_new_session=True,
        **{**pipes, **options},
    )


def finish(started, timeout=900, stdin=None):
    try:
        out, err = started.communicate(stdin, timeout)
    except BaseException:
        os.killpg(started.pid, signal.SIGKILL)
        raise
    return subprocess.CompletedProcess(started.args, started.returncode, out, err)


def run(command, ranks=None, env=None, stdin=None, timeout=900, **options):
    return finish(start(command, ranks, env, **options), timeout, stdin)


def cli(*arguments, own_process=False, **options):
    """Run the command. That happens in this process, unless there are `options` for `run`."""
    if own_process or options:
        return run([*COMMAND, *arguments], **options)
    words, log = list(map(str, arguments)), logging.getLogger("graphbc")
    level = log.level
    with (
        mock.patch.object(sys, "argv", ["graphbc", *words]),
        mock.patch.multiple(process, initialize=lambda: None, exit_with=sys.exit),
    ):
        done = CliRunner().invoke(click.command()(main), [], catch_exceptions=False)
    log.setLevel(level)  # the command changes it, and other tests would see that
    return subprocess.CompletedProcess(words, done.exit_code, done.stdout, done.stderr)


def cli_json(*arguments, **options):
    done = cli(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_refused(done, *words, status=1):
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    assert done.stderr.lower().count("error:") == 1, done.stderr
    for word in words:
        assert word in done.stderr


def on_ranks(ranks, function, *arguments, env=None, timeout=900):
    """Call `function(comm, *arguments)` on every rank. An exception on any of them fails the test."""
    call = f"{function.__module__}.{function.__name__}(MPI.COMM_WORLD, *{arguments!r})"
    code = f"import sys; sys.path[:] = {sys.path!r}; from mpi4py import MPI; import {function.__module__}; {call}"
    done = run([sys.executable, "-m", "mpi4py", "-c", code], ranks, env, timeout=timeout)
    assert done.returncode == 0, done.stdout + done.stderr


def pytest_with(env, *arguments):
    """Run tests in a process of their own, for settings that Numba reads at import."""
    done = run(
        [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *arguments],
        env=env,
        cwd=TESTS,
        timeout=1200,
    )
    assert done.returncode == 0, done.stdout + done.stderr
