"""Graphs that are spread over ranks, in slabs or in blocks, and how they get there."""
