"""Adding up the distances that the searches find."""
