"""Reading and writing files: graphs as text, and graphs, results and checkpoints in HDF5.

These modules take and return plain arrays, and know nothing of the graph classes.
"""
