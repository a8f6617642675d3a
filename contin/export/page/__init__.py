"""A diagram to be read: its tables, the interactive page, and its display in a notebook."""
