"""One run of an analysis: its options, its graph on the ranks, and the vertices that it is asked about."""
