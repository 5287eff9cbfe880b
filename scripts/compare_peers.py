#!/usr/bin/env python3
"""Time graphbc beside igraph, NetworKit and rustworkx, and print the tables of docs/performance.md.

Needs the [bench] and [mpich] extras, and the public graphs in GRAPHBC_TEST_DATA. Run nothing else meanwhile.
"""

import argparse

from benchmarks import (
    backend,
    batches,
    betweenness,
    clustering,
    dealer,
    device,
    edges_and_estimates,
    grids,
    harness,
    jobs,
    model,
    pairs,
    reading,
    shapes,
)

MODULES = (
    betweenness,
    batches,
    shapes,
    backend,
    edges_and_estimates,
    reading,
    grids,
    clustering,
    pairs,
    jobs,
    dealer,
    device,
    model,
)
SUITES = {name: suite for module in MODULES for name, suite in module.SUITES.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}. Default: all")
    parser.add_argument("--repeats", type=int, default=3, help="paired runs that each median is taken of")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - SUITES.keys():
        parser.error(f"no suite is called {min(unknown)}")
    harness.REPEATS = arguments.repeats
    for name in arguments.suites or SUITES:
        print(f"\n### {name}\n")
        harness.print_table(SUITES[name]())


if __name__ == "__main__":
    main()
