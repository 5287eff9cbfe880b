"""What it costs to be resumable, and what ranks that share a node take."""

import re
import signal
import statistics
import subprocess
import time
from pathlib import Path

from benchmarks import harness
from benchmarks.harness import Table, command, seconds


def searching(graph: str, ranks: int, threads: int) -> subprocess.Popen[bytes]:
    """A long run, once every thread has searched."""
    checkpoint = Path(harness.SCRATCH.name, "long.h5.checkpoint")
    checkpoint.unlink(missing_ok=True)
    options = ("--samples", 100_000, "--reduce", "none", "--threads", threads, "--checkpoint-every", "3s", "-q")
    words = harness.launch_words("brandes", graph, *options, "-o", "long.h5", ranks=ranks)
    process = subprocess.Popen(words, cwd=harness.SCRATCH.name, stderr=subprocess.DEVNULL)
    while not checkpoint.exists() and process.poll() is None:
        time.sleep(0.05)
    return process


def proportional_memory(pid: int) -> int:
    """Of a process and its descendants, with shared pages split among those that map them."""
    own = re.findall(r"^Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.MULTILINE)
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return 1024 * int(own[0]) + sum(proportional_memory(int(child)) for child in children)


def memory_and_stop(graph: str, ranks: int, threads: int) -> tuple[int, float]:
    process = searching(graph, ranks, threads)
    time.sleep(1)
    memory, start = proportional_memory(process.pid), time.perf_counter()
    process.send_signal(signal.SIGUSR1)
    if process.wait(600) != 75:
        raise SystemExit(f"{process.args!r} exited with {process.returncode}")
    return memory, time.perf_counter() - start


def jobs() -> Table:
    work = (
        "brandes",
        harness.source_of("R-MAT 18"),
        "--samples",
        4000,
        "--reduce",
        "none",
        "--checkpoint-every",
        "10s",
    )
    runs = [command(*work)["seconds"] for _ in range(harness.REPEATS)]
    share = statistics.median(run["checkpoint"] / run["total"] for run in runs)
    yield {"What": "Checkpoints' share of a run on R-MAT 18, every 10 s", "Measured": f"{share:.2%}"}
    command("generate", "rmat", "--scale", 20, "--seed", 1, "-o", "large.h5")
    stops = [memory_and_stop("large.h5", 1, 2)[1] for _ in range(harness.REPEATS)]
    yield {"What": "From signal to exit, R-MAT 20", "Measured": seconds(statistics.median(stops))}
    ranks, threads = (
        memory_and_stop("large.h5", *shape)[0] - memory_and_stop("er:vertices=20000,edges=400000", *shape)[0]
        for shape in ((4, 1), (1, 4))
    )
    yield {
        "What": "A node's memory (PSS) on R-MAT 20, start-up apart: four ranks against four threads",
        "Measured": f"{ranks / 1e9:.2f} GB against {threads / 1e9:.2f} GB ({ranks / threads:.2f})",
    }


SUITES = {"jobs": jobs}
