"""Betweenness as sparse matrix products, on one rank or on a grid: MFBC and 2D Brandes."""
