"""Whole bifurcation diagrams from typed equations."""
