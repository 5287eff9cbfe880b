"""The graph classes, the builder that makes a graph from a stream of edges, and the generators."""
