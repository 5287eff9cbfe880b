"""Counting triangles, and caching the adjacency lists of other ranks."""
