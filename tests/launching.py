"""Running the command, and Python functions, in real processes and on real MPI ranks."""

import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
ROOT = TESTS.parent
MPIEXEC = shlex.split(os.environ.get("GRAPHBC_TEST_MPIEXEC", "")) or [str(Path(sys.executable).with_name("mpiexec"))]
COMMAND = [sys.executable, "-m", "graphbc_cli"]
SLOW, CROWDED = pytest.mark.slow, [pytest.mark.slow, pytest.mark.crowded]


def marked(marks, *values):
    return [pytest.param(value, marks=marks) for value in values]


def start(command, ranks=None, env=None, **options):
    launcher = [*MPIEXEC, "-n", str(ranks)] if ranks else []
    environment = {**os.environ, "PYTHONPATH": str(TESTS), **(env or {})}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(
        [*launcher, *map(str, command)],
        env=environment,
        encoding="utf-8",
        start_new_session=True,
        **{**pipes, **options},
    )


def finish(process, timeout=900, stdin=None):
    try:
        out, err = process.communicate(stdin, timeout)
    except BaseException:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def run(command, ranks=None, env=None, stdin=None, timeout=900, **options):
    return finish(start(command, ranks, env, **options), timeout, stdin)


def cli(*arguments, **options):
    return run([*COMMAND, *arguments], **options)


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
    code = f"from mpi4py import MPI; import {function.__module__}; {call}"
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
