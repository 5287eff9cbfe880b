"""Distributed sparse matrices over monoids, and their products with the adjacency matrix."""
