"""Betweenness within ε: sampling shortest paths, and how many samples it takes."""
