"""Brandes's algorithm on an OpenCL device: on whole copies of the graph, and on the blocks of a grid."""
