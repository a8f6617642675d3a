"""Classifying a special point: its normal form, and the branches that leave it."""
