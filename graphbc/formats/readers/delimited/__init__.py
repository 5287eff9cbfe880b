"""Delimited text that names its vertices: edge lists and adjacency lists."""
