"""Compiling on a second core, while a job compiles on the first.

Numba compiles one kernel at a time, and learns of each only when it is called. So another process runs the same
analysis on a tiny graph in the interpreter, notes the calls, and compiles them from the last one back. The job finds
those in the cache when it comes to them.
"""

import contextlib
import json
import math
import subprocess
import sys
from typing import Any

import graphbc
from graphbc.kernels.compile import interpreter, timer


class Rehearsal:
    """It starts once the job has to compile, and ends with the job."""

    def __init__(self, command: str, options: dict[str, Any]) -> None:
        self._words = [sys.executable, "-P", "-m", __name__, command, json.dumps(options)]
        self._process: subprocess.Popen[bytes] | None = None
        timer.watchers.append(self._start)

    def _start(self) -> None:
        with contextlib.suppress(OSError):
            quiet = subprocess.DEVNULL
            self._process = self._process or subprocess.Popen(self._words, stdin=quiet, stdout=quiet, stderr=quiet)

    def end(self) -> None:
        timer.watchers.remove(self._start)
        if self._process:
            self._process.kill()
            self._process.wait()


def _rehearse(command: str, options: dict[str, Any]) -> None:
    from graphbc.kernels.compile import compiler

    interpreter.calls, interpreter.steps_left, interpreter.longest_array = [], math.inf, math.inf
    graph = "rmat:scale=5,edge-factor=8" + ",weights=1:100" * options.pop("weighted")
    getattr(graphbc, command)(graph, threads=1, **options)
    for kernel, arguments in reversed(interpreter.calls):
        compiler.compile_for(kernel.dispatcher(), arguments)


if __name__ == "__main__":
    _rehearse(sys.argv[1], json.loads(sys.argv[2]))
