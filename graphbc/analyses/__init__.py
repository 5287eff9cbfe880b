"""The analyses, and the results that they return."""
