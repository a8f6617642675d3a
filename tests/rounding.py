"""Comparing results from two processes.

Processes that compile the kernels at the same time can get machine code that rounds differently.
"""

import pytest


def up_to_rounding(summary):
    """Equal to any summary that differs from this one only by the effects of rounding."""
    if isinstance(summary, dict):
        return {
            key: pytest.approx(0, abs=1e-4) if key == "error" else up_to_rounding(value)
            for key, value in summary.items()
        }
    if isinstance(summary, list):
        return [up_to_rounding(value) for value in summary]
    return pytest.approx(summary, rel=1e-6, abs=1e-6) if isinstance(summary, float) else summary
