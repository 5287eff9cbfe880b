"""Running a search from many sources: on threads and ranks, with progress and checkpoints, into declared outputs."""
