"""Benchmark sweeps: launch every command that a TOML config describes, and report on the results.

`config` expands the config into points, each of which is one command. `sweep` launches them, and `report` turns their
result files into tables and charts.
"""
