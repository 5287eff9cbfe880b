"""Arithmetic for searches from many sources at once: vector rows, huge path counts and reproducible sums."""
