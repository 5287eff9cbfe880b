"""The searches of betweenness on a whole graph."""
