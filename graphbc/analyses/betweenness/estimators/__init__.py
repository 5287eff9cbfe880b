"""The ways from searches to scores: from all sources or a sample of them, and from sampled paths."""
