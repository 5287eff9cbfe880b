"""Path counts and dependencies: the two passes of Brandes's algorithm, in each of the searches."""
