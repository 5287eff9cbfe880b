"""Brandes's algorithm on a device: on whole copies of the graph, and on the blocks of a grid."""
