"""The branch graph, the breadth-first explorer, and the store."""
