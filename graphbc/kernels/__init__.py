"""Compiled loops: arrays in, arrays out. No MPI, no files, no printing, and no allocation."""
