"""Compiling on other cores, while a job compiles on its own.

Numba compiles one kernel at a time, and learns of each only when it is called. So other processes run the same
analysis on a tiny graph in the interpreter, note the calls, and share out the compiling from the last one back. The
job finds those in the cache when it comes to them.
"""

import contextlib
import json
import math
import subprocess
import sys
from typing import Any

import graphbc
from graphbc.kernels.compile import interpreter, timer

_MOST_PROCESSES = 3  # as many as there are large kernels


class Rehearsal:
    """It starts once the job has to compile, and ends with the job."""

    def __init__(self, command: str, options: dict[str, Any], cores: float) -> None:
        self._words = [sys.executable, "-P", "-m", __name__, command, json.dumps(options)]
        self._wanted, self._processes = min(int(cores) - 1, _MOST_PROCESSES), list[subprocess.Popen[bytes]]()
        timer.watchers.append(self._start)

    def _start(self) -> None:
        quiet = subprocess.DEVNULL
        with contextlib.suppress(OSError):
            while len(self._processes) < self._wanted:
                self._processes.append(subprocess.Popen(self._words, stdin=quiet, stdout=quiet, stderr=quiet))

    def end(self) -> None:
        timer.watchers.remove(self._start)
        for process in self._processes:
            process.kill()
            process.wait()


def _rehearse(command: str, options: dict[str, Any]) -> None:
    from graphbc.kernels.compile import compiler

    interpreter.steps_left = interpreter.longest_array = math.inf
    graph = graphbc.rmat(5, edge_factor=8, weights=(1, 100) if options.pop("weighted") else None, threads=1)
    interpreter.calls = []
    getattr(graphbc, command)(graph, threads=1, **options)
    for kernel, arguments in reversed(interpreter.calls):
        compiler.compile_unless_begun(kernel.source, kernel.dispatcher(), arguments)


if __name__ == "__main__":
    _rehearse(sys.argv[1], json.loads(sys.argv[2]))
