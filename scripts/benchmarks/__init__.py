"""The suites of compare_peers.py. Each yields the rows of one table."""
