"""Results out: figures, the interactive page and data files."""
