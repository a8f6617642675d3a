"""The ways in which a computation can fail without anything being wrong with the input."""

import numpy as np

FAILURES = (ArithmeticError, np.linalg.LinAlgError)
"""NumericalError, and what Python's floats and numpy raise."""
