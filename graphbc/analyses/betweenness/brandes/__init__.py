"""Brandes's algorithm, where every rank holds the whole graph."""
