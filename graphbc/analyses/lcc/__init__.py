"""Local clustering coefficients, by counting the triangles at each vertex."""
