"""Writing graphs and results as text."""
