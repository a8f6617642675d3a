"""Analyses beside the diagram: the dispersion relation, time stepping, amplitude equations."""
