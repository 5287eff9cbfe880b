"""Formats that describe each vertex and edge in turn: GraphML, GEXF, GML and Pajek."""
