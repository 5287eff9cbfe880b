"""The graph, the one builder that makes it from a stream of edges, and the generators."""
