"""Figures fit for a paper, drawn from a result's plain arrays."""
