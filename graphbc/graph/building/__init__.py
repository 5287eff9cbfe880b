"""From a stream of edges to sorted adjacency lists, on one rank."""
