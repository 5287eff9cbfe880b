"""Closeness, harmonic centrality and eccentricity: what the distances from each vertex add up to."""
