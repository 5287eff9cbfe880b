"""Generating, building, renumbering and hashing graphs."""
