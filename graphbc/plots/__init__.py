"""Plots of graph files and results, and the style of all plots. Only this package imports matplotlib, an extra."""
