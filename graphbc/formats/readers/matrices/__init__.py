"""Adjacency matrices: as text, as dense Matrix Market, and in NumPy's files."""
