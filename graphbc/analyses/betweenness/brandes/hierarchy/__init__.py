"""The search in a contraction hierarchy, for streets, meshes and other graphs that fall apart at few vertices."""
