"""The benchmark suites of compare_peers.py. A module's `SUITES` maps names to functions that yield a table's rows."""
