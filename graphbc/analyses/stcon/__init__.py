"""s-t connectivity: the distance in hops between given pairs of vertices, by bidirectional breadth-first search."""
