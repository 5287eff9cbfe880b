"""Distributed sparse matrices over monoids, and their products with the adjacency matrix.

E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using Communication-Efficient Sparse
Matrix Multiplication", 2017.
"""
