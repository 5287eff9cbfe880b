"""The searches of s-t connectivity."""
