"""Guessing how a delimited file is laid out from its first lines."""
