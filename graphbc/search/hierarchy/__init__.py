"""Contraction hierarchies, for graphs such as streets, whose shortest paths have many hops."""
