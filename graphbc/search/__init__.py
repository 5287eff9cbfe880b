"""Distances from a batch of sources. A search knows nothing of what its caller makes of them."""
