"""The loops of the searches for levels, distances and tight arcs. They know no scores."""
