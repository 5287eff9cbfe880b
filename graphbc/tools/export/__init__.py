"""Putting several results side by side, and back onto the file that their graph came from."""
