"""Exact ways to search less. Each leaves a smaller problem, and the scores that the searches will miss."""
