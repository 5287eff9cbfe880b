"""Formats with a size line and vertices numbered from 1: Matrix Market, DIMACS and METIS."""
