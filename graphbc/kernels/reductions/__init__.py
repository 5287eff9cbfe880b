"""The loops of the reductions that make a betweenness problem smaller."""
