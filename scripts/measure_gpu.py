#!/usr/bin/env python3
"""Test graphbc on this machine's GPU, compare it with the CPU, and print the tables for docs/performance.md.

It runs from a checkout, with no network and nothing installed but NumPy, SciPy, Numba, h5py, click, rich, pytest and
CuPy (or pyopencl). It exits with 1 if a test fails or two answers differ. Run nothing else meanwhile.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = [str(ROOT), str(ROOT / "cli")]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="cuda", help="as for graphbc brandes. Default: cuda")
    parser.add_argument("--scales", type=int, nargs="+", default=[18, 20, 22], help="of R-MAT. Default: 18 20 22")
    parser.add_argument("--sources", type=int, default=1024, help="default: 1024")
    parser.add_argument("--pairs", type=int, default=500_000, help="default: 500000")
    parser.add_argument("--repeats", type=int, default=1, help="runs that each median is taken of. Default: 1")
    parser.add_argument("--minutes", type=float, default=6.5, help="after which no row is begun. Default: 6.5")
    parser.add_argument("--tests", default="", metavar="WORDS", help="which to run, as for pytest -k. Default: all")
    return parser.parse_args()


def run_tests(device: str, words: str, seconds: float) -> None:
    path = os.pathsep.join([*PACKAGES, *filter(None, [os.environ.get("PYTHONPATH")])])
    settings = {"PYTHONPATH": path, "GRAPHBC_TEST_DEVICE": device, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    options = "-q", "-p", "no:cacheprovider", "-m", "device", "-k", words, "tests/devices/test_device_searches.py"
    command = [sys.executable, "-m", "pytest", *options]
    if subprocess.run(command, cwd=ROOT, env=os.environ | settings, timeout=seconds).returncode:
        sys.exit("The tests have failed, so nothing was measured")


def main() -> None:
    started, asked = time.monotonic(), parse_arguments()
    sys.path[:0] = PACKAGES
    import graphbc
    from benchmarks import gpu, harness

    try:
        print(f"Device: {graphbc.stcon('rmat:scale=4', random_pairs=1, device=asked.device).summary['device']}")
    except graphbc.GraphbcError as error:
        sys.exit(str(error))
    sys.stdout.flush()
    run_tests(asked.device, asked.tests, 60 * asked.minutes)
    harness.REPEATS = asked.repeats
    rows = gpu.measure(asked.device, sorted(asked.scales), asked.sources, asked.pairs)
    harness.print_table(gpu.until(started + 60 * asked.minutes, rows))
    print(f"\nIt took {time.monotonic() - started:.0f} s.")


if __name__ == "__main__":
    main()
