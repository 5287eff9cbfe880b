"""s-t connectivity."""
