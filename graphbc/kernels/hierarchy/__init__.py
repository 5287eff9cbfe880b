"""Building a contraction hierarchy with path counts, and searching in it."""
