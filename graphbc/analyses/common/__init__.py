"""What the analyses share: the run, its layout on the ranks, its checkpoints and its result."""
