"""Files: text readers and writers, and HDF5 graphs and results. They deal in plain arrays."""
