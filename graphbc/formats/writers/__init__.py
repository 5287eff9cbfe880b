"""Graphs and results as text."""
