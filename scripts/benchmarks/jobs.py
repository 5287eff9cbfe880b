"""Benchmarks of long jobs: the cost of checkpoints, the time to stop on a signal, and the memory of a node's ranks."""

import re
import signal
import statistics
import subprocess
import time
from pathlib import Path

from benchmarks import harness
from benchmarks.harness import Table, command, format_seconds


def start_long_run(graph: str, ranks: int, threads: int) -> subprocess.Popen[bytes]:
    """Start a long run and wait for its first checkpoint, by which time every thread has searched."""
    checkpoint = Path(harness.SCRATCH.name, "long.h5.checkpoint")
    checkpoint.unlink(missing_ok=True)
    options = ("--samples", 100_000, "--reduce", "none", "--threads", threads, "--checkpoint-every", "3s", "-q")
    words = harness.launch_words("brandes", graph, *options, "-o", "long.h5", ranks=ranks)
    process = subprocess.Popen(words, cwd=harness.SCRATCH.name, stderr=subprocess.DEVNULL)
    while not checkpoint.exists() and process.poll() is None:
        time.sleep(0.05)
    return process


def proportional_memory(pid: int) -> int:
    """The bytes (PSS) of a process and its descendants. A shared page is split among the processes that map it."""
    own = re.findall(r"^Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.MULTILINE)
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return 1024 * int(own[0]) + sum(proportional_memory(int(child)) for child in children)


def memory_and_stop_time(graph: str, ranks: int, threads: int) -> tuple[int, float]:
    """The memory of a running job, and the seconds from a signal to its exit."""
    process = start_long_run(graph, ranks, threads)
    time.sleep(1)
    memory = proportional_memory(process.pid)
    start = time.perf_counter()
    process.send_signal(signal.SIGUSR1)
    if process.wait(600) != 75:
        raise SystemExit(f"{process.args!r} exited with {process.returncode}")
    return memory, time.perf_counter() - start


def memory_above_startup(graph: str, ranks: int, threads: int) -> int:
    """The memory of a job, less that of the same job on a small graph."""
    memory, _ = memory_and_stop_time(graph, ranks, threads)
    baseline, _ = memory_and_stop_time("er:vertices=40000,edges=400000", ranks, threads)
    return memory - baseline


def jobs() -> Table:
    arguments = (
        "brandes",
        harness.graph_source("R-MAT 18"),
        "--samples",
        4000,
        "--reduce",
        "none",
        "--checkpoint-every",
        "10s",
    )
    runs = [command(*arguments)["seconds"] for _ in range(harness.REPEATS)]
    share = statistics.median(run["checkpoint"] / run["total"] for run in runs)
    yield {"What": "Checkpoints' share of a run on R-MAT 18, every 10 s", "Measured": f"{share:.2%}"}
    command("generate", "rmat", "--scale", 20, "--seed", 1, "-o", "large.h5")
    stop_times = [memory_and_stop_time("large.h5", 1, 2)[1] for _ in range(harness.REPEATS)]
    yield {"What": "From signal to exit, R-MAT 20", "Measured": format_seconds(statistics.median(stop_times))}
    with_ranks = memory_above_startup("large.h5", ranks=4, threads=1)
    with_threads = memory_above_startup("large.h5", ranks=1, threads=4)
    yield {
        "What": "A node's memory (PSS) on R-MAT 20, start-up apart: four ranks against four threads",
        "Measured": f"{with_ranks / 1e9:.2f} GB against {with_threads / 1e9:.2f} GB ({with_ranks / with_threads:.2f})",
    }


SUITES = {"jobs": jobs}
