"""Local clustering."""
