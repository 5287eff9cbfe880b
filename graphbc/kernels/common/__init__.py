"""Data structures and rules that kernels of several kinds share."""
