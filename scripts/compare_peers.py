#!/usr/bin/env python3
"""Time graphbc beside igraph, graph-tool, NetworKit and NetworkX, and print the tables of docs/performance.md.

Needs the [bench] and [mpich] extras, and the public graphs in GRAPHBC_TEST_DATA. For graph-tool,
GRAPH_TOOL_PYTHON must name a Python that has it. Run nothing else meanwhile.
"""

import argparse
import time

from benchmarks import (
    adapting,
    backend,
    betweenness,
    choices,
    closeness,
    clustering,
    dealer,
    device,
    estimates,
    grids,
    harness,
    jobs,
    kinds,
    large,
    model,
    pairs,
    reading,
    small,
)

MODULES = (
    kinds,
    betweenness,
    choices,
    small,
    backend,
    estimates,
    reading,
    grids,
    closeness,
    clustering,
    pairs,
    jobs,
    dealer,
    device,
    model,
    adapting,
    large,
)
SUITES = {name: suite for module in MODULES for name, suite in module.SUITES.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}. Default: all but the large"
    )
    parser.add_argument("--repeats", type=int, default=3, help="paired runs that each median is taken of")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - SUITES.keys():
        parser.error(f"no suite is called {min(unknown)}")
    harness.REPEATS = arguments.repeats
    for name in arguments.suites or [name for name in SUITES if name not in large.SUITES]:
        print(f"\n### {name}")
        start = time.perf_counter()
        harness.print_table(SUITES[name]())
        print(f"\nThe suite took {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
